"""Rewords findings for a reader of pages, who has seen no key of a settings file and no flag.

Every page of life passes its findings through here. The words for the stresses are those of
`bench.life.sources.facts`.
"""

import re
from dataclasses import replace

from bench.life.findings import Findings, Table
from bench.life.sources.facts import words_for
from bench.settings.unit_details import describe_level

_KEY = re.compile(r"\b[a-z]+_[a-z]+\b")
_LEVEL = re.compile(r"\b([a-z]+_[a-z]+) = (-?\d+(?:\.\d+)?)")
_ASSUMED_CONSTANT = re.compile(r"or an assumed (activation_energy_ev|exponent|gamma)\b")
# A later sentence that tells the user of a command what to type next.
_ADVICE_WITH_A_FLAG = re.compile(r"(?<=\.) (?:(?!\. ).)*(?<![\w-])--[a-z](?:(?!\. ).)*\.?")

_ASIDE_ON_A_FLAG = re.compile(r", as --[a-z-]+ does")


def labelled(text: str) -> str:
    """Reword a text, as with "temperature" for `temperature_c`. A user's own names stay."""
    text = _ASIDE_ON_A_FLAG.sub("", text)
    text = _ADVICE_WITH_A_FLAG.sub("", text)
    text = _ASSUMED_CONSTANT.sub("or a study, which can assume a law", text)
    text = _LEVEL.sub(lambda level: describe_level(level[1], float(level[2])), text)
    return _KEY.sub(lambda key: words_for(key[0]), text)


def in_labels(found: Findings) -> Findings:
    """Reword every sentence, note and warning, and the first column of each table."""
    return replace(
        found,
        sentences=[labelled(each) for each in found.sentences],
        tables=[_table(each) for each in found.tables],
        notes=[labelled(each) for each in found.notes],
        warnings=[labelled(each) for each in found.warnings],
    )


def _table(table: Table) -> Table:
    return replace(table, rows=[[labelled(row[0]), *row[1:]] for row in table.rows])
