"""What the words of a search mean, and whether a campaign answers to them.

An amount such as "125 °C" or "2.2 mF" is compared as a number, so that it finds 2200 µF and
"200 uF" does not. Any other word is looked for in the campaign's texts and among its units' names.
All of it is pure: `catalog.py` fetches the campaigns.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

_TEXTS = ("description", "part", "groups", "serial_numbers", "report", "unit_details")
_AMOUNTS = ("part", "groups", "phases", "unit_details")
_NOT_SEARCHED = ("low_v", "characterize_every_h", "until_h", "start_h")

# By a unit as it is typed: how the settings' keys for it end, and its size in theirs.
_UNITS = {
    "pf": ("_f", 1e-12),
    "nf": ("_f", 1e-9),
    "uf": ("_f", 1e-6),
    "mf": ("_f", 1e-3),
    "f": ("_f", 1.0),
    "v": ("_v", 1.0),
    "vdc": ("_v", 1.0),
    "kv": ("_v", 1e3),
    "°c": ("_c", 1.0),
    "degc": ("_c", 1.0),
    "c": ("_c", 1.0),
    "°": ("_c", 1.0),
    "ma": ("_a", 1e-3),
    "a": ("_a", 1.0),
    "h": ("_h", 1.0),
    "hours": ("_h", 1.0),
    "%rh": ("humidity_pct", 1.0),
    "%": ("humidity_pct", 1.0),
}
_ENDINGS = {ending for ending, _ in _UNITS.values()}
_UNIT = "|".join(sorted(map(re.escape, _UNITS), key=len, reverse=True))
_NUMBER = r"(?:(?<!\w)-)?\d{1,12}(?:[.,]\d{1,12})?"  # a hyphen after a word is no minus
_NOT_IN_A_NUMBER = r"(?<!\d)(?<!\d[.,])"
_AMOUNT_IN_TEXT = re.compile(rf"{_NOT_IN_A_NUMBER}({_NUMBER}) ?({_UNIT})(?![^\W_])")
_TERM = re.compile(rf"({_NUMBER}) ?({_UNIT})[,;]?(?!\S)|\S+")


class Amount(NamedTuple):
    """A number with its kind, which is the ending of the settings' keys for it, such as "_v"."""

    key_ending: str
    number: float

    def is_same_as(self, other: "Amount") -> bool:
        return self.key_ending == other.key_ending and math.isclose(self.number, other.number)


@dataclass(frozen=True)
class Searchable:
    """All that one campaign can be found by."""

    text: str
    amounts: list[Amount]
    unit_words: set[str]

    @classmethod
    def of(cls, settings: Mapping[str, Any], units: Collection[str], *more: str) -> "Searchable":
        """Collect the texts and amounts of a campaign.

        `more` are further texts, such as its name and its bench.
        """
        texts = (value for _, value in _leaves(settings, _TEXTS) if isinstance(value, str))
        text = _folded("\n".join([*more, *texts]))
        amounts = [_amount(*found) for found in _AMOUNT_IN_TEXT.findall(text)]
        for key, value in _leaves(settings, _AMOUNTS):
            if key not in _NOT_SEARCHED and isinstance(value, int | float):
                amounts += (Amount(ending, value) for ending in _ENDINGS if key.endswith(ending))
        unit_words = {word for unit in units for word in _folded(unit).split()}
        return cls(text, amounts, unit_words)


@dataclass(frozen=True)
class Term:
    """One word of a search, or a number with its unit."""

    text: str
    amount: Amount | None

    def is_in(self, campaign: Searchable) -> bool:
        """Say whether the campaign answers to this term."""
        # A unit goes by its whole name, or C1 would find C10 to C19 too.
        if self.text in campaign.unit_words:
            return True
        if self.amount is None:
            return self.text in campaign.text or self._is_a_rating(campaign)
        if any(map(self.amount.is_same_as, campaign.amounts)):
            return True
        # It may be part of a lot's number after all, such as 24A in 24A7.
        return bool(re.search(_NOT_IN_A_NUMBER + re.escape(self.text), campaign.text))

    def _is_a_rating(self, campaign: Searchable) -> bool:
        """Say whether this is a bare number that the campaign has in µF, V, °C or hours."""
        if not re.fullmatch(_NUMBER, self.text):
            return False
        meanings = [_amount(self.text, unit) for unit in ("uf", "v", "c", "h")]
        return any(each.is_same_as(own) for each in meanings for own in campaign.amounts)


def terms_of(words: str) -> list[Term]:
    """Split what was typed into terms, keeping each number with its unit."""
    terms = []
    for found in _TERM.finditer(_folded(words)):
        number, unit = found.groups()
        amount = _amount(number, unit) if number else None
        terms.append(Term(found[0].rstrip(",;"), amount))
    return terms


def _amount(number: str, unit: str) -> Amount:
    ending, size = _UNITS[unit]
    is_in_thousands = re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", number)
    plain = number.replace(",", "" if is_in_thousands else ".")
    return Amount(ending, size * float(plain))


def _leaves(settings: Mapping[str, Any], keys: Collection[str]) -> Iterator[tuple[str, object]]:
    """Give each plain value below these keys, with its own key."""
    for key in keys:
        value = settings.get(key)
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, dict):
                yield from _leaves(item, item)
            else:
                yield key, item


def _folded(text: str) -> str:
    """Even out case, spaces, and the ways to type µ, ° and a minus."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold()
    text = re.sub(r"[^\S\n]+", " ", text).replace("μ", "u").replace("\u2212", "-")
    return text.replace("° c", "°c").replace("deg c", "degc").replace("% rh", "%rh")
