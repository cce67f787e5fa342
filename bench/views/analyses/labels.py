"""Findings for a reader of pages, who has seen no key of a settings file and no command's flag."""

import re
from dataclasses import replace

from bench.life.findings import Findings, Table
from bench.life.sources.facts import describe_use, words_for

_KEY = re.compile(r"\b[a-z]+_[a-z]+\b")
_LEVEL = re.compile(r"\b([a-z]+_[a-z]+) = (-?\d+(?:\.\d+)?)")
_ASSUMED_CONSTANT = re.compile(r"or an assumed (activation_energy_ev|exponent|gamma)\b")
# A closing sentence that tells the user of a command what to type next.
_ADVICE_WITH_A_FLAG = re.compile(r"(?<=\.) (?:(?!\. ).)*--[a-z].*$")


def labelled(text: str) -> str:
    """With "temperature" for `temperature_c`. A name of the user's own stays as it is."""
    text = _ADVICE_WITH_A_FLAG.sub("", text)
    text = _ASSUMED_CONSTANT.sub("or a study, which can assume a law", text)
    text = _LEVEL.sub(lambda level: describe_use({level[1]: float(level[2])}), text)
    return _KEY.sub(lambda key: words_for(key[0]), text)


def in_labels(found: Findings) -> Findings:
    return replace(
        found,
        sentences=[labelled(each) for each in found.sentences],
        tables=[_table(each) for each in found.tables],
        notes=[labelled(each) for each in found.notes],
        warnings=[labelled(each) for each in found.warnings],
    )


def _table(table: Table) -> Table:
    return replace(table, rows=[[labelled(row[0]), *row[1:]] for row in table.rows])
