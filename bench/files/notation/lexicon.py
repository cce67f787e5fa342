"""Recognises the quantities of a catalog in headings, from nothing but each `Quantity`'s data.

Capacitance, ESR, tan δ and leakage have so many spellings that `quantities` knows them itself.
Every other quantity is *cataloged*: a heading must name it, and give a unit that fits, and its
frequency if it has one. Its `Meaning.holds` is its name in the catalog.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from bench.files.layout.meanings import BASES, Meaning
from bench.files.notation.headings import key
from bench.files.notation.quantities import around_a_name, meaning
from bench.files.notation.units import scale_of
from bench.files.notation.vocabulary import conditions_in
from bench.files.options import ReadOptions
from bench.quantities.catalog import CAPACITANCE, ESR, LEAKAGE, Quantity, frequency_label
from bench.quantities.parsing import factor_between

_PLAIN = (CAPACITANCE.name, ESR.name, LEAKAGE.name)
_ELECTRICAL_UNITS = ("F", "ohm", "A", "V", "Hz", "%")
_BETWEEN_WORDS = r"(?:[\s_.,()@-]|at(?![a-z]))*"
_LONGEST_HEADING = 200


class Lexicon:
    """The words by which tables name the quantities of one catalog."""

    def __init__(self, quantities: tuple[Quantity, ...]) -> None:
        self.quantities = {quantity.name: quantity for quantity in quantities}
        self._spot: dict[str, dict[float, Quantity]] = {base: {} for base in BASES}
        self._patterns: list[tuple[Quantity, re.Pattern[str]]] = []
        for quantity in quantities:
            base = meaning(quantity.label)
            if quantity.frequency_hz and base.holds in BASES and not base.capacitor:
                self._spot[base.holds][quantity.frequency_hz] = quantity
            elif quantity.name not in _PLAIN and not quantity.is_circumstance:
                self._patterns.append((quantity, _pattern(quantity)))
        self.meaning = lru_cache(4096)(self._meaning)

    def at_frequencies(self, base: str) -> dict[float, Quantity]:
        """The quantities that are one of `BASES` at a frequency, the most usual first."""
        return self._spot.get(base, {})

    def mentioned_in(self, heading: str) -> Quantity | None:
        """The cataloged quantity that a heading speaks of, whatever else it says."""
        if (said := self.meaning(heading, True)).is_cataloged:
            return self.quantities[said.holds]
        for quantity, name, _ in self._matches(heading):
            if len(name) > 1:
                return quantity
        return None

    def is_unit(self, text: str) -> bool:
        """Whether some cataloged quantity can be given in this unit."""
        return bool(text) and any(factor_to(quantity, text) for quantity, _ in self._patterns)

    def fault_of(self, said: Meaning) -> str:
        """Why values of a cataloged quantity cannot be taken for it; empty if they can."""
        quantity = self.quantities[said.holds]
        fits = factor_to(quantity, said.unit) is not None
        if said.form or (said.unit == "%" and not fits):
            return "a change, not a measured value"
        if not fits and said.unit:
            return f"in {said.unit}, which is no known unit of it"
        if not fits:
            return "given with no unit"
        if said.frequency_hz == quantity.frequency_hz:
            return ""
        if said.frequency_hz is None:
            return "given with no frequency"
        if quantity.frequency_hz is None:
            return ""
        return f"measured at {frequency_label(said.frequency_hz)}"

    def _meaning(self, heading: str, aged: bool = True) -> Meaning:
        """As `quantities.meaning` gives it, unless the heading names a cataloged quantity."""
        usual = meaning(heading, aged)
        candidates = []
        for quantity, name, rest in self._matches(heading):
            said = _named(quantity, name, rest, aged)
            if said is None:
                continue
            fits = factor_to(quantity, said.unit) is not None
            # `Z1` and `Z (µF)` are capacitors.
            is_doubtful = len(name) == 1 and bool(said.capacitor or scale_of(said.unit, "F"))
            if fits or not (is_doubtful or (usual.holds in BASES and usual.unit != "%")):
                candidates.append(said)
        return min(candidates, key=lambda said: bool(self.fault_of(said)), default=usual)

    def _matches(self, heading: str) -> list[tuple[Quantity, str, str]]:
        """Each quantity that is named, with the words that do so and the rest. Longest first."""
        text = unicodedata.normalize("NFKC", heading[:_LONGEST_HEADING])
        text = re.sub("[Δ∆]", "Δ ", text).replace("|", " ")
        found = [
            (quantity, match[0], pattern.sub(" ", text))
            for quantity, pattern in self._patterns
            if (match := pattern.search(text))
        ]
        return sorted(found, key=lambda each: -len(each[1]))


def lexicon_of(options: ReadOptions) -> Lexicon:
    return _lexicon(tuple(options.quantities.values()))


def factor_to(quantity: Quantity, unit: str) -> float | None:
    """How many of the quantity's own unit are in one `unit`; None if that is not sure."""
    if unit == quantity.unit:
        return 1.0
    if not quantity.unit:
        return 0.01 if unit == "%" else None
    for base in _ELECTRICAL_UNITS:
        if wanted := scale_of(quantity.unit, base):
            given = scale_of(unit, base)
            if given is None and scale_of(unit.removeprefix("G"), base) == 1:
                given = 1e9  # as of an insulation resistance
            return given / wanted if given else None
    if unit in (quantity.unit.upper(), quantity.unit.title()):  # a heading set in capitals
        return 1.0
    if unit in ("Mg", "Mm", "Ml"):
        return None
    return factor_between(unit, quantity.unit)


def how_to_head(quantity: Quantity) -> str:
    """The sentence that ends a note on values that were left out."""
    heading = quantity.full_label
    if quantity.usual_unit:
        heading += f" ({quantity.usual_unit})"
    return f"Only measured values under a heading such as `{heading}` are read as {quantity.name}."


@lru_cache(16)
def _lexicon(quantities: tuple[Quantity, ...]) -> Lexicon:
    return Lexicon(quantities)


def _named(quantity: Quantity, name: str, rest: str, aged: bool) -> Meaning | None:
    """None if the rest of the heading makes it something else, as in `Mass uncertainty`."""
    said = around_a_name(rest, aged, lambda unit: factor_to(quantity, unit) is not None)
    if said is None:
        return None
    said = replace(said, holds=quantity.name)
    if name.casefold() != quantity.name.casefold():
        return said
    # The name in the catalog stands for its frequency too, and for its unit if it ends in that.
    conditions = dict(said.conditions)
    if quantity.frequency_hz:
        conditions.setdefault("frequency_hz", quantity.frequency_hz)
    unit = said.unit
    if not unit and "_" in name:
        unit = quantity.unit
    return replace(said, unit=unit, conditions=tuple(conditions.items()))


def _pattern(quantity: Quantity) -> re.Pattern[str]:
    """Finds its name in the catalog, or else any of its other spellings, as whole words."""
    choices = [re.escape(quantity.name)]
    for spelling in sorted(set(_spellings(quantity)), key=len, reverse=True):
        if parts := re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFKC", spelling)):
            choices.append(_BETWEEN_WORDS.join(parts))
    return re.compile(rf"(?<![^\W_])(?:{'|'.join(choices)})(?![^\W\d_])", re.IGNORECASE)


def _spellings(quantity: Quantity) -> Iterator[str]:
    yield quantity.label
    yield from quantity.headings
    stem, _, last = quantity.name.rpartition("_")
    is_unit = key(last) == key(quantity.unit) or factor_to(quantity, last) == 1
    if not (stem and is_unit):
        stem = quantity.name
    if quantity.frequency_hz:
        stem = conditions_in(stem)[1]
    yield stem
