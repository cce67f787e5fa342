"""The driver of a Keysight 34970A, 34972A or DAQ970A mainframe as the switch.

It opens, closes and reads the listed channels, in the order that `RelayBank` keeps. It also keeps
the unlisted channels of a multiplexer or a matrix open, since they reach the same wires. When it
connects, it holds the channel lists against the modules that are fitted.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, groupby
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from drivers import _links
from drivers._relays import RelayBank, refuse_repeats
from drivers._visa.link import FlowControl, Link, VisaOptions
from drivers._visa.mainframe import modules
from drivers._visa.mainframe.scanner import ScanInput, Scanner
from drivers.addresses import Address
from drivers.context import Context
from drivers.errors import InstrumentError, SafetyError, raise_first_problem
from drivers.options import Seconds, listed_if_single
from drivers.protocols import Demand

_POLL_S = 0.02
_MOST_POLLS = 250

_Channel = Annotated[int, Field(ge=101, le=399)]
_Divider = Annotated[float, Field(ge=1, le=1e4)]
_Dividers = Annotated[tuple[_Divider, ...], BeforeValidator(listed_if_single)]
_Channels = Annotated[
    tuple[_Channel, ...],
    Field(min_length=1),
    BeforeValidator(lambda value: [value] if isinstance(value, int) else value),
]


class _Options(VisaOptions):
    analyzer_channels: tuple[_Channels, ...] = Field(min_length=1)
    """The channels that connect each position to the analyzer, from position 1 on: `[[101, 201],
    [102, 202]]`.
    """
    stress_channels: tuple[_Channels, ...] = ()
    """The channels that connect each position to the source, in the same form. Leave it out on a
    bench with no source.
    """
    scan_channels: tuple[_Channel, ...] = ()
    """The channel on which the mainframe's voltmeter reads each position, from position 1 on:
    `[101, 102, 103]`. They need a module of their own, and may be in any order. Left out, the
    mainframe reads no voltage.
    """
    scan_dividers: _Dividers = (1.0,)
    """The volts at a unit for each volt at its scan channel. Give one ratio for all, or a list with
    one for each channel. Allow for the voltmeter's 10 MΩ across the divider.
    """
    settle_s: Seconds = Field(0.05, ge=0, le=5)
    """The wait after each move of the relays."""
    flow_control: FlowControl = "xon-xoff"
    """The flow control of a serial port, as it is set on the panel. The default is the factory's.
    """

    @model_validator(mode="after")
    def _each_channel_serves_once(self) -> Self:
        groups = (*self.analyzer_channels, *self.stress_channels, self.scan_channels)
        refuse_repeats(f"channel {channel}" for group in groups for channel in group)
        return self

    @model_validator(mode="after")
    def _can_scan(self) -> Self:
        switched = modules.slots_of((*self.analyzer_channels, *self.stress_channels))
        if shared := switched & modules.slots_of([self.scan_channels]):
            raise ValueError(
                f"a scan would open the relays in slot {min(shared)}. Give `scan_channels` a "
                "module of their own"
            )
        if len(self.scan_dividers) not in (1, len(self.scan_channels) or 1):
            raise ValueError("`scan_dividers` needs one ratio, or one for each of `scan_channels`")
        return self

    @property
    def scans(self) -> bool:
        """Whether it can read the voltage across the positions."""
        return bool(self.scan_channels)

    def scan_inputs(self) -> list[ScanInput]:
        """Pair each scan channel with its divider, from position 1 on."""
        dividers = self.scan_dividers
        if len(dividers) == 1:
            dividers *= len(self.scan_channels)
        return [ScanInput(*pair) for pair in zip(self.scan_channels, dividers, strict=True)]

    def hardware_addresses(self) -> list[Address]:
        """Claim whole modules, since the driver also opens the channels that it does not use."""
        link = _links.spelling(self.address)
        if self.scans:  # there is one scan list, which another bench would empty
            return [Address((link,))]
        slots = modules.slots_of((*self.analyzer_channels, *self.stress_channels))
        return [Address((link, f"slot {slot}")) for slot in sorted(slots)]


class Keysight34970A(RelayBank[int]):
    """The driver `keysight-34970a`. It meets the protocols `Switch`, `Scanning` and `Limited`."""

    Options = _Options
    noun = "channels"

    def __init__(self, options: _Options, context: Context) -> None:
        super().__init__(options.stress_channels, options.analyzer_channels)
        self._options = options
        self._clock = context.clock
        self._link = Link(options, context.timeout_s)
        self._scanner = Scanner(self._link, options.scan_inputs(), context.timeout_s)

    def connect(self) -> str:
        self._link.open()
        identity = self._link.identify(r"3497[02]A|DAQ97[03]A", "a Keysight 34970A or DAQ970A")
        # A query about a channel that is not fitted gets no answer, only a queued error.
        self._link.write("*CLS")

        stress = self._options.stress_channels
        analyzer = self._options.analyzer_channels
        switching = self._modules_of((*stress, *analyzer), identity)
        raise_first_problem(modules.miswirings(switching, stress, analyzer))
        joined = [module.channels for module in switching.values() if module.joins_channels]
        self._spare = set(chain(*joined)) - set(self._relays)

        scanned = self._options.scan_channels
        raise_first_problem(modules.unscannable(self._modules_of([scanned], identity), scanned))
        return identity

    def close(self) -> None:
        self._link.close()

    def read_voltages(self, positions: Sequence[int]) -> Mapping[int, float]:
        before = self._closed()
        voltages = self._scanner.read_voltages(positions)
        if moved := before ^ self._closed():
            raise SafetyError(f"relay {min(moved)} moved during a scan")
        return voltages

    def objections(self, demand: Demand) -> Iterator[str]:
        yield from super().objections(demand)
        if self._options.scans:
            yield from self._scanner.objections(demand)

    def _modules_of(
        self, groups: Sequence[Sequence[int]], identity: str
    ) -> dict[int, modules.Module]:
        """Ask which module is in each slot that has any of these channels."""
        return {slot: self._module(slot, identity) for slot in sorted(modules.slots_of(groups))}

    def _module(self, slot: int, identity: str) -> modules.Module:
        # A DAQ970A calls its slots 1, 2 and 3, and a 34970A calls them 100, 200 and 300.
        slot_name = slot if "DAQ97" in identity.upper() else 100 * slot
        query = f"SYST:CTYP? {slot_name}"
        reply = self._link.query(query)
        fields = reply.split(",")
        if len(fields) < 2:
            raise self._link.unreadable(query, reply)
        return modules.module_in(slot, model=fields[1].strip())

    def _closed(self) -> set[int]:
        closed = set()
        for _, group in groupby(sorted({*self._relays, *self._spare}), modules.slot_of):
            channels = list(group)  # a slot at a time keeps the line short
            states = self._link.numbers(f"ROUT:CLOS? {modules.listed(channels)}", len(channels))
            closed |= {channel for channel, state in zip(channels, states, strict=True) if state}
        return closed

    def _move(self, before: set[int], after: set[int]) -> None:
        link = self._link
        link.write("*CLS")
        if before - after:
            link.write(f"ROUT:OPEN {modules.listed(sorted(before - after))}")
        else:
            # With a scan list, closing one channel opens the one before.
            link.write("ROUT:SCAN (@)", f"ROUT:CLOS {modules.listed(sorted(after - before))}")
        self._wait_until_moved()
        link.raise_queued_errors()
        self._clock.sleep(self._options.settle_s)

    def _wait_until_moved(self) -> None:
        for _ in range(_MOST_POLLS):
            if self._link.numbers("ROUT:DONE?", 1)[0]:
                return
            self._clock.sleep(_POLL_S)
        raise InstrumentError("its relays do not finish moving")
