"""The words by which a table tells failures from survivors."""

import re
from functools import lru_cache

from bench.files.layout.meanings import FAILED, SURVIVED
from bench.files.notation.cells import defect_in
from bench.files.notation.headings import key
from bench.files.notation.vocabulary import spelt

EMPTY = "(empty)"
"""The mark by which an answer speaks of an empty cell."""
YES = spelt("1 true yes y x wahr ja vrai")
NO = spelt("0 false no n falsch nein faux")
BROKEN = spelt("f failed failure fail dead bad ng nok ausfall ausgefallen")
WORKING = spelt("s p pass passed ok okay good fine working running alive active survived intact io")

_FAILURES = BROKEN | spelt("failures exact")
_SURVIVORS = WORKING | spelt(
    "c rc removed withdrawn rightcensored ongoing inspec inspecification withinspec "
    "withinspecification withinlimits"
)
_SURVIVING = re.compile(
    r"(?i)\b(?:susp|surviv|alive|unfailed|running|run-?out|(?:no|not|never|without) fail|still "
    r"|end of test|test (?:ended|stopped|end)|(?<!left.)(?<!interval.)censored)"
)
_DENIAL = re.compile(r"(?i)^(?:no|not|neither|never|without)\b")
_CODE = r"-?\d|[A-Za-z]|[*+†‡#>]{1,2}"
_CODE_FIRST = re.compile(
    rf"(?<![\w.])({_CODE}) ?(?:=|:|\bfor\b|\bif\b) ?([^\W\d][^\d=:,;/()\[\]]*?)"
    rf"(?=$|[,;/)\]]| (?:{_CODE}) ?(?:=|:|for\b|if\b))"
)
_CODE_LAST = re.compile(rf"([^\W\d][^\d=:,;/()\[\]]+?) ?[=:] ?({_CODE})(?!\w)")
_NUMBERED_THING = re.compile(
    r"(?i)\b(?:lot|batch|run|group|table|rev|page|sheet|oven|chamber|test|phase|step)\.? ?#?1\b"
)
_FOOTNOTE = re.compile(r"([*+†‡]{1,2})\)? ?[=:]? ?([^\W\d].*)")


@lru_cache(1024)
def outcome_in(text: str) -> str:
    """FAILED, SURVIVED, or nothing if the words do not say."""
    if key(text) in _SURVIVORS or _SURVIVING.search(text[:200]):
        return SURVIVED
    is_denied = _DENIAL.search(text[:200])
    return FAILED if key(text) in _FAILURES or (defect_in(text) and not is_denied) else ""


def code_of(text: str) -> str:
    """A status as it is looked up: 1.0 is 1, and F is f."""
    if text == EMPTY:
        return ""
    return re.sub(r"[.,]0*$", "", text) if re.fullmatch(r"[-+\d.,]+", text) else key(text) or text


def without_numbered_things(text: str) -> str:
    """A line without its `Lot 1` or `Table 1`, whose 1 is no code."""
    return _NUMBERED_THING.sub("", text)


def legend_in(text: str) -> tuple[dict[str, str], str]:
    """The codes that `Status (0=failed, 1=running)` or `* still running` explains, and the rest."""
    text = text[:200]
    if (note := _FOOTNOTE.fullmatch(text)) and _outcome_of_legend(note[2]):
        return {note[1]: _outcome_of_legend(note[2])}, ""
    for pattern, code, words in ((_CODE_FIRST, 1, 2), (_CODE_LAST, 2, 1)):
        legend = {match[code]: _outcome_of_legend(match[words]) for match in pattern.finditer(text)}
        if legend and all(legend.values()):
            return legend, re.sub(r"[(\[][\s,;/]*[)\]]", "", pattern.sub("", text)).strip(" ,;:/")
    return {}, text


def _outcome_of_legend(words: str) -> str:
    """`not censored` and `no suspension` would be read as their opposites."""
    if re.search(r"(?i)\b(?:no|not|non|un|never)[ -]?(?!fail)[a-z]{3}", words.replace("until", "")):
        return ""
    return FAILED if key(words) in ("event", "observed") else outcome_in(words.strip())
