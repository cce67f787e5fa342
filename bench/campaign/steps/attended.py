"""The steps of a stress that the operator starts and ends by hand.

They decide what she is asked and when, and wait for her while the hours are counted. `hands` keeps
the requests and her answers. These steps may switch capbench's own source off and read the
instruments. On a bench with no manual instrument they do nothing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bench.campaign import plan
from bench.campaign.progress import Mark
from bench.campaign.station import Station
from bench.rig import charge, tasks, voltages
from bench.rig.outputs import SafeState
from bench.rig.tasks import OVEN, RIPPLE, TRAY, WIRING, Task
from bench.rig.waits import Procedure, Wait
from bench.settings.ripples import ripples_of
from drivers.protocols import DcLevel, SquareWave

_DEW_DRIES_S = 3600.0  # on a tray that has come out of a cold or a humid chamber
# The sentences that open a request
_FIRST = "The first readings come before any stress."
_TIME_TO_END = "It is time to end the stress."
PAUSE = "The campaign is to pause."
CALL = (
    "It is time to end the stress, which goes on until you are at the bench. Touch nothing yet: "
    "capbench first switches its own source off."
)


def tasks_for(
    station: Station, units: Sequence[str], outputs: Mapping[str, SquareWave | DcLevel]
) -> list[Task]:
    """List what the operator has to do for the phase under way, in order.

    `outputs` is what each source is to give.
    """
    heat_c = station.phase.temperature_c
    wanted = []
    if heat_c is not None and OVEN in station.bench.manual:
        wanted += [tasks.oven(heat_c), tasks.tray(heat_c, station.phase.humidity_pct)]
    wanted += supply_tasks(station, outputs)
    ripples = ripples_of(station.loads(units), station.journal.progress.phase)
    if ripples and station.bench.has_ripple_by_hand:
        wanted.append(tasks.ripple(ripples, station.stressed))
    if wanted and station.rig.switch is None:
        shorted = station.journal.progress.tray is not None
        wanted.insert(0, tasks.wiring(units, electrical=bool(outputs), shorted=shorted))
    return wanted


def supply_tasks(station: Station, outputs: Mapping[str, SquareWave | DcLevel]) -> list[Task]:
    """List the tasks of switching on the manual sources among these."""
    manual = station.rig.manual_sources
    return [tasks.supply(role, output) for role, output in outputs.items() if role in manual]


def is_in_the_way(station: Station, wanted: Sequence[Task]) -> bool:
    """Say whether she has to end something before these can start, or is being asked to."""
    request = station.hands.request
    if request and request.ends and not request.lapses:
        return True
    stressing = station.hands.stressing
    if station.rig.switch and any(task.name == RIPPLE for task in stressing):
        return True  # a relay that closed on it would reverse a unit that is not yet charged
    return any(task not in wanted for task in stressing)


def is_wholly_by_hand(station: Station) -> bool:
    """Say whether the phase's stress needs nothing that capbench switches, and so outlives it."""
    phase = station.phase
    rig = station.rig
    if _has_own_source(station) or (phase.voltage and rig.switch):
        return False
    if phase.temperature_c is not None:
        return OVEN in station.bench.manual
    return phase.voltage is not None


def _has_own_source(station: Station) -> bool:
    """Say whether capbench itself switches the voltage of the phase under way, or its ripple."""
    phase = station.phase
    if phase.voltage is None:
        return False
    has_own_ripple = phase.ripple_a is not None and station.rig.ripple is not None
    return has_own_ripple or not station.rig.manual_sources


def is_unwatched(station: Station) -> bool:
    """Say whether her word is all that there is to the phase's stress."""
    return is_wholly_by_hand(station) and not (station.phase.voltage and station.rig.daq)


# Starting


def wire_before_heating(station: Station, wanted: Sequence[Task]) -> Procedure:
    """Have her load a chamber that capbench heats. Otherwise one later request does for all."""
    if station.rig.chamber and station.phase.temperature_c is not None:
        yield from start(station, [task for task in wanted if task.name == WIRING])


def start(station: Station, wanted: Sequence[Task], *, is_stress: bool = False) -> Procedure:
    """Have her do those of these tasks that she has not done, and wait for her.

    `is_stress` says that they complete the phase's stress.
    """
    missing = [task for task in wanted if not station.hands.has_done(task)]
    if not missing:
        return
    if any(task.name == TRAY for task in missing):  # nobody knows what became of the oven since
        missing = [task for task in wanted if task in missing or task.name == OVEN]
    for task in missing:
        station.outputs.permit_by_hand(task, station.cancel)
    station.hands.ask_to_start(missing, counts=is_stress and not _has_own_source(station))
    yield from _await_answer(station)


# Ending


def must_call_first(station: Station) -> bool:
    """Say whether capbench's own source has to stay on until she comes, as the rest does."""
    return _has_own_source(station) and bool(station.hands.stressing)


def end_stress(station: Station) -> Procedure:
    """Have her switch the supplies off and take the tray out. The hours count until she has."""
    hands = station.hands
    unwanted = hands.stressing
    if unwanted and not plan.needs_heat_again(station.campaign, station.journal.progress):
        unwanted = hands.under_way
    lead = _TIME_TO_END if station.journal.progress.characterizations else _FIRST
    yield from _end(station, lead, unwanted)


def end_everything(station: Station, lead: str) -> Procedure:
    """Have her end every task that is under way. `lead` is the sentence that says why."""
    yield from _end(station, lead, station.hands.under_way)


def _end(station: Station, lead: str, unwanted: Sequence[Task]) -> Procedure:
    if not any(task.end for task in unwanted):
        station.hands.forget(unwanted)
        return
    station.interlock.source_off()  # from here on, the watch does not miss a voltage that goes
    station.hands.note_idle_heat()
    station.hands.ask_to_end(lead, unwanted)
    yield from _await_answer(station)


def let_cool(station: Station) -> Procedure:
    """Wait for a tray from a manual oven to cool. Nothing measures it, so it gets its time."""
    while (left_s := _cooling_left_s(station)) > 1e-3:
        station.journal.show("the tray cools to room temperature")
        yield Wait(min(left_s, station.watch_s))


def at_rest_since(station: Station) -> Mark | None:
    """Since when the units have been cool and without voltage, if her word alone tells that."""
    rig = station.rig
    has_own_source = station.campaign.is_electrical and not rig.manual_sources
    if has_own_source or (rig.chamber and station.campaign.is_thermal):
        return None
    moments = [mark for role in rig.manual_sources if (mark := station.hands.ended(role))]
    if taken_out := station.hands.ended(TRAY):
        moments.append(taken_out.later(_cooling_s(station)))
    return max(moments, key=lambda mark: mark.at, default=None)


def _cooling_s(station: Station) -> float:
    cooling_s = station.campaign.thermal.settle_s + station.campaign.thermal.rest_s
    return max(cooling_s, _DEW_DRIES_S) if station.phase.may_leave_dew else cooling_s


def _cooling_left_s(station: Station) -> float:
    if (taken_out := station.hands.ended(TRAY)) is None:
        return 0.0
    return _cooling_s(station) - 3600 * station.stopwatch.hours_since(taken_out)


# While the bench goes safe


def as_she_left_it(station: Station, safe: SafeState) -> SafeState:
    """Return what is known to be off, once the manual instruments are counted in.

    An open request no longer starts the count, if capbench's own part of the stress is now off.
    """
    rig = station.rig
    names = {task.name for task in station.hands.under_way}
    is_isolated = rig.switch is not None and all(each.role != "switch" for each in safe.failures)
    if names & rig.manual_sources and not is_isolated:
        safe = replace(safe, voltage_off=False)
    if TRAY in names:
        safe = replace(safe, heat_off=False)
    request = station.hands.request
    if request and request.counts and not is_wholly_by_hand(station):
        station.journal.update(request=replace(request, counts=False))
    return safe


# Waiting for her


def wait(station: Station) -> Procedure:
    """Wait until she has answered, and leave the display as it is."""
    yield from station.hands.wait(station.watch_s, lambda: _keep_count(station))


def _await_answer(station: Station) -> Procedure:
    station.journal.show("waiting for the operator", "waiting")
    yield from wait(station)
    station.journal.show(None)


def _keep_count(station: Station) -> None:
    """Count the hours while she is awaited, unless an instrument shows that the stress ended."""
    if station.journal.progress.counting is None:
        return
    if _seems_to_go_on(station):
        station.stopwatch.count()
        return
    hours = station.stopwatch.stop_in_doubt()
    station.aging = None
    station.hands.note_idle_heat()
    message = "The stress is seen to have ended, so the aging hours stand still"
    station.journal.event("info", "stress_ended", message, uncertain_h=hours)


def _seems_to_go_on(station: Station) -> bool:
    rig = station.rig
    if rig.chamber and station.thermostat.deviation(station.thermostat.read(), station.phase):
        return False
    if rig.daq is None:
        return True
    for load in station.loads(station.fed):
        if voltage := station.voltage_of(load):
            capture = charge.short_sample(rig, [min(load.units.values())], station.cancel)
            try:
                voltages.check_levels(capture, voltage, station.safety)
            except voltages.StressLostError:
                return False
    return True
