"""What every step works with: one campaign on one bench.

The `Station` builds the parts through which a step reaches the instruments and the store, and says
which units are in which state.
"""

import threading
from collections.abc import Iterable
from functools import partial
from typing import Literal

from bench.campaign import plan
from bench.campaign.desk import ask
from bench.campaign.hands import Hands
from bench.campaign.interruptions import Interruptions
from bench.campaign.journal import Journal
from bench.campaign.live import LiveTrace
from bench.campaign.outages import Outages
from bench.campaign.stopwatch import Stopwatch
from bench.campaign.thermal import Thermostat
from bench.rig.instruments import Rig
from bench.rig.interlock import Interlock
from bench.rig.latch import Latch
from bench.rig.outputs import Expectation, Outputs
from bench.rig.waits import Cancel
from bench.rig.watch import Watch
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.discharge import Discharge
from bench.settings.loads import Load, loads_of
from bench.settings.phases import Phase
from bench.store.campaigns.records import Decision
from drivers.protocols import Dc, DcLevel, Voltage


class Station:
    """One campaign on one bench, and what its steps remember between two wakes.

    It belongs to the engine's thread. Nothing in it outlives the process: what must, is in the
    journal's progress.
    """

    def __init__(
        self,
        campaign: Campaign,
        bench: Bench,
        rig: Rig,
        journal: Journal,
        latch: Latch,
        signalled: threading.Event,
    ) -> None:
        """Build the parts, without switching anything. `signalled` is set to end the process."""
        self.campaign = campaign
        self.bench = bench
        self.rig = rig
        self.journal = journal
        self.latch = latch
        self.clock = rig.clock
        self.safety = bench.file.safety
        self.stopwatch = Stopwatch(journal)
        self._loads: tuple[tuple[str, ...], list[Load]] = ((), [])

        discharge = Discharge.of(campaign, bench)
        draining_s = discharge.time_constant_s(len(campaign.units))
        self.outputs = Outputs(rig, self.safety, draining_s, self._left_on())
        self.hands = Hands(rig, self.outputs, journal, self.stopwatch)
        self.outages = Outages(rig, self.outputs, journal)
        self.watch = Watch(rig, self.outputs, latch, campaign, self.safety)
        self.watch_s = self.watch.every_s
        """The bench time between two polls, which is also the pace of the steps' samples."""
        live = LiveTrace(self.watch, journal, campaign)
        self.interruptions = Interruptions(journal, rig, self.watch, live, signalled)
        self.cancel: Cancel = self.interruptions.check
        """For every call to an instrument that a step makes."""
        self.interlock = Interlock(
            rig, self.outputs, self.safety, discharge, partial(ask, journal), self.cancel
        )
        self.thermostat = Thermostat(rig, self.outputs, self.watch, journal, campaign, self.cancel)

        self.aging: tuple[int, tuple[str, ...]] | None = None
        """The phase and the units whose conditions this process has set up and is counting."""
        self.rested = False
        """Whether the units are unstressed, at room temperature and ready for the analyzer."""
        self.suspects: dict[int, str] = {}
        """The positions that seemed "shorted" or "open" in the last sample."""
        self.search_due_h = 0.0
        """Under DC, the aging hours at which the defects that no sample shows are next sought."""

    @property
    def phase(self) -> Phase:
        return self.campaign.phases[self.journal.progress.phase]

    @property
    def rests_on_word(self) -> bool:
        """Whether some of the phase's stress is measured by nothing, so its hours are stated."""
        phase = self.phase
        if phase.temperature_c is not None and "chamber" in self.bench.manual:
            return True
        if phase.ripple_a is not None and self.bench.has_ripple_by_hand:
            return True
        is_read_back = isinstance(phase.voltage, Dc) and self.bench.reads_voltage_back
        return phase.voltage is not None and not (self.rig.daq or is_read_back)

    @property
    def serving(self) -> dict[str, int]:
        """The units in service, with their positions."""
        units = plan.in_service(self.campaign, self.journal.progress)
        return self._with_positions(units)

    @property
    def stressed(self) -> dict[str, int]:
        """The units in service without the controls, with their positions."""
        units = plan.under_test(self.campaign, self.journal.progress)
        return self._with_positions(units)

    @property
    def fed(self) -> dict[str, int]:
        """The stressed units without those whose source is out, with their positions."""
        return self.bench.feeds.apart_from(self.outages.out, self.stressed)

    @property
    def within_reach(self) -> dict[str, int]:
        """The units in service that can be drained and measured: their source answers."""
        return self.bench.feeds.apart_from(self.outages.lost, self.serving)

    @property
    def sources_in_use(self) -> set[str]:
        return {load.source for load in self.loads(self.stressed)}

    def loads(self, units: Iterable[str]) -> list[Load]:
        """Group these units by what feeds them. The last answer is kept for the next sample."""
        if (names := tuple(units)) != self._loads[0]:
            self._loads = (names, loads_of(self.campaign, self.bench, names))
        return self._loads[1]

    def voltage_of(self, load: Load) -> Voltage | None:
        """Return what the phase under way gives these units."""
        return load.campaign.phases[self.journal.progress.phase].voltage

    def _with_positions(self, units: Iterable[str]) -> dict[str, int]:
        position_of = self.campaign.position_of
        return {unit: position_of[unit] for unit in units}

    def _left_on(self) -> Expectation:
        """Return what an earlier runner may have left on: the stress, or the rated voltage."""
        voltages: dict[str, Voltage] = {}
        if self.journal.progress.energized:
            loads = sorted(self.loads(self.campaign.units), key=lambda load: load.rated.voltage_v)
            voltages = {load.source: load.rated for load in loads}
        else:
            for load in self.loads(self.stressed):
                if voltage := self.voltage_of(load):
                    voltages[load.source] = voltage
        for role, statement in self.journal.progress.by_hand.items():
            if isinstance(level := statement.task.output, DcLevel) and statement.state != "off":
                voltages[role] = Dc(level.voltage_v)
        return Expectation.left_on(voltages, self.phase.temperature_c)

    def isolate(self, unit: str, defect: str) -> None:
        """Take a unit out of service as failed, for a short or an open seen under stress."""
        journal = self.journal
        if self._take_out(unit, "isolate", defect):
            journal.update(failed=(*journal.progress.failed, unit))
            journal.event("warning", "unit_failed", f"{unit} has failed: {defect}", unit)
        journal.event("info", "unit_removed", f"{unit} is out of service: {defect}", unit)

    def retire(self, unit: str) -> None:
        """Take a unit out of service at an operator's wish."""
        self._take_out(unit, "retire", "retired by an operator")

    def _take_out(self, unit: str, kind: Literal["isolate", "retire"], why: str) -> bool:
        """Take a unit out of service, and return whether it was working until now.

        One that had failed before keeps that status.
        """
        journal = self.journal
        progress = journal.progress
        pending = progress.pending and tuple(other for other in progress.pending if other != unit)
        journal.update(removed=(*progress.removed, unit), pending=pending)
        hours = round(progress.age_h(unit), 6)
        journal.batch.add(Decision(unit, kind, None, hours, why))
        if unit in progress.failed:
            journal.batch.update_unit(unit, in_service=False)
            return False
        status = "retired" if kind == "retire" else "failed"
        journal.batch.update_unit(
            unit, in_service=False, status=status, reason=why, ended_aging_h=hours
        )
        return True

    def working_again(self) -> None:
        """End the fault on show, if there is one.

        Call it after real work has succeeded: answering a query is no proof of a repair.
        """
        display = self.journal.display
        if display.alarm and display.alarm != self.outages.alarm:
            self.journal.event(
                "info", "recovered", f"Running again after: {display.alarm}", alert=True
            )
            display.alarm = self.outages.alarm
            display.state = "fault" if display.alarm else "running"
