"""Copies a campaign from one store to another, whole or not at all.

It reads the source and writes the target. A simulated campaign's state file goes along.
"""

import shutil

import sqlalchemy as sa

from bench.errors import InputError
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.copies import plain_rows
from bench.store.db import schema
from bench.store.db.database import Database, open_database
from bench.store.db.outages import first_line
from bench.store.db.outfiles import file_stem, state_folder


def copy_campaign(
    source: Database, name: str | None, to: str, new_name: str | None = None
) -> tuple[StoredCampaign, str]:
    """Copy the named campaign into the store `to`, which is created if need be.

    Returns the campaign as it is stored there, and the target's location without any password.
    """
    with source.read() as reading:
        campaign = queries.find_campaign(reading, name)
        if queries.has_live_runner(campaign):
            raise InputError(
                f"{campaign.name} is running, so a copy would fall behind at once. Interrupt it "
                "with Ctrl-C first, or take a snapshot with `capbench backup`."
            )
        new_name = new_name or campaign.name
        with open_database(to, create=True) as target:
            try:
                with target.write() as writing:
                    _refuse_clash(writing, campaign, new_name, target)
                    copy_rows(reading, writing, campaign, new_name)
                    copy_simulated_hardware(source, campaign.name, target, new_name)
                    return queries.find_campaign(writing, new_name), str(target)
            except (sa.exc.IntegrityError, sa.exc.DataError) as error:
                cause = first_line(error)
                raise InputError(
                    f"{target}: refused the copy, and is unchanged: {cause}"
                ) from error


def copy_rows(
    reading: sa.Connection, writing: sa.Connection, campaign: StoredCampaign, name: str
) -> None:
    """Copy a campaign and all of its rows under this name.

    Rows get new ids in their old order. That is safe, since only `campaign_id` refers to an id.
    """
    head = campaign.row()
    del head["id"]
    head |= {"name": name, "settings": campaign.settings | {"name": name}}
    new_id = plain_rows.add_campaign(writing, head)
    for table in schema.tables_of_a_campaign():
        rows = plain_rows.rows_of(reading, table.name, campaign.id)
        plain_rows.add_rows(writing, table.name, new_id, rows)


def _refuse_clash(
    writing: sa.Connection, campaign: StoredCampaign, name: str, target: Database
) -> None:
    stored = schema.campaigns.c
    if (
        there := writing.scalar(sa.select(stored.name).where(stored.uid == campaign.uid))
    ) is not None:
        raise InputError(f"{target}: holds this campaign already, as {there!r}")
    if queries.campaign_named(writing, name) is not None:
        raise InputError(
            f"{target}: holds another campaign named {name!r}. Rename the copy with --as."
        )


def copy_simulated_hardware(source: Database, name: str, target: Database, new_name: str) -> None:
    """Copy the file of a simulated bench's capacitors, which the campaign needs to go on."""
    old = state_folder(source) / f"{file_stem(name)}.json"
    new = state_folder(target) / f"{file_stem(new_name)}.json"
    try:
        new.unlink(missing_ok=True)  # left by a database that was deleted
        if old.exists():
            new.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(old, new)
    except OSError as error:
        raise InputError(f"{new}: cannot be written: {error.strerror}") from error
