"""Verifies the stress: holds what the DAQ and the sources show against what was applied.

It may question a source, and reports a lost stress to `alarms`. It switches nothing itself.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from bench.rig import voltages
from bench.rig.blocks import Block
from bench.rig.errors import InstrumentFault
from bench.rig.instruments import ReadBack, Rig
from bench.rig.outputs import Outputs, Stress
from bench.rig.voltages import StressLostError
from bench.rig.waits import Cancel
from bench.rig.watch import dangers
from bench.rig.watch.alarms import Alarms
from bench.rig.watch.rhythm import Evidence, evidence_of
from bench.settings.bench import Safety
from drivers.protocols import Capture, Dc
from drivers.roles import ONLY_SOURCE

_SETTLING_S = 5.0  # for DC to rise freely
_LONGEST_CHARGE_S = 600.0  # for DC to rise at the current limit
_SWITCHED_OFF = "stress lost: the source has switched off"


class StressCheck:
    """Reports a fault for each source whose stress is lost, with when it was last seen."""

    def __init__(self, rig: Rig, outputs: Outputs, alarms: Alarms, safety: Safety) -> None:
        self._rig = rig
        self._outputs = outputs
        self._alarms = alarms
        self._safety = safety
        self._lock = threading.Lock()
        self._stress: Stress | None = None
        self._evidence: dict[str, Evidence] = {}

    @property
    def unseen(self) -> set[str]:
        """The sources whose stress has not been seen since they were last switched on."""
        return {source for source, each in self._evidence.items() if not each.is_seen}

    @property
    def is_seen(self) -> bool:
        """Whether every source's stress has been seen since it was switched on."""
        return bool(self._evidence) and not self.unseen

    def see(self, block: Block, stress: Stress) -> None:
        """Hand each source's share of a block to the evidence of its stress."""
        for source in stress.voltages:
            share = self._rig.feeds.named(source).share_of(block.capture)
            with self._blaming(source, stress) as evidence:
                evidence.see(replace(block, capture=share))

    def verify_capture(
        self, source: str, capture: Capture, stress: Stress, asked_s: float, cancel: Cancel
    ) -> dangers.Finding | None:
        """Hold a whole capture, and the source's own word, against its stress.

        A lost stress is reported as a fault. The finding is for a source that is off, yet live.
        """
        share = self._rig.feeds.named(source).share_of(capture)
        with self._blaming(source, stress) as evidence:
            try:
                voltages.check_levels(share, stress.voltages[source], self._safety)
                shows = True
            except StressLostError as error:
                # A short that pulls DC down is for the steps to isolate: a fault would only
                # start it all again.
                self._excuse(error, source, stress, asked_s, cancel, lambda: _has_short(share))
                shows = False
            if self._rig.source_is_on(source, cancel=cancel):
                if shows:
                    evidence.levels_were_right(asked_s)
            elif shows and self._outputs.expected.stress is stress:
                name = voltages.in_words(source)
                cause = f"{name} is switched off, yet its output shows the stress"
                return dangers.LiveSource(cause)
            else:
                raise StressLostError(_SWITCHED_OFF)
        return None

    def verify_read_back(
        self, source: str, said: ReadBack, stress: Stress, asked_s: float, cancel: Cancel
    ) -> None:
        """Hold a source's read-back against its stress, on a bench with no DAQ.

        Of a source that measures nothing, its word that it is on has to do.
        """
        voltage = stress.voltages[source]
        with self._blaming(source, stress) as evidence:
            if not said.is_on:
                self._rig.is_limiting(source, cancel)  # raises if its own protection has cut it
                raise StressLostError(_SWITCHED_OFF)
            try:
                if isinstance(voltage, Dc) and said.voltage_v is not None:
                    voltages.check_read_back(said.voltage_v, voltage, self._safety)
                elif isinstance(voltage, Dc) and self._rig.is_limiting(source, cancel):
                    raise StressLostError("stress lost: the source does not reach its voltage")
                evidence.levels_were_right(asked_s)
            except StressLostError as error:
                self._excuse(error, source, stress, asked_s, cancel, lambda: False)

    def report_silence(self, fault: InstrumentFault, stress: Stress) -> None:
        """Report a source that does not answer. With no DAQ, it may be off since it last did."""
        with self._blaming(fault.role, stress):
            raise StressLostError(f"stress unconfirmed: {fault.reason}") from fault

    def _excuse(
        self,
        error: StressLostError,
        source: str,
        stress: Stress,
        asked_s: float,
        cancel: Cancel,
        has_short: Callable[[], bool],
    ) -> None:
        """Raise the error, except for DC that is still rising, or that a short pulls down."""
        if not isinstance(stress.voltages[source], Dc):
            raise error
        limiting = self._rig.is_limiting(source, cancel)
        may_rise_s = _LONGEST_CHARGE_S if limiting else _SETTLING_S
        if asked_s - stress.since_s < may_rise_s or has_short():
            return
        if not limiting:
            raise error
        remedy = "Its current limit holds it down: see `safety.current_limit_a`"
        raise StressLostError(f"{error}. {remedy}") from error

    @contextmanager
    def _blaming(self, source: str, stress: Stress) -> Iterator[Evidence]:
        """Report a stress that is lost within the block, unless it was ended on purpose."""
        evidence = self._evidence_for(stress)[source]
        try:
            yield evidence
        except StressLostError as error:
            if self._outputs.expected.stress is stress:
                lost = error if source == ONLY_SOURCE else StressLostError(f"{source}: {error}")
                lost.verified_s = evidence.verified_s
                lost.source = source
                self._alarms.report_fault(lost)

    def _evidence_for(self, stress: Stress) -> dict[str, Evidence]:
        """Return the evidence by source, which begins afresh with each new stress."""
        since_s = stress.since_s
        with self._lock:
            if self._stress is not stress:
                self._stress = stress
                self._evidence = {
                    source: evidence_of(voltage, since_s) if self._rig.daq else Evidence(since_s)
                    for source, voltage in stress.voltages.items()
                }
            return self._evidence


def _has_short(share: Capture) -> bool:
    return bool(voltages.without_voltage(share))
