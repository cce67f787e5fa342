"""Archives and renames campaigns in the store. Neither changes a measurement.

A simulated campaign's saved hardware, which is a file beside the store, is renamed with it.
"""

from contextlib import suppress
from datetime import UTC, datetime

from bench.errors import InputError
from bench.service import holding
from bench.settings.names import checked_new_name
from bench.settings.secrecy import masked
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.records import Event
from bench.store.campaigns.stored import StoredCampaign
from bench.store.campaigns.writes import add_record, update_campaign
from bench.store.control import actions, jobs
from bench.store.copies.copying import copy_simulated_hardware
from bench.store.db.database import Database
from bench.store.db.outfiles import file_stem, state_folder


def archive(database: Database, name: str, *, undo: bool = False) -> str:
    """Archive a campaign, or with `undo` bring it back, and return a receipt.

    An archived campaign is left out of lists, and is whole in every other way.
    """
    verb = "unarchive" if undo else "archive"
    with actions.logged(database, verb, campaign=name), jobs.in_turn(database) as connection:
        row = queries.find_campaign(connection, name)
        if undo:
            return _unarchive(connection, row)
        return _archive(connection, row)


def _archive(connection: Connection, row: StoredCampaign) -> str:
    _refuse_if_under_way(connection, row, "archived")
    if row.archived_at is not None:
        return f"{row.name} is archived already."
    update_campaign(connection, row.id, {"archived_at": datetime.now(UTC)})
    event = Event.of_operator(row.aging_h, "archive", "An operator archived it")
    add_record(connection, row.id, event)
    return f"{row.name} is archived."


def _unarchive(connection: Connection, row: StoredCampaign) -> str:
    if row.archived_at is None:
        return f"{row.name} is not archived."
    update_campaign(connection, row.id, {"archived_at": None})
    event = Event.of_operator(row.aging_h, "unarchive", "An operator unarchived it")
    add_record(connection, row.id, event)
    return f"{row.name} is back in the lists."


def rename(database: Database, name: str, new_name: str) -> str:
    """Rename a campaign that is not under way, and return a receipt."""
    with (
        actions.logged(database, f"rename to {masked(new_name)}", campaign=name),
        jobs.in_turn(database) as connection,
    ):
        try:
            new_name = checked_new_name(new_name)
        except ValueError as error:
            raise InputError(str(error)[:200]) from None
        row = queries.find_campaign(connection, name)
        _refuse_if_under_way(connection, row, "renamed")
        if queries.campaign_named(connection, new_name) or jobs.named(connection, new_name):
            raise InputError(f"a campaign is named {new_name!r} already")
        _rename_in_histories(connection, row.name, new_name)
        values = {"name": new_name, "settings": row.settings | {"name": new_name}}
        # The new revision turns away a runner that is starting under the old name.
        update_campaign(connection, row.id, values | {"revision": row.revision + 1})
        message = f"An operator renamed it from {row.name!r}"
        add_record(connection, row.id, Event.of_operator(row.aging_h, "rename", message))
        if row.simulated:
            copy_simulated_hardware(database, row.name, database, new_name)
    with suppress(OSError):
        (state_folder(database) / f"{file_stem(row.name)}.json").unlink()
    advice = "" if row.state in queries.ENDED_STATES else " Change `name` in its file too."
    return f"{row.name} is now {new_name}.{advice}"


def _refuse_if_under_way(connection: Connection, row: StoredCampaign, done: str) -> None:
    """Refuse a campaign that runs or is queued, or whose runner died with its bench maybe on."""
    job = jobs.named(connection, row.name)
    if job and holding.is_over(job, row) and job.settings in (None, row.settings):
        jobs.remove(connection, job.name)  # the service is a moment behind
    elif job or row.state in queries.LIVE_STATES:
        raise InputError(
            f"{row.name} is under way or queued, so it cannot be {done}. Stop it first."
        )


def _rename_in_histories(connection: Connection, old: str, new: str) -> None:
    """Rename the campaign wherever another one's `forecast.history` names it.

    That is refused if the other is still to run, since it would come to differ from its file.
    """
    rows = queries.all_campaigns(connection)
    to_run = [row.settings for row in rows if row.state not in queries.ENDED_STATES]
    for settings in (*to_run, *(job.settings for job in jobs.everywhere(connection))):
        if settings and old in settings["forecast"].get("history", ()):
            raise InputError(
                f"{settings['name']} forecasts from {old}. Rename it once that has ended."
            )
    for row in rows:
        forecast = row.settings["forecast"]
        history = forecast.get("history", ())
        if old in history:
            forecast = forecast | {"history": [new if each == old else each for each in history]}
            update_campaign(connection, row.id, {"settings": row.settings | {"forecast": forecast}})
