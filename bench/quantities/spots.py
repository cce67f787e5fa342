"""The quantities that are read at spot frequencies, and which of them give a unit's two curves.

The two curves are `capacitance_f` and `esr_ohm`. A sweep gives them by a fit. A meter that measures
at a few spot frequencies gives them directly, and `Spots` says at which. It is pure.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bench.quantities.catalog import (
    CAPACITANCE,
    ESR,
    Catalog,
    Quantity,
    capacitance_at,
    esr_at,
    impedance_at,
    tan_delta_at,
)

_DATASHEET_CAPACITANCE_HZ = (120.0, 100.0)
_DATASHEET_ESR_HZ = 100e3
_USUAL_INDUCTANCE_H = 20e-9  # of a can with short leads
_BELOW_RESONANCE = 3.0  # there the inductance adds an eighth to the capacitance that is read


@dataclass(frozen=True)
class Spots:
    """A campaign's spot frequencies, and the nominal capacitance of its part.

    No amendment can change either, so each curve is read at one frequency throughout.
    """

    frequencies_hz: Sequence[float]
    nominal_f: float

    @property
    def quantities(self) -> Catalog:
        """The quantities C, tan δ, ESR and |Z| at each frequency."""
        kinds = (capacitance_at, tan_delta_at, esr_at, impedance_at)
        every = (kind(hz) for kind in kinds for hz in self.frequencies_hz)
        return {quantity.name: quantity for quantity in every}

    @property
    def usual_quantities(self) -> list[Quantity]:
        """The two quantities that a meter shows at each frequency, and those of the curves."""
        usual = list(self.curves.values())
        for hz in self.frequencies_hz:
            if self.shows_capacitance(hz):
                usual += [capacitance_at(hz), tan_delta_at(hz)]
            else:
                usual += [esr_at(hz), impedance_at(hz)]
        return usual

    def shows_capacitance(self, frequency_hz: float) -> bool:
        """Say whether a frequency is low enough for a meter to show the capacitance.

        With its series inductance L, a part resonates at f₀ = 1 / (2π·√(L·C)), and a meter reads C
        / (1 − (f / f₀)²). So near f₀ a sound part reads any capacitance, and above it is inductive.
        The datasheet's 100 Hz and 120 Hz always count as low enough.
        """
        resonance_hz = 1 / (2 * math.pi * math.sqrt(_USUAL_INDUCTANCE_H * self.nominal_f))
        return frequency_hz <= max(resonance_hz / _BELOW_RESONANCE, *_DATASHEET_CAPACITANCE_HZ)

    def gives(self, quantity: Quantity) -> bool:
        """Say whether a characterization at these spots has a value of this quantity."""
        if quantity in (CAPACITANCE, ESR):
            return quantity.name in self.curves
        hz = quantity.frequency_hz
        if hz is None or quantity.name not in self.quantities:
            return False
        return quantity.unit == ESR.unit or self.shows_capacitance(hz)

    @property
    def capacitance_hz(self) -> float | None:
        """The frequency of the curve of C: 120 Hz, else 100 Hz, else the lowest spot.

        It is None if even that is too high to show the capacitance.
        """
        usual = (hz for hz in _DATASHEET_CAPACITANCE_HZ if hz in self.frequencies_hz)
        chosen_hz = next(usual, min(self.frequencies_hz))
        return chosen_hz if self.shows_capacitance(chosen_hz) else None

    @property
    def esr_hz(self) -> float:
        """The frequency of the curve of ESR: 100 kHz, else the highest spot."""
        if _DATASHEET_ESR_HZ in self.frequencies_hz:
            return _DATASHEET_ESR_HZ
        return max(self.frequencies_hz)

    @property
    def curves(self) -> Catalog:
        """The quantity that gives `capacitance_f`, if any does, and the one for `esr_ohm`."""
        curves = {}
        if self.capacitance_hz is not None:
            curves[CAPACITANCE.name] = capacitance_at(self.capacitance_hz)
        curves[ESR.name] = esr_at(self.esr_hz)
        return curves

    def describe(self) -> str:
        """Say what the curves are, in two sentences for a page, a report or the terminal."""
        esr = self.curves[ESR.name].full_label
        capacitance = self.curves.get(CAPACITANCE.name)
        if capacitance is None:
            return (
                f"Only {esr} is followed, read directly. "
                "These frequencies are too high to show the capacitance of this part."
            )
        return (
            f"The curves are {capacitance.full_label} and {esr}, read directly. "
            f"{capacitance.full_label} is not the C that is fitted to a sweep."
        )
