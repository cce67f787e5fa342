"""The quantities that capbench knows, described as data. A new one is an entry in `_BUILT_IN`.

The quantities at a frequency f follow from the impedance Z there, as an LCR meter shows them in
series mode. With ω = 2πf:

    ESR = Re Z        C = −1 / (ω · Im Z)        tan δ = −Re Z / Im Z

C and tan δ exist only where the part is capacitive, which is where Im Z < 0.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Quantity:
    """Something that can be measured on a unit.

    Nothing else needs to know a quantity by name to type, import, store, export, plot, limit or
    forecast it. The frequency at which it is measured is part of what it is, so the capacitance
    at 100 Hz and that at 120 Hz are two quantities.
    """

    name: str
    """Its name in settings, SQL and JSON, which ends in the unit."""
    unit: str
    """The unit of the stored numbers. It is empty for a ratio."""
    label: str
    """A short name for a heading, without the frequency."""
    worse: Literal["lower", "higher"] | None = None
    """The way in which aging takes it, if that is known."""
    frequency_hz: float | None = None
    shown_unit: str | None = None
    """The unit in which people read and type it, if that is not `unit`."""
    scale: float = 1.0
    """The shown units in one stored unit."""
    digits: int = 3
    """The significant digits that a table shows."""
    least: float = -math.inf
    most: float = math.inf
    """With `least`, the range in which a typed value must lie."""
    surprising_factor: float = 200.0
    """A value is questioned that differs so many times from the unit's other readings."""
    from_impedance: Callable[[complex, float], float | None] | None = None
    """Derives it from the impedance in ohms at `frequency_hz`, and that frequency."""
    stands_in_for: str | None = None
    """The quantity without a frequency whose curve it fills, where a reading has no sweep."""
    headings: tuple[str, ...] = ()
    """The words, beside its name and label, by which a table's column may be known as this."""
    is_circumstance: bool = False
    """It describes the measurement and not the unit, so it has no baseline and no limit."""

    @property
    def is_of_impedance(self) -> bool:
        """Whether it is measured by an analyzer."""
        return self.from_impedance is not None or self in (CAPACITANCE, ESR)

    @property
    def usual_unit(self) -> str:
        """The unit in which people read and type it, such as µF."""
        return self.unit if self.shown_unit is None else self.shown_unit

    @property
    def is_electrical(self) -> bool:
        """Whether the part's rating tells its usual size: an analyzer's value, or the leakage."""
        return self.is_of_impedance or self == LEAKAGE

    @property
    def full_label(self) -> str:
        """The label with the frequency, such as "ESR at 100 kHz"."""
        if self.frequency_hz is None:
            return self.label
        return f"{self.label} at {frequency_label(self.frequency_hz)}"

    @property
    def noun(self) -> str:
        """The label as it stands within a sentence, such as "capacitance" or "mass"."""
        if self.label == "C":
            return "capacitance"
        is_a_word = self.label[1:2].islower()
        return self.label[0].lower() + self.label[1:] if is_a_word else self.label

    def as_typed(self, number: float) -> str:
        """Write a number in the usual unit, with all the digits that can have been typed."""
        return f"{number * self.scale:.10g}"

    def amount(self, number: float) -> str:
        """Write a number as `as_typed` does, followed by its unit, such as "2200 µF"."""
        return f"{self.as_typed(number)} {self.usual_unit}".rstrip()


def frequency_label(frequency_hz: float) -> str:
    """Write a frequency for people, such as "120 Hz" or "100 kHz"."""
    if frequency_hz >= 1000:
        return f"{frequency_hz / 1000:g} kHz"
    return f"{frequency_hz:g} Hz"


def _in_a_name(frequency_hz: float) -> str:
    """Write a frequency for a quantity's name: "120hz", "100khz" or, for 2.5 kHz, "2500hz"."""
    if frequency_hz % 1000 == 0:
        return f"{frequency_hz / 1000:g}khz"
    return f"{frequency_hz:.10g}hz".replace(".", "_")


def _series_resistance_ohm(ohms: complex, frequency_hz: float) -> float:
    return ohms.real


def _size_ohm(ohms: complex, frequency_hz: float) -> float:
    return abs(ohms)


def _series_capacitance_f(ohms: complex, frequency_hz: float) -> float | None:
    """C = -1 / (ω Im Z), as an LCR meter shows it in series mode."""
    return -1 / (2 * math.pi * frequency_hz * ohms.imag) if ohms.imag < 0 else None


def _tan_delta(ohms: complex, frequency_hz: float) -> float | None:
    return -ohms.real / ohms.imag if ohms.imag < 0 else None


CAPACITANCE = Quantity(
    "capacitance_f", "F", "C", "lower", shown_unit="µF", scale=1e6, digits=4, least=1e-12, most=1e4
)
"""The capacitance that is fitted to a sweep, or given by a table that names no frequency."""

ESR = Quantity("esr_ohm", "ohm", "ESR", "higher", shown_unit="mΩ", scale=1e3, least=1e-5, most=1e4)
"""The ESR that is fitted to a sweep, or given by a table that names no frequency."""

LEAKAGE = Quantity(
    "leakage_a", "A", "Leakage", "higher", shown_unit="µA", scale=1e6, least=0, most=1
)
TEMPERATURE = Quantity(
    "temperature_c", "°C", "Temperature", least=-70, most=250, is_circumstance=True
)


def capacitance_at(frequency_hz: float) -> Quantity:
    """Describe the series capacitance at one frequency."""
    return replace(
        CAPACITANCE,
        name=f"capacitance_{_in_a_name(frequency_hz)}_f",
        frequency_hz=frequency_hz,
        from_impedance=_series_capacitance_f,
        stands_in_for=CAPACITANCE.name,
    )


def tan_delta_at(frequency_hz: float) -> Quantity:
    """Describe the dissipation factor at one frequency."""
    return Quantity(
        name=f"tan_delta_{_in_a_name(frequency_hz)}",
        unit="",
        label="tan δ",
        worse="higher",
        frequency_hz=frequency_hz,
        least=1e-5,
        most=10,
        from_impedance=_tan_delta,
    )


def esr_at(frequency_hz: float) -> Quantity:
    """Describe the series resistance at one frequency."""
    return replace(
        ESR,
        name=f"esr_{_in_a_name(frequency_hz)}_ohm",
        frequency_hz=frequency_hz,
        from_impedance=_series_resistance_ohm,
        stands_in_for=ESR.name,
    )


def impedance_at(frequency_hz: float) -> Quantity:
    """Describe the magnitude of the impedance at one frequency."""
    return replace(
        ESR,
        name=f"impedance_{_in_a_name(frequency_hz)}_ohm",
        label="|Z|",
        frequency_hz=frequency_hz,
        from_impedance=_size_ohm,
        headings=("impedance", "z", "impedanz"),
    )


ESR_AT_100_KHZ = esr_at(100e3)

_BUILT_IN = (
    CAPACITANCE,
    capacitance_at(120),
    capacitance_at(100),
    tan_delta_at(120),
    tan_delta_at(100),
    ESR,
    ESR_AT_100_KHZ,
    impedance_at(100e3),
    LEAKAGE,
    Quantity(
        "mass_g",
        "g",
        "Mass",
        "lower",
        digits=5,
        least=1e-4,
        most=1e5,
        surprising_factor=1.7,  # the can and the foils do not evaporate
        headings=("mass", "weight", "gewicht", "masse"),
    ),
    TEMPERATURE,
)

Catalog = Mapping[str, Quantity]
"""Quantities by name, in the order in which tables show them."""

BUILT_IN: Catalog = {quantity.name: quantity for quantity in _BUILT_IN}
