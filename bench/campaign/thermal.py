"""Steps the chamber up and down, and logs its climate. Every set point is the campaign's.

It sets the chamber through the owner of the outputs, reads it through the watch, and commits
through the journal.
"""

import math
import statistics

from bench.campaign import humidity
from bench.campaign.journal import Journal
from bench.rig.errors import InstrumentFault
from bench.rig.instruments import Rig, is_room
from bench.rig.outputs import Outputs
from bench.rig.waits import Cancel, Procedure, Wait
from bench.rig.watch import Watch
from bench.settings.campaign import Campaign
from bench.settings.phases import Phase
from bench.store.campaigns.records import Climate
from drivers.protocols import ChamberState

_LOG_EVERY_S = 300.0
_SPARE_S = 0.5  # so that rounding never shortens a settling time
_LONGEST_STEP_S = 6 * 3600.0
_SOAK_S = 900.0  # at least, for the units to follow the air, and for any dew on them to dry


class Thermostat:
    """Leads the chamber to a temperature in steps, settling at each.

    On a bench with no chamber, everything is at room temperature already.
    """

    def __init__(
        self,
        rig: Rig,
        outputs: Outputs,
        watch: Watch,
        journal: Journal,
        campaign: Campaign,
        cancel: Cancel,
    ) -> None:
        self._rig = rig
        self._outputs = outputs
        self._watch = watch
        self._journal = journal
        self._cancel = cancel
        self._phases = campaign.phases
        self._settings = campaign.thermal
        self._in_use = campaign.is_thermal
        self._poll_s = min(watch.every_s, _LOG_EVERY_S)
        self._logged_s = -math.inf
        self._hygrostat = humidity.Hygrostat(
            outputs,
            journal,
            rig.clock,
            self._read_while_set,
            campaign.thermal.humidity_tolerance_pct,
            self._poll_s,
            cancel,
        )
        self.forget()

    def forget(self) -> None:
        """Forget the set point, because the chamber was switched off or its past is unknown."""
        self._setpoint_c: float | None = None
        self._arrived_s: float | None = None
        self._hygrostat.is_on = False

    def read(self) -> ChamberState:
        """Read the chamber, and log its climate if that is due."""
        state = self._watch.read_chamber(self._cancel)
        now_s = self._rig.clock.monotonic()
        temperature_c = state.temperature_c
        if self._in_use and now_s - self._logged_s >= _LOG_EVERY_S:
            self._logged_s = now_s
            self._log_climate(state)
        if self._setpoint_c is not None and self._journal.progress.heated:
            at_rest = is_room(self._setpoint_c) and is_room(temperature_c)
            self._journal.update(heated=None if at_rest else self._journal.mark())
        return state

    def _log_climate(self, state: ChamberState) -> None:
        now = self._rig.clock.now()
        aging_h = round(self._journal.progress.aging_h, 6)
        setpoint_c = state.setpoint_c if state.running else None
        climate = Climate(now, aging_h, state.temperature_c, setpoint_c, state.humidity_pct)
        self._journal.batch.add(climate)

    def holds(self, state: ChamberState, target_c: float) -> bool:
        """Say whether the chamber runs, and is within tolerance of this temperature."""
        return state.running and abs(state.temperature_c - target_c) <= self._settings.tolerance_c

    def deviation(self, state: ChamberState, phase: Phase) -> str | None:
        """Say in words how the air differs from the phase's climate. None if in tolerance."""
        if phase.temperature_c is not None and not self.holds(state, phase.temperature_c):
            return f"{state.temperature_c:g} °C, not {phase.temperature_c:g} °C"
        if phase.humidity_pct is not None and not self._hygrostat.holds(state, phase.humidity_pct):
            return f"{humidity.in_words(state)}, not {phase.humidity_pct:g} %RH"
        return None

    def at_room(self) -> bool:
        """Read the chamber, and say whether it is at room temperature."""
        return self._rig.chamber is None or is_room(self.read().temperature_c)

    def to_room(self, *, rest: bool = False) -> Procedure:
        """Bring the units to room temperature and dry them. With `rest`, let them rest there."""
        if self._rig.chamber is None:
            return
        if self.at_room() and not (self._in_use and (rest or self._setpoint_c is not None)):
            return
        self._hygrostat.switch_off()
        yield from self.reach(self._settings.room_c)
        if self._units_may_be_wet:
            yield from self._hygrostat.dry_for_measuring()
            self._arrived_s = None  # the units dry only once the air has
            yield from self._stay(_SOAK_S, "drying")
        if rest:
            yield from self._stay(self._settings.settle_s + self._settings.rest_s, "resting")

    def to_climate_of(self, phase: Phase) -> Procedure:
        """Lead the chamber to the phase's climate. The units are warm before the air gets wet."""
        if phase.temperature_c is None:
            yield from self.to_room()
            return
        if self._hygrostat.is_on and not self.holds(self.read(), phase.temperature_c):
            self._hygrostat.switch_off()
            self._arrived_s = None
        yield from self.reach(phase.temperature_c)
        if phase.may_leave_dew:
            yield from self._stay(_SOAK_S, "settling")
        if phase.humidity_pct is not None:
            yield from self._hygrostat.reach(phase.humidity_pct)

    def reach(self, target_c: float) -> Procedure:
        """Lead the chamber to `target_c`, and settle at each step on the way."""
        settings = self._settings
        if self._setpoint_c is None:
            self._set(self._first_step_c(target_c))
        while (setpoint_c := self._setpoint_c) is not None and setpoint_c != target_c:
            yield from self._stay(settings.settle_s, "settling")
            next_c = self._next_step_c(setpoint_c, target_c)
            if next_c < setpoint_c and self._phase.humidity_pct and target_c == settings.room_c:
                yield from self._hygrostat.dry_for(next_c)
            self._set(next_c)
            yield from self._stay(settings.settle_s, "settling")
        yield from self._stay(0.0, "settling")

    @property
    def _phase(self) -> Phase:
        return self._phases[self._journal.progress.phase]

    @property
    def _units_may_be_wet(self) -> bool:
        """Whether the phase under way has left dew. Each earlier one ended with a drying."""
        return self._phase.may_leave_dew and self._journal.progress.aging_h > 0

    def _next_step_c(self, setpoint_c: float, target_c: float) -> float:
        distance_c = target_c - setpoint_c
        step_c = self._settings.step_c
        if abs(distance_c) <= step_c:
            return target_c
        return setpoint_c + math.copysign(step_c, distance_c)

    def _first_step_c(self, target_c: float) -> float:
        """Choose the first set point for a chamber whose past is unknown.

        The readings only choose among the usual steps, so that a restart makes no larger one.
        """
        room_c = self._settings.room_c
        phase_c = self._phase.temperature_c
        step_c = phase_c if target_c == room_c and phase_c is not None else room_c
        present_c = statistics.median(self.read().temperature_c for _ in range(3))
        direction = math.copysign(1, target_c - step_c)
        while step_c != target_c and direction * (present_c - step_c) > self._settings.tolerance_c:
            step_c = self._next_step_c(step_c, target_c)
        return step_c

    def _set(self, setpoint_c: float) -> None:
        if not is_room(setpoint_c):
            # Stored first, so that heat which goes on after a crash has a starting time.
            self._journal.update(heated=self._journal.mark())
            self._journal.commit()
        self._outputs.set_temperature(setpoint_c, self._cancel)
        self._setpoint_c = setpoint_c
        self._arrived_s = None

    def _read_while_set(self) -> ChamberState:
        """Read the chamber, and raise if it has stopped or has another set point than ours."""
        state = self.read()
        setpoint_c = self._setpoint_c or 0.0
        if not state.running or abs(state.setpoint_c - setpoint_c) > 1:
            raise InstrumentFault("chamber", f"it is no longer set to hold {setpoint_c:g} °C")
        return state

    def _stay(self, seconds: float, doing: str) -> Procedure:
        """Wait until the chamber has been within tolerance of its set point for this long."""
        clock = self._rig.clock
        setpoint_c = self._setpoint_c or 0.0
        give_up_s = clock.monotonic() + _LONGEST_STEP_S + seconds
        while True:
            state = self._read_while_set()
            now_s = clock.monotonic()
            if not self.holds(state, setpoint_c):
                self._arrived_s = None
            elif self._arrived_s is None:
                self._arrived_s = now_s
            left_s = math.inf if self._arrived_s is None else self._arrived_s + seconds - now_s
            if left_s <= (-_SPARE_S if seconds else 0.0):
                return
            if now_s > give_up_s:
                reason = f"it does not hold {setpoint_c:g} °C (now {state.temperature_c:g} °C)"
                raise InstrumentFault("chamber", reason)
            verb = "going to" if self._arrived_s is None else f"{doing} at"
            self._journal.show(f"chamber {verb} {setpoint_c:g} °C")
            if self._journal.batch:
                self._journal.commit()
            yield Wait(min(self._poll_s, left_s + 2 * _SPARE_S))
