"""What a sheet's name, and the lines above a block of rows, say of its values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from bench.files.layout.meanings import BASES, OTHER, Meaning
from bench.files.notation.headings import multiplier_in, split_header, words
from bench.files.notation.lexicon import Lexicon
from bench.files.notation.numbers import Cell
from bench.files.notation.quantities import CIRCUMSTANCES, UNREAD_QUANTITIES, meaning
from bench.files.notation.times import age_in
from bench.files.notation.vocabulary import conditions_in, is_summary, spelt, time_rank

_NAMED = re.compile(
    r"(?i)\b(?:unit|capacitor|cap|dut|sample|specimen|device|serial|s/?n|kondensator|prüfling)"
    r"(?: (?:no\.?|number|id|name))?(?P<mark> ?[:=] ?| ?#| )"
    r"(?P<name>[\w./-]*\d[\w./-]*|[A-Z])(?![\w(])"
    r"(?! ?[uµμmn]F)(?<![uµμmn]F)"
)
_GROUP = re.compile(
    r"(?i)\b(?:lot|batch|group|vendor|supplier|brand)(?: ?[:=#] ?| )(?!of\b)([\w.-]+)"
)
_BARE_NAME = re.compile(
    r"(?!(?i:sheet|tabelle|feuil|hoja|table|page))(?:[\w#.-]{0,12}\d\w{0,4}|[A-Z])"
)
_AGING = ("temperature_c", "voltage_v")
_FILLERS = spelt("data results measurements measurement readout aging ageing aged at time table")


@dataclass(frozen=True)
class Title:
    """All that the text so far says of the rows below it. `then` adds further lines."""

    lexicon: Lexicon
    said: Meaning = field(default_factory=Meaning)  # of the values
    age_is_sure: bool = False  # it is from a plain label, not from `2000 h endurance test`
    is_file_aged: bool = False  # the file's own label gives an age
    time_unit: str = ""
    frequency_hz: float | None = None  # the last that any line has named
    conditions: dict[str, Cell] = field(default_factory=dict)

    def finished(self) -> Meaning:
        """As a layout keeps it. The age that the file's own label gives is no part of that."""
        conditions = (*self.said.conditions, *self.conditions.items())
        is_the_files = self.is_file_aged and not self.age_is_sure
        return replace(
            self.said, age_h=None if is_the_files else self.said.age_h, conditions=conditions
        )

    def then(self, lines: Sequence[str]) -> "Title":
        """What is not said again still holds. A line that says nothing else is believed first."""
        title = self
        for line in sorted(lines, key=self.is_label):
            title = title._with(multiplier_in(line)[1])
        return title

    def _with(self, line: str) -> "Title":
        if line == "C0" or (len(line) == 1 and chr(ord(line) - 1) == self.said.capacitor):
            return replace(self, said=replace(self.said, capacitor=line))  # after B, C is a name
        said = self._meaning(line)
        rest = conditions_in(line)[1]
        aging = {name: value for name, value in said.conditions if name in _AGING}
        title = replace(self, conditions=self.conditions | ({} if is_summary(rest) else aging))
        if group := _GROUP.search(rest):
            title.conditions["lot"] = group[1]
        if time_rank(rest) > 1:
            title = replace(title, time_unit=split_header(rest)[1])
        now = self._with_quantity(said, rest)
        is_sure = self.is_label(line)
        if said.age_h is not None and (is_sure or not (self.age_is_sure or self.is_file_aged)):
            now = replace(now, age_h=said.age_h)
            title = replace(title, age_is_sure=is_sure)
        return replace(title, said=now)

    def _with_quantity(self, said: Meaning, rest: str) -> Meaning:
        now = replace(self.said, capacitor=_name_in(rest, said) or self.said.capacitor)
        if _names_a_quantity(said, rest):
            tested = tuple(each for each in said.conditions if each[0] not in _AGING)
            return replace(said, capacitor=now.capacitor, age_h=now.age_h, conditions=tested)
        if said.unit and not (said.capacitor or said.holds):
            return replace(now, form=said.form, unit=said.unit)
        return now

    def is_label(self, line: str) -> bool:
        """Whether it says only what the rows below it are: `ESR (mΩ)`, `125 °C`, `After 250 h`."""
        said = self._meaning(line)
        rest = set(words(said.capacitor)) - _FILLERS
        is_plain = not rest or bool(_BARE_NAME.fullmatch(said.capacitor))
        return bool(words(line)) and is_plain and said.holds != "status"

    def _meaning(self, line: str) -> Meaning:
        """As a heading, `ESR against time` might be a time. As a title, it is the ESR."""
        text = _GROUP.sub("", _NAMED.sub("", line))
        said = self.lexicon.meaning(text)
        plain = meaning(
            re.sub(r"[^\W_]+", lambda m: "and" if m[0].casefold() in CIRCUMSTANCES else m[0], text)
        )
        is_hidden = said.holds == OTHER and plain.holds in BASES
        return replace(said, holds=plain.holds) if is_hidden else said


def _names_a_quantity(said: Meaning, rest: str) -> bool:
    """Not so `Capacitance and ESR`, nor a rating such as `2200 µF`."""
    if said.is_cataloged:
        return not said.capacitor[:1].isdigit()  # `Weight: 3.2g` describes the part
    if said.holds == OTHER:
        is_setting = re.search(r"\d[^:]*$", age_in(rest)[1])
        is_heading = bool(split_header(rest)[1]) or bool(UNREAD_QUANTITIES & set(words(rest)))
        return not is_setting and is_heading and not time_rank(rest)
    named = {meaning(word).holds for word in words(rest) if len(word) > 2 or word == "c"}
    is_rating = re.search(r"\d ?[uµμmnp]?F\b", rest)
    is_alone = len(named & BASES.keys()) < 2 or bool(said.form and said.unit)
    return said.holds in BASES and is_alone and not is_rating


def _name_in(rest: str, said: Meaning) -> str:
    if named := _NAMED.search(rest):
        is_whole = named["mark"].strip() not in ("", "#") or re.match(r"\D+\d", named["name"])
        return named["name"] if is_whole else named[0]
    return said.capacitor if _BARE_NAME.fullmatch(said.capacitor) else ""
