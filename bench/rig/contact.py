"""Tells from a meter's polls at one frequency whether its clip is open, or holds a part well.

It only judges the impedances that it is given, and calls no instrument.
"""

import math

from drivers.protocols import Spectrum
from drivers.spots import points_at

_OPEN_RATIO = 30.0  # of |Z| to the nominal part's reactance
_LEAST_OPEN_OHM = 300.0  # above a dry part's ESR, and below the reactance of the cables
_OPEN_POLLS = 3  # so that a contact that bounces is not taken for a change of part
_STEADY_POLLS = 3
_RESTLESS_POLLS = 10
_RESISTANCE_SHARE = 0.03  # of |Z|
_REACTANCE_SHARE = 0.1  # leads that move change their inductance
_NOISE_OHM = 0.5e-3


class Contact:
    """The state of the meter's clip, by the polls since the operator was last told something."""

    def __init__(self) -> None:
        self._open_polls = 0
        self._touching_polls = 0
        self._agreeing: list[complex] = []
        self._frequency_hz = 0.0

    def add(self, poll: Spectrum, nominal_f: float) -> None:
        """Take in one poll. `nominal_f` is the capacitance of the part that is expected."""
        self._frequency_hz = float(poll.frequency_hz[0])
        ohms = complex(poll.impedance_ohm[0])
        nominal_ohm = 1 / (2 * math.pi * self._frequency_hz * nominal_f)
        if abs(ohms) > max(_OPEN_RATIO * nominal_ohm, _LEAST_OPEN_OHM):
            self._open_polls += 1
            self._agreeing = []
            return
        self._open_polls = 0
        self._touching_polls += 1
        if not self._agrees(ohms):
            self._agreeing = []
        self._agreeing.append(ohms)

    def distrust(self) -> None:
        """Forget the polls that agreed, so that the contact has to prove steady afresh."""
        self._agreeing = []

    @property
    def is_open(self) -> bool:
        return self._open_polls >= _OPEN_POLLS

    @property
    def is_steady(self) -> bool:
        return len(self._agreeing) >= _STEADY_POLLS

    @property
    def is_restless(self) -> bool:
        """Whether something has been on the clip for longer than a good contact takes."""
        return self._touching_polls >= _RESTLESS_POLLS

    def agrees_with(self, measured: Spectrum) -> bool:
        """Say whether a whole measurement shows, at the polls' frequency, what they did."""
        found = points_at(measured.frequency_hz, self._frequency_hz)
        return all(self._agrees(complex(ohms)) for ohms in measured.impedance_ohm[found])

    def _agrees(self, ohms: complex) -> bool:
        if not self._agreeing:
            return True
        first = self._agreeing[0]
        step = ohms - first
        return (
            abs(step.real) <= _RESISTANCE_SHARE * abs(first) + _NOISE_OHM
            and abs(step.imag) <= _REACTANCE_SHARE * abs(first) + _NOISE_OHM
        )
