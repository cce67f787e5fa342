"""A Keysight 34970A, 34972A or DAQ970A mainframe as the switch."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from drivers._relays import RelayBank, refuse_repeats
from drivers._visa.link import Link, VisaOptions
from drivers.errors import InstrumentError, SetupError
from drivers.options import Seconds
from drivers.registry import Context

_POLL_S, _MOST_POLLS = 0.02, 250

_Channels = Annotated[
    tuple[Annotated[int, Field(ge=101, le=399)], ...],
    Field(min_length=1),
    BeforeValidator(lambda value: [value] if isinstance(value, int) else value),
]


class _Options(VisaOptions):
    analyzer_channels: tuple[_Channels, ...] = Field(min_length=1)
    stress_channels: tuple[_Channels, ...] = ()
    settle_s: Seconds = Field(0.05, ge=0, le=5)

    @model_validator(mode="after")
    def _each_channel_serves_once(self) -> Self:
        groups = (*self.analyzer_channels, *self.stress_channels)
        refuse_repeats(f"channel {channel}" for group in groups for channel in group)
        return self


class Keysight34970A(RelayBank[int]):
    Options = _Options
    noun = "channels"

    def __init__(self, options: _Options, context: Context) -> None:
        super().__init__(options.stress_channels, options.analyzer_channels)
        self._settle_s, self._clock = options.settle_s, context.clock
        self._link = Link(options, context.timeout_s)

    def connect(self) -> str:
        self._link.open()
        identity = self._link.identify(r"3497[02]A|DAQ97[03]A", "a Keysight 34970A or DAQ970A")
        # A query about a channel that is not fitted gets no answer, only a queued error.
        self._link.write("*CLS")
        for slot in sorted({channel // 100 for channel in self._relays}):
            if self._link.query(f"SYST:CTYP? {slot}00").split(",")[1:2] == ["0"]:
                raise SetupError(f"slot {slot} is empty. Fit its module, or correct the channels")
        return identity

    def close(self) -> None:
        self._link.close()

    def _closed(self) -> set[int]:
        states = self._link.numbers(f"ROUT:CLOS? {_listed(self._relays)}", len(self._relays))
        return {channel for channel, state in zip(self._relays, states, strict=True) if state}

    def _move(self, before: set[int], after: set[int]) -> None:
        link = self._link
        link.write("*CLS")
        if before - after:
            link.write(f"ROUT:OPEN {_listed(sorted(before - after))}")
        else:
            # With a scan list, closing one channel opens the one before.
            link.write("ROUT:SCAN (@)", f"ROUT:CLOS {_listed(sorted(after - before))}")
        for _ in range(_MOST_POLLS):
            if link.numbers("ROUT:DONE?", 1)[0]:
                break
            self._clock.sleep(_POLL_S)
        else:
            raise InstrumentError("its relays do not finish moving")
        link.raise_queued_errors()
        self._clock.sleep(self._settle_s)


def _listed(channels: Iterable[int]) -> str:
    return f"(@{','.join(map(str, channels))})"
