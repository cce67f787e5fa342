"""Takes the operator through a tray: it polls the meter, and tells her what to do next.

It runs the analyzer, has the interlock prove the tray discharged, and commits through the journal.
"""

import logging
import math
from dataclasses import replace

from bench.campaign.desk import ask
from bench.campaign.station import Station
from bench.campaign.steps import characterize, leakage
from bench.campaign.steps.preparing import come_to_rest
from bench.campaign.tray.recording import Recorder
from bench.campaign.tray.state import POLLING, Cue, Tray
from bench.rig.contact import Contact
from bench.rig.errors import InstrumentFault
from bench.rig.waits import Procedure, Wait
from bench.settings.measuring import sweep_request
from drivers.errors import InstrumentError, SetupError
from drivers.protocols import Spectrum, SweepRequest

log = logging.getLogger("capbench")
_POLL_S = 0.2
_METER_TRIES = 3
_LEFT_ON_CLIP_S = 60.0
_LAST_CALL_S = 20.0  # after the last unit, in which she can still ask for any again


def read_tray(station: Station) -> Procedure:
    """Read every pending unit. Dropped at any wait, it goes on with the unit that is next."""
    journal = station.journal
    if journal.progress.open_tray is None:
        units = journal.progress.pending or ()
        for unit in units:  # first, since it charges them
            if unit not in journal.progress.leakages and leakage.can_be_read(station, unit):
                yield from leakage.take(station, unit)
        journal.update(tray=Tray(journal.progress.characterizations - 1, units), wired=None)
    yield from come_to_rest(station)
    yield from _have_it_discharged(station)
    yield from _Sitting(station).run()
    station.interlock.release_analyzer()


def _have_it_discharged(station: Station) -> Procedure:
    """Ask her to discharge the tray, and again after a pause, a restart or a long silence.

    Only the first request alerts.
    """
    journal = station.journal
    tray = journal.progress.tray
    assert tray
    if tray.announced and journal.progress.wired and station.interlock.tray_is_safe():
        return
    journal.update(tray=replace(tray, announced=True, cue="unclip"))

    def ask_her(request: str, *, afresh: bool = False) -> Procedure:
        return ask(journal, request, afresh=afresh, alert=not tray.announced)

    positions = [station.campaign.position_of[unit] for unit in tray.units]
    yield from station.interlock.open_tray(positions, ask_her)


class _Sitting:
    """Reads units for as long as one confirmation of the tray's discharge holds."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._journal = station.journal
        self._recorder = Recorder(station)
        self._contact = Contact()
        self._failures = 0
        self._read_at_s = station.clock.monotonic()
        self._call_back_at_s = self._read_at_s + _LEFT_ON_CLIP_S

    def run(self) -> Procedure:
        """Poll until the tray is done, or its discharge has to be confirmed again."""
        station = self._station
        self._cue("unclip")  # whatever is on the clip now may be any unit
        expected = self._next_unit
        while station.interlock.tray_is_safe() and not self._is_done():
            if self._tray.kept:
                self._recorder.keep_held()
                self._move_on()
            if self._next_unit != expected:
                self._move_on()
                expected = self._next_unit
            self._try_to_poll()
            yield Wait(_POLL_S)

    @property
    def _tray(self) -> Tray:
        tray = self._journal.progress.tray
        assert tray
        return tray

    @property
    def _next_unit(self) -> str | None:
        return next(iter(self._journal.progress.pending or ()), None)

    def _is_done(self) -> bool:
        if self._next_unit or self._tray.cue == "unclip":
            return False
        return self._station.clock.monotonic() - self._read_at_s >= _LAST_CALL_S

    def _move_on(self) -> None:
        """Turn to the next unit. What is on the clip must come off first."""
        self._read_at_s = self._station.clock.monotonic()
        self._station.interlock.tray_is_attended()
        self._cue("unclip")

    def _try_to_poll(self) -> None:
        """Poll, and bear a few failures: a meter may give no usable point while the clip closes."""
        try:
            self._poll()
        except InstrumentError as error:
            self._failures += 1
            if isinstance(error, SetupError) or self._failures >= _METER_TRIES:
                raise
            self._contact = Contact()

    def _poll(self) -> None:
        """Check the clip, and then measure its unit or give the operator her next cue."""
        station = self._station
        unit = self._next_unit
        position = station.campaign.position_of[unit or self._tray.units[-1]]
        request = sweep_request(station.campaign, position)
        is_wanted = unit is not None and self._tray.cue != "unclip"
        station.rig.clipped_by_hand(position if is_wanted else None)
        self._check_contact(request)
        self._watch_the_clip()
        if self._tray.cue == "unclip":
            if self._contact.is_open:
                self._cue("clip")
        elif unit is None:
            return
        elif self._is_ready(unit):
            self._measure(unit, request)
        elif self._contact.is_restless and self._tray.cue != "unsteady":
            self._cue("unsteady")

    def _is_ready(self, unit: str) -> bool:
        if self._contact.is_open:
            return self._tray.declared_open == unit
        return self._contact.is_steady

    def _watch_the_clip(self) -> None:
        """Call her back, once, to a part that she has left on the meter."""
        now_s = self._station.clock.monotonic()
        if self._contact.is_open:
            self._failures = 0
            self._call_back_at_s = now_s + _LEFT_ON_CLIP_S
        elif now_s >= self._call_back_at_s:
            self._call_back_at_s = math.inf
            message = "Take the part off the meter and short it. On the clip it charges up again"
            self._journal.event("warning", "left_on_clip", message)
            self._journal.commit()

    def _check_contact(self, request: SweepRequest) -> None:
        """Measure at the frequency of the ESR alone, where a poor contact shows most."""
        campaign = self._station.campaign
        assert campaign.spots
        spectrum = self._sweep(request.at_spots([campaign.spots.esr_hz]))
        self._contact.add(spectrum, campaign.part_at(request.position).capacitance_f)

    def _measure(self, unit: str, request: SweepRequest) -> None:
        """Measure the unit. It counts only if the contact is the same before, during and after."""
        station = self._station
        if not station.thermostat.at_room():
            raise InstrumentFault("chamber", "it has left room temperature")
        started_at = station.clock.now()
        was_open = self._contact.is_open
        measured = self._sweep(request)
        self._failures = 0
        self._check_contact(request)
        if was_open:
            has_held = self._contact.is_open
        else:
            has_held = self._contact.is_steady and self._contact.agrees_with(measured)
        if not has_held:
            self._contact.distrust()
            return
        attempt = self._recorder.next_attempt(unit)
        notes = characterize.temperature_notes(station, unit, attempt)
        self._journal.update(tray=replace(self._tray, cue="unclip"))
        self._recorder.record(
            characterize.as_stored(station, unit, attempt, request, measured, started_at, notes)
        )
        self._cue("unclip")

    def _sweep(self, request: SweepRequest) -> Spectrum:
        station = self._station
        return station.rig.sweep(request, lambda done: not station.watch.alarms, station.cancel)

    def _cue(self, cue: Cue) -> None:
        """Tell the operator what to do. The store is written only when that changes."""
        journal = self._journal
        if cue != "unsteady":
            self._contact = Contact()
        journal.update(tray=replace(self._tray, cue=cue))
        instruction = self._tray.instruction(self._next_unit)
        if cue != "unclip":
            log.info("%s", instruction)
        journal.show(POLLING + instruction)
