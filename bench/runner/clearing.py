"""Keeps the two records of a trip in step: the campaign's in the store, and the bench's latch.

It reads the store and sends commands to it, and sets or deletes the latch's files. It touches no
instrument.
"""

from pathlib import Path

from bench.errors import InputError
from bench.rig import locks
from bench.rig.latch import Latch, Trip
from bench.settings.bench import Bench
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.control import steering, trips
from bench.store.db import outfiles
from bench.store.db.database import Database


def latch_for_runner(bench: Bench, campaign: StoredCampaign, state_folder: Path) -> Latch:
    """Return the latch of this campaign's runner, and set it if only the store has the trip.

    The first release kept no latch, and without one the trip would end with the campaign.
    """
    latch = Latch.of(bench, campaign.name, campaign.uid)
    if bench.all_simulated:
        latch = _simulated_latch(campaign, state_folder)
    cause = trips.trip_of(campaign)
    if cause and latch.read() is None:
        latch.set(cause)
    return latch


def latched_trip(connection: Connection, bench: Bench) -> Trip | None:
    """Return a real bench's trip, after deleting any that was cleared from another PC."""
    latch = Latch.of(bench)
    trip = latch.read()
    if trip and trip.uid and trips.was_cleared_after_end(connection, trip.uid):
        Latch.set_by(trip.uid).release()
        return latch.read()
    return trip


def refuse_tripped_bench(connection: Connection | None, name: str, bench: Bench) -> None:
    """Raise InputError if a trip keeps the campaign of this name off the bench.

    A trip is about the bench, so neither a stop nor another campaign is a way round it. Only the
    campaign that tripped may start, and it then waits to be cleared. `connection` is None if there
    is no store yet.
    """
    if connection is None:
        _refuse_latched(bench)
        return
    if holding := _holding_by_trip(connection, name, bench):
        other = holding[0]
        raise InputError(
            f"bench {bench.name!r} tripped in campaign {other.name!r}: {trips.trip_of(other)}. "
            f'Check the bench, then run: capbench clear "{other.name}"'
        )
    if (trip := latched_trip(connection, bench)) is None:
        return
    owner = next((row for row in queries.all_campaigns(connection) if row.uid == trip.uid), None)
    if owner and owner.name == name:
        return
    if owner and trips.is_waiting(connection, owner, "clear"):
        Latch.set_by(owner.uid).release()
    _refuse_latched(bench)


def clear_campaign(database: Database, name: str | None) -> str:
    """Clear a campaign's trip. If it has ended, the latch that it set on this PC goes too."""
    with database.read() as connection:
        campaign = queries.find_campaign(connection, name)
    if campaign.state in queries.ENDED_STATES and campaign.alarm:
        # First, so that a latch that this account cannot remove leaves the alarm on show.
        Latch.set_by(campaign.uid).release()
        _simulated_latch(campaign, outfiles.state_folder(database)).release()
    return steering.send(database, campaign.name, "clear")


def clear_bench(database: Database | None, bench: Bench) -> str:
    """Clear an idle bench, and the campaigns in this store whose trip has no runner to come.

    A campaign that is to go on is left tripped, so that its stress never restarts unasked.
    """
    cause = _release_latch(bench)
    if database is not None:
        with database.read() as connection:
            ended = _tripped_and_stopped(connection, bench)
        for campaign in ended:
            clear_campaign(database, campaign.name)
            cause = cause or trips.trip_of(campaign)
    if cause is None:
        raise InputError(f"bench {bench.name!r} has no latched trip. To clear a campaign, name it.")
    return f"Cleared bench {bench.name}, which had tripped: {cause}"


def _simulated_latch(campaign: StoredCampaign, state_folder: Path) -> Latch:
    """Return the latch of a simulated bench, whose hardware is this campaign's own."""
    return Latch([state_folder / f"{campaign.uid}.trip"], campaign.name, campaign.uid)


def _holding_by_trip(connection: Connection, name: str, bench: Bench) -> list[StoredCampaign]:
    """Return the other campaigns whose trip in the store keeps this one off the bench."""
    if not bench.all_simulated:  # once one has ended, the latch speaks for it
        return [
            row
            for row in queries.all_campaigns(connection)
            if row.bench == bench.name and row.name != name
            if row.state not in queries.ENDED_STATES and trips.uncleared_trip(connection, row)
        ]
    tripped = trips.tripped_on_simulated(connection, bench.name)
    if tripped is None or queries.campaign_named(connection, name):
        return []  # one that has begun has simulated hardware of its own
    return [tripped]


def _refuse_latched(bench: Bench) -> None:
    if trip := Latch.of(bench).read():
        where = f" in campaign {trip.campaign!r}" if trip.campaign else ""
        raise InputError(
            f"bench {bench.name!r} tripped{where}: {trip.cause}. "
            f'Check the bench, then run: capbench clear --bench "{bench.path}"'
        )


def _release_latch(bench: Bench) -> str | None:
    """Release an idle bench's latch, and return the cause of the trip if there was one."""
    latch = Latch.of(bench)
    if (trip := latch.read()) is None:
        return None
    try:
        with locks.lock_bench(bench):
            latch.release()
    except locks.InUseError as error:
        raise InputError(f'{error}. Run: capbench clear "{trip.campaign}"') from None
    return trip.cause


def _tripped_and_stopped(connection: Connection, bench: Bench) -> list[StoredCampaign]:
    """This bench's tripped campaigns that have ended, or have been told to."""
    return [
        row
        for row in queries.all_campaigns(connection)
        if row.bench == bench.name and trips.trip_of(row)
        if row.state in queries.ENDED_STATES or trips.is_waiting(connection, row, "stop")
    ]
