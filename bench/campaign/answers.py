"""Takes the operator's word that she has done what was asked, and settles the hours by it.

It changes the progress and adds events, which the caller commits. After a gap it has `recovery`
read the instruments. It switches nothing.
"""

from datetime import datetime

from bench.campaign import plan, recovery
from bench.campaign.progress import Mark
from bench.campaign.station import Station
from bench.campaign.steps import attended
from bench.store.control.steering import Confirmation, WaitingCommand
from drivers.clock import RealClock
from drivers.errors import InstrumentError

_WORTH_SAYING_S = 60.0


def hear(station: Station, command: WaitingCommand) -> bool:
    """Obey a confirmation, and return whether the step under way has to begin again.

    One that answers another request than the one on show is ignored.
    """
    journal = station.journal
    confirmation = Confirmation.of(command)
    if confirmation.prompt != journal.display.prompt:
        return False
    message = f"An operator confirmed: {confirmation.prompt}"
    request = journal.progress.request
    if request is None or request.text != confirmation.prompt:
        journal.update(wired=confirmation.prompt)
        journal.display.prompt = None
        journal.event("info", "confirm", message, origin=command.origin)
        return False

    if request.ends:
        _count_until_now(station)
    moment = station.hands.hear(request, confirmation.at or _time_of(station, command))
    if request.ends:
        _end_the_count(station, moment)
    elif request.counts:
        station.hands.end_idle_heat(moment)
        _begin_the_count(station, moment)
    ago_h = station.stopwatch.hours_since(moment)
    if ago_h * 3600 > _WORTH_SAYING_S:
        message += f" That was done {ago_h:.2f} h earlier."
    journal.event("info", "confirm", message, origin=command.origin, done_at=moment.at.isoformat())
    return request.lapses


def _begin_the_count(station: Station, moment: Mark) -> None:
    """Count the hours from the moment at which she completed the stress."""
    station.stopwatch.start(plan.counter_of(station.phase), stated=station.rests_on_word)
    station.journal.update(mark=moment, counted_since=moment.at)
    station.stopwatch.count()


def _time_of(station: Station, command: WaitingCommand) -> datetime:
    """Return when a confirmation was given.

    It may have waited for a runner, but only a real clock can say for how long.
    """
    if isinstance(station.clock, RealClock):
        return command.issued_at
    return station.clock.now()


def _count_until_now(station: Station) -> None:
    """Bring the hours up to date, before the stress is taken to have ended.

    Her word covers the manual instruments. After a gap, the others have to be asked.
    """
    if station.journal.progress.counting is None:
        return
    if station.aging is not None or attended.is_wholly_by_hand(station):
        station.stopwatch.count()
        return
    try:
        recovery.account_for_gap(station, station.cancel)
    except InstrumentError:
        recovery.record_doubt(station)


def _end_the_count(station: Station, moment: Mark) -> None:
    """Count the hours up to the moment at which she ended the stress."""
    station.stopwatch.stop(moment.monotonic_s)
    station.aging = None
    station.hands.end_idle_heat(moment)
    progress = station.journal.progress
    if progress.energized and station.rig.manual_sources and not station.rig.on_by_hand:
        # A voltage treatment lasts until she has switched it off.
        more_s = (moment.at - progress.energized.at).total_seconds()
        station.journal.update(energized=None, treated_s=max(progress.treated_s + more_s, 0.0))
