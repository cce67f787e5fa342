"""Which rows of a table of lives are failures, and which survivors."""

import re
from functools import lru_cache

import numpy as np

from bench.files.cells import defect_in
from bench.files.headers import key, words
from bench.files.table import Table, as_text
from bench.files.vocabulary import is_remark, spelt
from bench.life.tables.life_columns import CAUSE, Mask, refuse

_FAILED = ("failed", "failure", "fail", "event", "status", "state")
_CENSORED = ("censored", "suspended", "censor", "censoring", "survived", "passed")
_STATUS_WORDS = spelt("status state result outcome censoring")
_YES, _NO = spelt("1 true yes y x wahr ja"), spelt("0 false no n falsch nein")
_FAILURES = spelt("f failed failure failures fail dead exact ng nok ausfall ausgefallen")
_SURVIVORS = spelt("s c rc p pass passed ok good working removed withdrawn intact rightcensored")
_SURVIVING = re.compile(
    r"(?i)\b(?:susp|surviv|alive|unfailed|running|run-?out|(?:no|not|never|without) fail|still "
    r"|end of test|test (?:ended|stopped|end)|(?<!left.)(?<!interval.)censored)"
)


def status_column(table: Table) -> str | None:
    """By its name, or else the one that holds nothing but words such as F and S."""
    if named := table.find(*_FAILED, *_CENSORED):
        return named
    for at, name in enumerate(table.names):
        texts = {as_text(cell) for cell in table.cells(at)}
        if not name or name == table.find(*CAUSE) or any(_has_failed(t) is None for t in texts):
            continue
        is_mixed = len(set(map(_has_failed, texts))) > 1
        if (
            is_mixed
            or _STATUS_WORDS.intersection(words(name))
            or max(map(len, texts), default=0) > 3
        ):
            return name
    return None


def failures(table: Table) -> Mask | None:
    """By the status, or else by what a cause or remark says. None if nothing tells."""
    column, cause = status_column(table), table.find(*CAUSE)
    spared = np.zeros(len(table), dtype=bool)
    for name in [cause] if column else [cause, *filter(is_remark, table.names)]:
        said = table.texts(name) if name else []
        own = [
            (len(t) > 1 and _has_failed(t) is False) or (name == cause and key(t) == "none")
            for t in said
        ]
        if name and any(own):
            spared |= own
            table.account.use("status", name)
    if column is None:
        return ~spared if spared.any() else None
    table.account.use("status", column)
    failed = _by_status(table, column)
    refuse(table, failed & spared, f"is a failure by {column!r}, but a survivor by {cause!r}")
    return failed


def is_simulated(table: Table) -> bool:
    column = table.find("simulated")
    return column is not None and any(map(is_yes, table.texts(column)))


def is_yes(text: str) -> bool:
    return _plain(text) in _YES


def _by_status(table: Table, column: str) -> Mask:
    texts, first = table.texts(column), words(column)[0]
    failed, survived = (_NO, _YES) if column == table.find(*_CENSORED) else (_YES, _NO)
    if first in ("censor", "censoring"):
        failed = survived = frozenset()  # programs disagree on what a 1 means here
    plain = {text: _plain(text) for text in texts}
    if set() < set(plain.values()) - {""} <= _YES and first not in _STATUS_WORDS:  # ticked, or not
        plain = {text: word or "0" for text, word in plain.items()}
    known = {t: w in failed if w in failed | survived else _has_failed(t) for t, w in plain.items()}
    for row in (row for row, text in enumerate(texts) if known[text] is None):
        cause = f"column {column!r}: {texts[row]!r} is neither a failure nor a survivor"
        raise table.error(
            row, f"{cause}. Write F and S, or name the column `failed` and write 1 and 0."
        )
    return np.array([known[text] for text in texts], dtype=bool)


@lru_cache(1024)
def _has_failed(text: str) -> bool | None:
    if key(text) in _SURVIVORS or _SURVIVING.search(text[:200]):
        return False
    return True if key(text) in _FAILURES or defect_in(text) else None


def _plain(text: str) -> str:
    """1.0 is 1."""
    return re.sub(r"[.,]0*$", "", text) if re.fullmatch(r"[-+\d.,]+", text) else key(text)
