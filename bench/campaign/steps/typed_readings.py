"""A characterization with a manual analyzer: the operator reads the meter, and types it in.

It brings the units to rest, asks her, and then watches the store for what she has typed.
"""

from functools import partial

from bench.campaign.desk import ask, await_confirmation
from bench.campaign.station import Station
from bench.campaign.steps.preparing import come_to_rest
from bench.quantities.readings import Reading
from bench.rig.tasks import listed
from bench.rig.waits import Procedure
from bench.settings.by_eye import read_by_eye
from bench.store.measured import measurements


def await_typing(station: Station) -> Procedure:
    """Wait until every pending unit is typed, or she skips the rest.

    Each entry sends the runner a command, which starts this step again.
    """
    journal = station.journal
    number = journal.progress.characterizations - 1
    if journal.progress.typing != number:
        yield from _invite(station, number)
    station.working_again()
    while missing := _missing(station, number):
        prompt = f"{_request(station, missing)} Confirm only to skip what is not typed."
        yield from await_confirmation(journal, prompt, "waiting for typed readings")
        if len(missing) < len(journal.progress.pending or ()) or journal.progress.looks:
            message = f"An operator skipped {', '.join(missing)} in characterization {number}"
            journal.event("warning", "skipped", message, alert=False)
            break
        # One confirmation too many must not cost a whole characterization.
        journal.event("info", "typing_due", "Nothing has been typed yet, so nothing is skipped")
    journal.update(pending=())
    journal.show(None)
    journal.commit()


def _invite(station: Station, number: int) -> Procedure:
    """Ask for the readings, once the units are cool and discharged.

    Typed values are taken only from then on.
    """
    journal = station.journal
    yield from come_to_rest(station)
    if station.rig.sources:
        positions = [station.campaign.position_of[unit] for unit in journal.progress.pending or ()]
        yield from station.interlock.open_tray(positions, partial(ask, journal))
        station.interlock.release_analyzer()
    journal.update(typing=number)
    request = _request(station, list(journal.progress.pending or ()))
    journal.event("info", "operator_needed", request, alert=not station.rig.sources)
    journal.commit()


def _request(station: Station, units: list[str]) -> str:
    labels = ", ".join(each.full_label for each in read_by_eye(station.campaign))
    hours = round(station.journal.progress.characterized_aging_h, 2)
    return (
        f"Read {listed(units)} on the meter: {labels}. Type the values under Enter readings, or "
        f'with `capbench enter "{station.campaign.name}" --at-h {hours:g}`.'
    )


def _missing(station: Station, number: int) -> list[str]:
    """List the pending units that have no whole reading in this characterization yet."""
    journal = station.journal
    with journal.read() as connection:
        typed = measurements.readings(connection, journal.campaign_id, [number])
    done = {reading.unit for reading in typed if _is_whole(station, reading)}
    return [unit for unit in journal.progress.pending or () if unit not in done]


def _is_whole(station: Station, reading: Reading) -> bool:
    wanted = read_by_eye(station.campaign)
    return "defect" in reading.detail or all(each.name in reading.values for each in wanted)
