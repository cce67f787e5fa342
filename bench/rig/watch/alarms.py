"""Turns a finding into an alarm: the bench goes safe at once, and a second reading may latch it.

It asks the owner of the outputs to switch off, and writes the latch's files. It reads no instrument
and never touches the store.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

from bench.rig.latch import Latch
from bench.rig.outputs import Outputs, Securing
from bench.rig.outputs.securing import STRESS_OUTPUTS
from bench.rig.watch.dangers import Finding, Overcooling, Overheating, UnaskedHeat
from drivers.clock import Clock
from drivers.errors import SafetyError

_MOST_FALSE_ALARMS = 4  # of one danger in a day. One more, and it is taken to be real
_DAY_S = 86_400.0
_DRAIN_S = 1.0  # for which the stress relays may stay closed, unless the voltage is the danger


class FalseAlarm(Exception):
    """A danger that a second reading did not confirm."""


@dataclass(eq=False)
class Alarm:
    """One occasion on which the watch has had the bench made safe."""

    at_s: float
    securing: Securing | None = None
    outcome: Exception | None = None
    """A SafetyError is a trip, and an InstrumentError a fault. None until that is decided."""


class Alarms:
    """The alarms that the engine has yet to answer. While there is one, nothing is switched on."""

    def __init__(self, outputs: Outputs, latch: Latch, clock: Clock) -> None:
        self._outputs = outputs
        self._latch = latch
        self._clock = clock
        self._open: list[Alarm] = []
        self._known: set[Hashable] = set()  # the dangers that are latched, or being confirmed
        self._false_at_s: defaultdict[Hashable, list[float]] = defaultdict(list)
        self._lock = threading.Lock()

    def __bool__(self) -> bool:
        return bool(self._open)

    # For the watch

    def sound(self, finding: Finding) -> Alarm | None:
        """Have the bench made safe. Return an alarm to `decide`, unless the danger is known."""
        with self._lock:
            is_new = finding.identity not in self._known
            self._known.add(finding.identity)
        is_thermal = isinstance(finding, Overheating | Overcooling | UnaskedHeat)
        drain_s = _DRAIN_S if is_thermal else 0.0
        if is_new:
            return self._raise(drain_s)
        self._make_safe(drain_s)
        return None

    def decide(self, alarm: Alarm, finding: Finding, *, confirmed: bool) -> None:
        """Latch a trip for a danger that was confirmed, or that keeps coming back."""
        now_s = self._clock.monotonic()
        with self._lock:
            earlier = [at_s for at_s in self._false_at_s[finding.identity] if now_s - at_s < _DAY_S]
            if not confirmed and len(earlier) < _MOST_FALSE_ALARMS:
                self._false_at_s[finding.identity] = [*earlier, now_s]
                self._known.discard(finding.identity)
                alarm.outcome = FalseAlarm(finding.cause)
                return
        cause = finding.cause
        if not confirmed:
            cause += f", after {len(earlier)} such readings within a day"
        try:
            self._latch.set(cause)
        finally:
            alarm.outcome = SafetyError(cause)

    def report_fault(self, error: Exception) -> None:
        """Make the bench safe because the watch is blind or the stress is lost.

        A fault latches nothing, so it needs no second reading.
        """
        alarm = self._raise(_DRAIN_S)
        alarm.outcome = error

    # For the engine

    def first_decided(self) -> Alarm | None:
        """Return the oldest open alarm whose outcome is known."""
        with self._lock:
            return next((alarm for alarm in self._open if alarm.outcome is not None), None)

    def answered(self, alarm: Alarm) -> None:
        """Close an alarm that the engine has dealt with, and lift its inhibit."""
        with self._lock:
            self._open.remove(alarm)
        self._outputs.release(alarm)

    def rearm(self) -> None:
        """Release the latch and forget every danger, once an operator has cleared the trip."""
        self._latch.release()
        with self._lock:
            self._known.clear()
            self._false_at_s.clear()

    def _raise(self, drain_s: float) -> Alarm:
        """Open an alarm, inhibit the outputs, and begin to make the bench safe."""
        alarm = Alarm(self._clock.monotonic())
        with self._lock:
            self._open.append(alarm)
        self._outputs.inhibit(alarm)
        alarm.securing = self._make_safe(drain_s)
        return alarm

    def _make_safe(self, drain_s: float) -> Securing:
        securing = self._outputs.make_safe(open_relays_within_s=drain_s)
        if math.isinf(self._clock.speed):  # or else a stepped clock would run on ahead of it
            securing.wait_for(STRESS_OUTPUTS)
        return securing
