"""The aging step: applies a phase's stress, verifies it with samples, and counts the hours.

It switches through the station's interlock and thermostat, reads through the watch, and commits
hours and captures through the journal. Time counts only once a sample has verified the stress.
"""

import math
from dataclasses import asdict, replace
from datetime import datetime

from bench.analysis.measuring.transients import read_capture
from bench.campaign import plan
from bench.campaign.station import Station
from bench.campaign.steps import attended, defects, ripple
from bench.rig import voltages
from bench.rig.tasks import Task
from bench.rig.waits import Interrupted, Procedure, Wait
from bench.settings.measuring import capture_shape
from bench.store.measured.raw import StoredCapture
from drivers.errors import InstrumentError
from drivers.protocols import Capture, DcLevel, SquareWave, Voltage

_GAP_S = 120.0  # a sample this much overdue means that the PC slept or froze
_LONGEST_SAMPLE_S = 60.0
_CALL_S = 10.0  # between two samples, while the operator is being called
_LEAST_OVERRUN_H = 0.5  # that moves the ends of the later phases
_FEWEST_POINTS = 8  # of a sample that is shortened to end on time


class _CutShort(Exception):
    """A sample ended early, with the stress still on. The next one counts its time."""


def age(station: Station, step: plan.Age) -> Procedure:
    """Age for one interval of the watch, ending no later than the next thing that is due.

    If the stress is not on yet, this only applies it, and the plan is asked again.
    """
    wave = step.phase.voltage  # a group's own differs only in its level
    station.outages.try_those_due(station.cancel)
    if not _under_stress(station):
        raise InstrumentError("every source that still has units to feed is out")
    if not _is_applied(station):
        yield from _apply(station)
        return
    uncounted_s = station.stopwatch.uncounted_s()
    left_s = step.seconds - uncounted_s
    sample_s, every_s = _pace_of_samples(station, wave)
    pause_s = min(every_s - uncounted_s, left_s) - sample_s
    pause_s = min(pause_s, _until_capture_s(station, wave, left_s) - uncounted_s)
    if station.suspects:  # a second sample has to confirm the defect
        pause_s = 0.0

    # A sample that would run past the due time is left out, so the stress ends on time.
    is_brief = left_s < min(sample_s, station.watch_s)
    yield Wait(max(left_s if is_brief else pause_s, 0.0))
    is_overdue = station.stopwatch.uncounted_s() > station.watch_s + _GAP_S * _pace(station)
    if is_brief and not is_overdue:
        station.stopwatch.count()
        return
    left_s = step.seconds - station.stopwatch.uncounted_s()
    _verify_and_count(station, left_s, observed=not is_overdue)


def withdraw(station: Station) -> Procedure:
    """End the electrical stress and the counting, and drain the units. A chamber stays as it is.

    The tray comes out of a manual oven. A stress by hand counts until the operator has ended it.
    """
    if attended.must_call_first(station):
        yield from _age_until_she_comes(station)
        yield from _switch_off(station)
    yield from attended.end_stress(station)
    yield from _switch_off(station)


def _age_until_she_comes(station: Station) -> Procedure:
    """Call the operator to the bench, and go on aging until she answers."""
    if not _is_applied(station):
        return
    station.hands.call(attended.CALL)
    while station.hands.request and _is_applied(station):
        station.journal.show("aging, and waiting for the operator", "waiting")
        for wait in age(station, plan.Age(station.phase, _CALL_S)):
            yield replace(wait, idle=True)


def _switch_off(station: Station) -> Procedure:
    """Switch off the electrical stress that capbench can switch, and drain the units."""
    if station.aging is not None:
        # Stored first, so that a crash after the source stops loses no hours.
        station.stopwatch.count()
        station.journal.commit()
        station.interlock.source_off()
        station.stopwatch.stop()
        station.aging = None
        station.journal.display.activity = "ending the stress"
        station.journal.commit()
    if station.journal.progress.energized:
        station.interlock.source_off()
        station.journal.update(energized=None)
        station.journal.commit()
    station.hands.note_idle_heat()
    if station.rig.sources and not station.rig.on_by_hand:
        units = station.bench.feeds.apart_from(station.outages.lost, station.campaign.position_of)
        yield from station.interlock.discharge(list(units.values()))


def next_phase(station: Station, step: plan.NextPhase) -> Procedure:
    """End the stress, and move the progress on to the next phase."""
    yield from withdraw(station)
    journal = station.journal
    # A phase that ran long while nobody watched must not shorten the next.
    if step.overrun_h > _LEAST_OVERRUN_H:
        key = f"overrun_{plan.counter_of(station.phase)}"
        journal.update(**{key: getattr(journal.progress, key) + step.overrun_h})
    journal.update(phase=journal.progress.phase + 1, nearest_rul_h=None)
    index = journal.progress.phase
    message = f"Phase {index + 1} begins: {station.campaign.describe_phase(index)}"
    journal.event("info", "phase", message)
    journal.commit()


def _under_stress(station: Station) -> dict[str, int]:
    """Return the units that get all of the phase's stress, and whose hours therefore count."""
    return station.fed if station.phase.voltage else station.stressed


def _is_applied(station: Station) -> bool:
    """Say whether this process has set up the present phase, for the present units."""
    return station.aging == (station.journal.progress.phase, tuple(_under_stress(station)))


def _outputs_for(station: Station, units: dict[str, int]) -> dict[str, SquareWave | DcLevel]:
    """Return what each source gives in the phase under way."""
    return {
        load.source: load.output(station.bench, voltage)
        for load in station.loads(units)
        if (voltage := station.voltage_of(load))
    }


def _apply(station: Station) -> Procedure:
    """Wire the units, reach the climate, switch the stress on, and start to count."""
    journal = station.journal
    phase = station.phase
    units = _under_stress(station)
    unfed = [unit for unit in station.stressed if unit not in units]
    outputs = _outputs_for(station, units)
    by_hand = attended.tasks_for(station, list(units), outputs)
    if attended.is_in_the_way(station, by_hand):
        yield from withdraw(station)
    elif station.aging is not None or journal.progress.energized:
        yield from _switch_off(station)
    journal.update(leakages={})
    station.rested = False
    station.suspects = {}

    yield from _set_up(station, units, by_hand)
    if ripples := ripple.wanted(station, units):
        # The DC comes first, and is not counted until the ripple is on too.
        journal.show("charging the units")
        station.interlock.source_on(outputs)
        if not (yield from ripple.await_charge(station, units)):
            return

    # The intent is stored first: after a crash, a running source then has a starting time.
    _start_counting(station, unfed)
    if phase.voltage:
        if ripples:
            station.interlock.ripple_on(ripples)
        else:
            station.interlock.source_on(outputs)
        station.stopwatch.start("aging_h", unfed, stated=station.rests_on_word)
    station.aging = (journal.progress.phase, tuple(units))
    _verify_and_count(station, 0.0, observed=True)


def _set_up(station: Station, units: dict[str, int], by_hand: list[Task]) -> Procedure:
    """Wire the units, reach the phase's climate, and have the operator do her part."""
    phase = station.phase
    shorted = station.journal.progress.tray is not None
    yield from station.interlock.wire_for_aging(
        units, electrical=phase.voltage is not None, caller_asks=bool(by_hand), shorted=shorted
    )
    yield from attended.wire_before_heating(station, by_hand)
    if station.rig.chamber:
        yield from station.thermostat.to_climate_of(phase)
    elif phase.temperature_c is None:
        yield from attended.let_cool(station)
    yield from attended.start(station, by_hand, is_stress=True)


def _start_counting(station: Station, unfed: list[str]) -> None:
    """Start the phase's counter, and commit that by showing the new activity."""
    journal = station.journal
    phase = station.phase
    station.hands.end_idle_heat(journal.mark())
    station.stopwatch.count()  # a stress by hand has begun already
    journal.require_stored()
    station.stopwatch.start(plan.counter_of(phase), unfed, stated=station.rests_on_word)
    journal.display.activity = None  # so that `show` finds a change, and commits
    stresses = station.campaign.describe_phase(journal.progress.phase)
    journal.show("resting" if phase.kind == "rest" else f"aging at {stresses}")


def _verify_and_count(station: Station, left_s: float, observed: bool) -> None:
    """Count the time since the last sample, if a new one finds the conditions still right.

    The stress is to end in `left_s`. The time was `observed` unless this sample is overdue.
    """
    journal = station.journal
    phase = station.phase
    wave = phase.voltage
    if station.rig.chamber:
        air = station.thermostat.read()
        if deviation := station.thermostat.deviation(air, phase):
            _stop_out_of_tolerance(station, deviation)
            return
    try:
        captures = _sample_voltages(station, wave, left_s) if wave else []
    except _CutShort:
        return
    ripple.verify(station)

    observed = observed or attended.is_unwatched(station)  # those hours are labelled as stated
    hours = station.stopwatch.count(observed=observed)
    if not observed and phase.kind != "rest":
        message = f"Nothing watched the bench for {hours:.2f} h. The stress went on, and is counted"
        journal.event("warning", "unobserved", message, unobserved_h=hours)
    if wave is None or station.watch.stress.is_seen:
        station.working_again()
        station.hands.take_back_lapsed()
        station.outages.end_those_tried()
    journal.commit()
    if captures:
        journal.batch.add(*(fit for capture in captures for fit in read_capture(capture)))
        journal.commit()


def _stop_out_of_tolerance(station: Station, deviation: str) -> None:
    """End the voltage and the count, until the chamber has the phase's climate again."""
    station.interlock.source_off()
    station.aging = None
    hours = station.stopwatch.stop_in_doubt()
    message = f"The chamber is at {deviation}. Aging hours stand still until it is back"
    station.journal.event("warning", "out_of_tolerance", message, uncertain_h=hours)
    station.journal.commit()


def _sample_voltages(station: Station, wave: Voltage, left_s: float) -> list[StoredCapture]:
    """Take a sample, or a capture if one is due, and judge the units by it.

    Returns the captures that it has added to the journal's batch.
    """
    journal = station.journal
    if station.rig.daq is None:
        defects.verify_without_daq(station)
        return []
    aging_h = journal.progress.aging_h + station.stopwatch.uncounted_s() / 3600
    due = aging_h > journal.progress.next_capture_h - plan.SAME_H
    keep = False
    rate_hz, samples = sample_shape(station, wave)
    if due and isinstance(wave, SquareWave) and _capture_fits(station, wave, left_s):
        keep = True
        rate_hz, samples = capture_shape(station.campaign, station.bench, wave)
    elif left_s > 0:  # so that the stress ends on time
        samples = max(min(samples, math.floor(left_s * rate_hz + 1e-3)), _FEWEST_POINTS)
    started_at = station.clock.now()
    capture = _capture(station, (rate_hz, samples))
    # Before the units are judged: the capture that shows a defect is worth having.
    stored = _keep(station, capture, aging_h, started_at) if keep else []
    defects.judge_units(station, capture, left_s)
    return stored


def _keep(
    station: Station, capture: Capture, aging_h: float, started_at: datetime
) -> list[StoredCapture]:
    """Add one capture for each source to the batch, at the age of its units, and return them."""
    journal = station.journal
    circuit = {"resistance_ohm": station.bench.file.circuit.resistance_ohm}
    stored = []
    for source, wave in station.outputs.expected.stress.voltages.items():
        share = station.bench.feeds.named(source).share_of(capture)
        traces = {
            unit: share.positions[position]
            for unit, position in station.fed.items()
            if position in share.positions
        }
        missed_h = min(journal.progress.missed_h.get(unit, 0.0) for unit in traces)
        stored.append(
            StoredCapture(
                journal.progress.captures,
                round(aging_h - missed_h, 6),
                started_at,
                station.rig.identities["daq"],
                capture.rate_hz,
                share.source,
                traces,
                asdict(wave) | circuit,
            )
        )
        journal.update(captures=journal.progress.captures + 1)
    journal.batch.add(*stored)
    journal.update(next_capture_h=plan.next_multiple(aging_h, station.campaign.capture.every_h))
    return stored


def _capture(station: Station, shape: tuple[float, int]) -> Capture:
    """Read the voltages of the units under stress, or raise _CutShort.

    A long capture gives way to an operator, and to a chamber that has left its tolerance.
    """
    watch = station.watch

    def go_on() -> bool:
        air = watch.air
        return air is None or station.thermostat.deviation(air, station.phase) is None

    try:
        with station.interruptions.yielding_to("pause", "stop", "characterize", "retire"):
            return watch.capture(list(station.fed.values()), shape, station.cancel, go_on)
    except Interrupted:
        if watch.alarms:
            raise
        raise _CutShort from None


def sample_shape(station: Station, wave: Voltage) -> tuple[float, int]:
    """Return the rate and the number of points of a sample that verifies this stress."""
    if not isinstance(wave, SquareWave):
        return voltages.SHORT_SAMPLE
    longest_s = max(_LONGEST_SAMPLE_S, station.watch_s)
    rate_hz, _ = capture_shape(station.campaign, station.bench, wave)
    return voltages.sample_shape(wave, rate_hz, longest_s)


def _pace_of_samples(station: Station, wave: Voltage | None) -> tuple[float, float]:
    """Return how long a sample takes, and how often one is due.

    Samples that are shorter than a period come often enough to miss no level.
    """
    if wave is None or station.rig.daq is None:
        return 0.0, station.watch_s
    rate_hz, samples = sample_shape(station, wave)
    seconds = samples / rate_hz
    every_s = station.watch_s
    if isinstance(wave, SquareWave) and seconds * wave.frequency_hz < 1:
        every_s = min(every_s, voltages.shortest_level_s(wave) / 4)
    return seconds, every_s


def _until_capture_s(station: Station, wave: Voltage | None, left_s: float) -> float:
    """Return the time from the last count to the next capture; infinite if none can be taken."""
    if not (isinstance(wave, SquareWave) and station.rig.daq):
        return math.inf
    progress = station.journal.progress
    seconds = (progress.next_capture_h - progress.aging_h) * 3600
    if seconds > 0 or _capture_fits(station, wave, left_s):
        return seconds
    return math.inf


def _capture_fits(station: Station, wave: SquareWave, left_s: float) -> bool:
    return left_s >= station.campaign.capture.periods / wave.frequency_hz


def _pace(station: Station) -> float:
    """Return the factor on `_GAP_S`. A fast simulation turns a real moment into a long delay."""
    return max(station.watch_s / 120, 1.0)
