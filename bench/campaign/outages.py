"""Leaves out a source that has failed, so that the groups on the other sources go on.

It adds events to the journal, and has the owner of the outputs cut a silent source off, or try to
switch it off again.
"""

from collections.abc import Collection
from dataclasses import dataclass

from bench.campaign.journal import Journal
from bench.rig.errors import InstrumentFault, role_of
from bench.rig.instruments import Rig
from bench.rig.outputs import Outputs, SafeState
from bench.rig.voltages import StressLostError
from bench.rig.waits import Cancel

_FIRST_RETRY_S = 300.0
_LONGEST_RETRY_S = 6 * 3600.0  # each try interrupts the other groups for a moment


@dataclass
class _Outage:
    cause: str
    pause_s: float = _FIRST_RETRY_S
    retry_s: float | None = None
    """When the source gets its next try. None while it is having it."""


def source_at_fault(error: Exception) -> str | None:
    """Return the role of the instrument to blame, which need not be a source."""
    return error.source if isinstance(error, StressLostError) else role_of(error)


class Outages:
    """The sources that are out, and when each is tried again.

    A source can be left out only if relays cut its units off, and another still has units to feed.
    A new process knows of no outage: it tries every source.
    """

    def __init__(self, rig: Rig, outputs: Outputs, journal: Journal) -> None:
        self._rig = rig
        self._outputs = outputs
        self._journal = journal
        self._outages: dict[str, _Outage] = {}

    @property
    def out(self) -> set[str]:
        """The sources that are not switched on for now."""
        return {source for source, each in self._outages.items() if each.retry_s is not None}

    @property
    def lost(self) -> frozenset[str]:
        """The sources that are out and do not even answer. Their units cannot be measured."""
        return self._outputs.expected.lost_sources

    @property
    def alarm(self) -> str | None:
        """The alarm that the status shows until each source has been seen to work again."""
        causes = "; ".join(each.cause for each in self._outages.values())
        return f"{causes}. The other groups go on" if causes else None

    def can_do_without(self, sources: Collection[str | None], in_use: set[str]) -> bool:
        """Say whether the campaign can go on without these sources.

        `in_use` are the sources that have units under test. Before the first stress the answer is
        no: nothing is lost by waiting, and every unit needs its baseline.
        """
        return (
            self._rig.switch is not None
            and self._rig.sources.keys() >= set(sources)
            and bool(in_use - self.out - set(sources))
            and self._journal.progress.aging_h > 0
        )

    def begin(self, source: str, cause: str) -> None:
        """Leave a source out until its next try. People are told of it once."""
        display = self._journal.display
        has_graver_alarm = display.alarm not in (None, self.alarm)
        if source not in self._outages:
            self._outages[source] = _Outage(cause)
            message = (
                f"Fault: {cause}. The other groups go on. The hours of its units stand still, and "
                "it is tried again by itself"
            )
            self._journal.event("error", "source_out", message, source=source)
        outage = self._outages[source]
        if outage.retry_s is None:
            self._postpone(outage)
        if not has_graver_alarm:
            display.alarm = self.alarm

    def cut_off_silent(self, safe: SafeState, in_use: set[str]) -> SafeState:
        """Go on without the sources that did not answer, if that can be done.

        Returns the state without their failures.
        """
        faults = {each.role: each for each in safe.failures if isinstance(each, InstrumentFault)}
        silent = faults.keys() & self._rig.sources.keys()
        if "switch" in faults or not self.can_do_without(silent, in_use):
            silent = set()
        for source in sorted(silent):
            self.begin(source, f"{faults[source]}; it may be on, and its relays stay open")
        self._outputs.lose_sources(silent)
        return safe.apart_from(silent)

    def try_those_due(self, cancel: Cancel) -> None:
        """Give each source its next try, once that is due.

        One that does not answer is asked first, which disturbs no other.
        """
        now_s = self._rig.clock.monotonic()
        for source, outage in self._outages.items():
            if outage.retry_s is None or now_s < outage.retry_s:
                continue
            try:
                if source in self.lost:
                    self._outputs.regain_source(source, cancel)
                outage.retry_s = None
            except InstrumentFault:
                outage.retry_s = self._rig.clock.monotonic() + _FIRST_RETRY_S

    def try_all(self) -> None:
        """Try every source again. After a fault of the whole bench, none is worse than another."""
        for outage in self._outages.values():
            outage.retry_s = None

    def end_those_tried(self) -> None:
        """End the outages of the sources on trial, once all that are on have been verified."""
        for source in self._outages.keys() - self.out:
            cause = self._outages.pop(source).cause
            message = f"{source} feeds its units again, after: {cause}"
            self._journal.event("info", "source_back", message, alert=True, source=source)
            self._journal.display.alarm = self.alarm
            self._journal.display.state = "fault" if self.alarm else "running"

    def _postpone(self, outage: _Outage) -> None:
        outage.retry_s = self._rig.clock.monotonic() + outage.pause_s
        outage.pause_s = min(2 * outage.pause_s, _LONGEST_RETRY_S)
