"""What a cell's number format makes of its number: a date, a duration, a percentage or a measure.

The codes are Excel's, such as `0.0" µF"`, `0%` or `[h]:mm`. A code has up to four sections, set
apart by semicolons. The number's sign, or a condition such as `[>=1000]`, chooses among them.
Rounding is never applied: a value keeps all its digits, however few are shown.
"""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Literal

EPOCH_1900 = datetime.fromisoformat("1899-12-30")
EPOCH_1904 = datetime.fromisoformat("1904-01-01")

BUILT_IN_CODES = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)), "yyyy-mm-dd hh:mm"),
    46: "[h]:mm:ss",
}
"""Stand-ins for those of Excel's numbered formats that change what a number means."""

_LONGEST_CODE = 255  # as in Excel
_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|e[-+]|.', re.IGNORECASE)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)\]", re.IGNORECASE)
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
# Signs, brackets and currency symbols only decorate a number.
_TELLING_PREFIX = re.compile(r"[^\W\d_]|[<>≤≥]")
_TELLING_SUFFIX = re.compile(r"[^\W\d_]|[°℃%*+†]")
_COUNTING_WORDS = ("pc", "pcs", "piece", "pieces", "unit", "units", "stk", "stück", "x")


@dataclass(frozen=True)
class Labelled:
    """A number that is shown with words or a mark, such as 2200 µF, Day 7 or 2000+."""

    prefix: str
    number: float
    suffix: str

    def __str__(self) -> str:
        digits = f"{self.number:.15g}"
        if re.fullmatch(r"-?\d{1,3}\.\d{3}", digits):
            digits += "0"  # so that the point cannot be taken to group thousands
        gap = " " if self.suffix[:1].isalpha() or self.suffix.startswith("°") else ""
        return f"{self.prefix}{digits}{gap}{self.suffix}"


Value = str | float | Labelled


@dataclass(frozen=True)
class _Section:
    shows: Literal["number", "date", "duration", "words"]
    condition: tuple[str, float] | None = None
    prefix: str = ""
    suffix: str = ""
    factor: float = 1.0

    def applies_to(self, number: float) -> bool:
        if self.condition is None:
            return True
        comparison, bound = self.condition
        return _COMPARISONS[comparison](number, bound)


def shown(number: float, code: str, epoch: datetime = EPOCH_1900) -> Value:
    """The number as its format shows it. Dates and durations become the text of a CSV file."""
    sections = _sections(code)
    if not sections:
        return number
    section = next((each for each in sections if each.applies_to(number)), sections[0])
    if section.shows == "words":
        return section.prefix.strip() or number
    if section.shows == "number":
        scaled = number * section.factor
        is_labelled = section.prefix or section.suffix
        return Labelled(section.prefix, scaled, section.suffix) if is_labelled else scaled
    try:
        if section.shows == "duration":
            return duration_text(timedelta(days=number))
        return _date_text(number, epoch)
    except (OverflowError, ValueError):
        return "#VALUE!"


def duration_text(duration: timedelta) -> str:
    minutes, seconds = divmod(round(abs(duration.total_seconds())), 60)
    sign = "-" if duration < timedelta(0) else ""
    return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _date_text(days: float, epoch: datetime) -> str:
    moment = epoch + timedelta(milliseconds=round(days * 86_400_000))
    if days >= 0 and moment.date() == epoch.date():
        return str(moment.time())
    if epoch == EPOCH_1900 and 0 < days < 60:  # Excel counts a 29 February 1900
        moment += timedelta(days=1)
    return str(moment)


@lru_cache(4096)
def _sections(code: str) -> tuple[_Section, ...]:
    """Those for numbers, in the order in which to try them. None if all show the bare number."""
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code[:_LONGEST_CODE]):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    parts = [tokens for tokens in parts[:3] if "@" not in tokens]  # @ stands for text
    by_sign = {2: [(">=", 0.0)], 3: [(">", 0.0), ("<", 0.0)]}.get(len(parts), [])
    sections = [
        _section(tokens, by_sign[index] if index < len(by_sign) else None)
        for index, tokens in enumerate(parts)
    ]
    is_plain = all(each == _Section("number", each.condition) for each in sections)
    return () if is_plain else tuple(sections)


def _section(tokens: list[str], condition: tuple[str, float] | None) -> _Section:
    """`condition` holds unless the section states its own."""
    for stated in filter(None, map(_CONDITION.fullmatch, tokens)):
        condition = (stated[1], float(stated[2]))
    if any(map(_ELAPSED.fullmatch, tokens)):
        return _Section("duration", condition)
    if _is_date(tokens):
        return _Section("date", condition)
    digits = [at for at, token in enumerate(tokens) if token.lower() in ("0", "#", "?", "general")]
    if not digits:
        quoted = [token for token in tokens if len(token) > 1]
        return _Section("words", condition, _label(quoted, _TELLING_PREFIX))
    before = tokens[: digits[0]]
    after = tokens[digits[-1] + 1 :]
    factor = 100.0 if "%" in tokens else 1.0
    while after[:1] in ([","], ["."]):
        if after.pop(0) == ",":  # a comma after the last digit shows thousands
            factor /= 1000
    suffix = _label(after, _TELLING_SUFFIX).strip() or ("%" if "%" in before else "")
    if suffix.casefold().rstrip(".") in _COUNTING_WORDS:
        suffix = ""
    return _Section("number", condition, _label(before, _TELLING_PREFIX).lstrip(), suffix, factor)


def _is_date(tokens: list[str]) -> bool:
    """It has letters for the parts of a date, and no digits but those of a second's fraction."""
    bare = "".join(token for token in tokens if len(token) == 1).lower()
    has_digits = re.search(r"[0#?]", re.sub(r"s[.,]0+", "s", bare))
    return not has_digits and re.search(r"[dmyhs]", bare) is not None


def _label(tokens: list[str], telling: re.Pattern[str]) -> str:
    """The text that these tokens show, if it tells anything about the number."""
    text = "".join(map(_literal, tokens))
    return text if telling.search(text) else ""


def _literal(token: str) -> str:
    if len(token) == 1:
        return token
    if token.startswith("[$"):  # a symbol and its locale, as in [$µF-407]
        return token[2:-1].partition("-")[0]
    if token.startswith('"'):
        return token[1:-1]
    return token[1] if token.startswith("\\") else ""  # or else a colour, a condition or padding
