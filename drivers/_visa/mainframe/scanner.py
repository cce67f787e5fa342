"""Reads the voltage across each position with the voltmeter of a switch mainframe.

A bench with no DAQ proves by this that a unit is discharged. A scan replaces the mainframe's scan
list, and moves the relays of the one module that has the `scan_channels`.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from drivers._visa.link import OVERFLOW, Link
from drivers._visa.mainframe.modules import listed
from drivers.errors import raise_first_problem
from drivers.protocols import Demand

_HIGHEST_V = 300.0
_CHANNEL_S = 0.15  # generous for a relay, autoranging, auto-zero and one mains cycle
_CHANNELS_A_SCAN = 20  # keeps each line short, and each wait for a reply


@dataclass(frozen=True)
class ScanInput:
    """The channel across one position, and the volts there for each volt at the channel."""

    channel: int
    divider: float


class Scanner:
    """The voltmeter, with the `inputs` of position 1, of position 2, and so on."""

    def __init__(self, link: Link, inputs: Sequence[ScanInput], timeout_s: float) -> None:
        self._link = link
        self._inputs = dict(enumerate(inputs, 1))
        self._timeout_s = timeout_s

    def read_voltages(self, positions: Sequence[int]) -> Mapping[int, float]:
        """Measure the volts at each of these positions. An overload reads as infinite."""
        raise_first_problem(self._unlisted(positions))
        channels = sorted({self._inputs[position].channel for position in positions})
        volts: dict[int, float] = {}
        for first in range(0, len(channels), _CHANNELS_A_SCAN):
            volts |= self._scan(channels[first : first + _CHANNELS_A_SCAN])
        inputs = {position: self._inputs[position] for position in positions}
        return {position: volts[each.channel] * each.divider for position, each in inputs.items()}

    def objections(self, demand: Demand) -> Iterator[str]:
        """Name each reason why it cannot watch these positions at the campaign's voltage."""
        yield from self._unlisted(demand.positions)
        least_divider = demand.watched_v / _HIGHEST_V
        overloaded = [
            position
            for position in demand.positions
            if position in self._inputs and self._inputs[position].divider < least_divider
        ]
        if overloaded:
            yield (
                f"{demand.peak_v:g} V and its tolerance would put more than {_HIGHEST_V:g} V on "
                f"the scan channel of position {overloaded[0]}. Fit a divider of at least "
                f"{math.ceil(100 * least_divider) / 100:g}, and give it in `scan_dividers`"
            )
        scan_s = _CHANNEL_S * len(demand.positions)
        if 2 * scan_s > self._timeout_s:
            yield (
                f"a scan of {len(demand.positions)} positions may take {scan_s:.3g} s. Raise its "
                f"`timeout_s` to at least {math.ceil(2 * scan_s)} s"
            )
        # Never switched on from here: that resets the mainframe, which moves its relays.
        if not self._link.numbers("INST:DMM?", 1)[0]:
            yield "its voltmeter is off or not fitted. Enable it, or leave `scan_channels` out"

    def _scan(self, channels: Sequence[int]) -> dict[int, float]:
        """Read the volts at each channel. They must be in ascending order, as they are scanned.

        The scan is set up afresh each time, since closing a relay empties the scan list.
        """
        link = self._link
        link.write("ABOR", "*CLS", f"CONF:VOLT:DC {listed(channels)}")
        link.raise_queued_errors()  # a READ? that is refused would get no answer
        link.write(f"ROUT:SCAN {listed(channels)}", "FORM:READ:CHAN ON")
        link.raise_queued_errors()
        fields = link.numbers("READ?", 2 * len(channels), extra_s=_CHANNEL_S * len(channels))
        volts = fields[::2]  # each is followed by its channel
        scanned = fields[1::2]
        if scanned != list(channels):
            raise link.unreadable("READ?", f"of channels {scanned}")
        return dict(zip(channels, map(_infinite_if_overloaded, volts), strict=True))

    def _unlisted(self, positions: Iterable[int]) -> Iterator[str]:
        if beyond := [position for position in positions if position not in self._inputs]:
            yield (
                f"`scan_channels` lists {len(self._inputs)} positions, and position {max(beyond)} "
                "is needed. Add its channel"
            )


def _infinite_if_overloaded(reading_v: float) -> float:
    if abs(reading_v) < OVERFLOW:
        return reading_v
    return math.inf
