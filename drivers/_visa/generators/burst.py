"""A Keysight generator's counted burst, renewed for as long as the bench lives."""

import math
from collections.abc import Iterator

from drivers._visa.link import Link
from drivers.clock import Clock
from drivers.errors import SetupError
from drivers.protocols import SquareWave

_FEWEST_CYCLES = 6  # so that a whole period lies between the two shares below
_RENEW_FROM, _RENEW_BY = 1 / 3, 1 / 2  # of the burst's length


def is_spent(link: Link) -> bool:
    """Whether the output is on but idle. Asked this way because `*OPC?` waits out the burst."""
    if not link.numbers("BURS:STAT?", 1)[0]:
        return False
    link.write("*CLS", "*OPC")
    return bool(int(link.numbers("*ESR?", 1)[0]) & 1)


class Burst:
    def __init__(self, link: Link, clock: Clock, length_s: float, most_cycles: int) -> None:
        self._link, self._clock = link, clock
        self._length_s, self._most_cycles = length_s, most_cycles
        self._wave: SquareWave | None = None
        self._fired_s = -math.inf

    def objections(self, wave: SquareWave) -> Iterator[str]:
        hz = wave.frequency_hz
        if not _FEWEST_CYCLES <= self._cycles(wave) <= self._most_cycles:
            yield (
                f"at {hz:g} Hz `burst_s` must be {_FEWEST_CYCLES / hz:g} to "
                f"{self._most_cycles / hz:g} s. Change it, or leave it out"
            )
        if wave.low_v < 0:
            yield (
                f"a spent burst would rest at {wave.low_v:g} V, which is reverse voltage with no "
                "end. Leave `burst_s` out"
            )

    def arm(self, wave: SquareWave) -> None:
        # Between bursts the output rests at the starting phase: make that the middle of the low.
        cycles, degrees = self._cycles(wave), 180 * (1 + wave.duty)
        self._link.write(
            "BURS:MODE TRIG",
            f"BURS:NCYC {cycles}",
            "UNIT:ANGL DEG",
            f"BURS:PHAS {degrees:g}",
            "TRIG:SOUR BUS",
            "BURS:STAT ON",
        )
        if self._link.numbers("BURS:NCYC?", 1) + self._link.numbers("BURS:STAT?", 1) != [cycles, 1]:
            raise SetupError(f"it did not take a burst of {cycles} cycles. Shorten `burst_s`")
        self._wave = wave

    def fire(self) -> None:
        self._link.write("*TRG")
        self._fired_s = self._clock.monotonic()

    def is_due(self) -> bool:
        """Waits for the low level where it can, so that no charging pulse is cut short."""
        elapsed_s = self._clock.monotonic() - self._fired_s
        if elapsed_s >= _RENEW_BY * self._length_s:
            return True
        if self._wave is None:  # after a reconnection
            return False
        from_middle = abs((elapsed_s * self._wave.frequency_hz + 0.5) % 1 - 0.5)
        return elapsed_s >= _RENEW_FROM * self._length_s and from_middle < (1 - self._wave.duty) / 2

    def renew(self) -> None:
        # A running burst ignores triggers. In one line, a dying PC cannot leave it uncounted.
        self._link.write("BURS:STAT OFF;:BURS:STAT ON;*TRG")
        self._fired_s = self._clock.monotonic()
        self._link.raise_queued_errors()

    def _cycles(self, wave: SquareWave) -> int:
        return math.ceil(round(self._length_s * wave.frequency_hz, 6))
