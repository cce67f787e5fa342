"""What the store knows of a campaign's safety trip, which stopping the campaign does not end.

Only `clear_ended` writes. The latch that holds a real bench is a file, and belongs to `bench.rig`.
"""

from datetime import UTC, datetime

import sqlalchemy as sa

from bench.store import Connection
from bench.store.campaigns import origin, queries
from bench.store.campaigns.records import Event
from bench.store.campaigns.stored import StoredCampaign
from bench.store.campaigns.writes import Batch, update_campaign
from bench.store.control import benches
from bench.store.db import schema

_AFTER_THE_END = "after the end"  # the argument of a `clear` that no runner carried out
_command = schema.commands.c


def trip_of(campaign: StoredCampaign) -> str | None:
    """Give the cause of the trip that the campaign holds, or None."""
    cause: str | None = (campaign.progress or {}).get("trip")
    return cause


def uncleared_trip(connection: Connection, campaign: StoredCampaign) -> str | None:
    """Give the trip's cause, unless an operator's `clear` is only waiting for a runner."""
    cause = trip_of(campaign)
    if cause is None or is_waiting(connection, campaign, "clear"):
        return None
    return cause


def tripped_on_simulated(connection: Connection, bench: str) -> StoredCampaign | None:
    """Find the campaign whose trip holds a simulated bench, which has no latch.

    Only the last campaign on the bench can.
    """
    last = benches.last_campaign_on(connection, bench)
    if last and uncleared_trip(connection, last):
        return last
    return None


def is_waiting(connection: Connection, campaign: StoredCampaign, command: str) -> bool:
    """Say whether such a command has been sent, and no runner has carried it out."""
    query = sa.select(_command.id).where(
        _command.campaign_id == campaign.id, _command.name == command, _command.done_at.is_(None)
    )
    return connection.scalar(query.limit(1)) is not None


def clear_ended(connection: Connection, campaign: StoredCampaign) -> None:
    """End the trip and the alarm of an ended campaign, which has no runner to do it."""
    # The revision stays: the service reopens a campaign only at the one that was asked for.
    progress = (campaign.progress or {}) | {"trip": None}
    update_campaign(connection, campaign.id, {"progress": progress, "alarm": None})
    now = datetime.now(UTC)
    batch = Batch()
    batch.insert(
        schema.commands,
        name="clear",
        argument=_AFTER_THE_END,
        issued_at=now,
        done_at=now,
        origin=origin.current(),
    )
    what = "safety trip" if trip_of(campaign) else "alarm"
    batch.add(Event.of_operator(campaign.aging_h, "clear", f"An operator cleared the {what}"))
    batch.apply(connection, campaign.id)


def was_cleared_after_end(connection: Connection, uid: str | None) -> bool:
    """Say whether `clear_ended` is the last thing that was done to this campaign.

    A latch that the campaign set is then void.
    """
    rows = (row for row in queries.all_campaigns(connection) if row.uid == uid)
    campaign = next(rows, None)
    if campaign is None or campaign.state not in queries.ENDED_STATES or trip_of(campaign):
        return False
    query = sa.select(_command.argument).where(
        _command.campaign_id == campaign.id, _command.name.in_(("clear", "stop"))
    )
    return bool(connection.scalar(query.order_by(_command.id.desc()).limit(1)) == _AFTER_THE_END)
