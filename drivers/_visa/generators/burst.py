"""Makes a Keysight generator's wave end by itself if the PC dies.

The wave is sent as a burst, which is a counted number of cycles. The bench renews the burst long
before it is spent, for as long as it lives. This file sets and triggers the burst on the
generator's link, and leaves the output switch to the driver.
"""

import math
from collections.abc import Iterator

from drivers._visa.link import Link
from drivers.clock import Clock
from drivers.errors import SetupError
from drivers.protocols import SquareWave

_FEWEST_CYCLES = 6  # so that a whole period lies between the two shares below
_RENEW_FROM = 1 / 3  # this and the next are shares of the burst's length
_RENEW_BY = 1 / 2
_OPERATION_COMPLETE = 1  # a bit of the event status register


def is_spent(link: Link) -> bool:
    """Ask whether a burst has run out, which leaves the output on but idle.

    It asks through the status register, because `*OPC?` would wait for the burst's end.
    """
    if not link.numbers("BURS:STAT?", 1)[0]:
        return False
    link.write("*CLS", "*OPC")
    return bool(int(link.numbers("*ESR?", 1)[0]) & _OPERATION_COMPLETE)


class Burst:
    """The burst of one generator. Call `arm`, switch on, `fire`, and `renew` when `is_due`."""

    def __init__(self, link: Link, clock: Clock, length_s: float, most_cycles: int) -> None:
        self._link = link
        self._clock = clock
        self._length_s = length_s
        self._most_cycles = most_cycles
        self._wave: SquareWave | None = None
        self._fired_s = -math.inf

    def objections(self, wave: SquareWave) -> Iterator[str]:
        """Name each reason why this wave cannot be sent as a burst of this length."""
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
        """Set the generator to give one burst at each trigger, and read that back."""
        cycles = self._cycles(wave)
        # Between bursts the output rests at the starting phase: make that the middle of the low.
        degrees = 180 * (1 + wave.duty)
        self._link.write(
            "BURS:MODE TRIG",
            f"BURS:NCYC {cycles}",
            "UNIT:ANGL DEG",
            f"BURS:PHAS {degrees:g}",
            "TRIG:SOUR BUS",
            "BURS:STAT ON",
        )
        (held_cycles,) = self._link.numbers("BURS:NCYC?", 1)
        (state,) = self._link.numbers("BURS:STAT?", 1)
        if held_cycles != cycles or state != 1:
            raise SetupError(f"it did not take a burst of {cycles} cycles. Shorten `burst_s`")
        self._wave = wave

    def fire(self) -> None:
        """Start the first burst."""
        self._link.write("*TRG")
        self._fired_s = self._clock.monotonic()

    def is_due(self) -> bool:
        """Say whether to renew now.

        Where there is time, it waits for the low level, so that no charging pulse is cut short.
        """
        elapsed_s = self._clock.monotonic() - self._fired_s
        if elapsed_s >= _RENEW_BY * self._length_s:
            return True
        if self._wave is None:  # after a reconnection
            return False
        # The burst began in the middle of the low level, and is there again after each period.
        periods_from_middle = abs((elapsed_s * self._wave.frequency_hz + 0.5) % 1 - 0.5)
        is_low = periods_from_middle < (1 - self._wave.duty) / 2
        return elapsed_s >= _RENEW_FROM * self._length_s and is_low

    def renew(self) -> None:
        """End the running burst, and start a whole new one."""
        # A running burst ignores triggers. In one line, a dying PC cannot leave it uncounted.
        self._link.write("BURS:STAT OFF;:BURS:STAT ON;*TRG")
        self._fired_s = self._clock.monotonic()
        self._link.raise_queued_errors()

    def _cycles(self, wave: SquareWave) -> int:
        return math.ceil(round(self._length_s * wave.frequency_hz, 6))
