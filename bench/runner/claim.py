"""Makes this process the campaign's one runner, creating or amending the campaign on the way.

It reads and writes the store, through the caller's connection, and touches no instrument.
"""

import socket
from datetime import UTC, datetime
from pathlib import Path

from bench.campaign.progress import load_progress
from bench.errors import InputError
from bench.rig.locks import InUseError
from bench.runner import amend
from bench.settings import blind_spots
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.differences import differences
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.campaigns.writes import (
    Batch,
    create_campaign,
    take_turns_to_claim,
    update_campaign,
)
from bench.store.db.runners import host_of, new_runner


def changes_to_adopt(
    row: StoredCampaign, campaign: Campaign, path: Path, bench: Bench, *, amending: bool
) -> list[str]:
    """List the differences from the stored campaign, or raise InputError to refuse them."""
    if row.state == "imported":
        raise InputError(f"{path}: name: {row.name!r} holds imported data. Choose another name.")
    if row.simulated != bench.any_simulated:
        kind = "simulated" if row.simulated else "real"
        raise InputError(
            f"{path}: name: {row.name!r} holds {kind} data, and real and simulated data never "
            "mix. Choose another name, or another --db."
        )
    # Loading the stored settings fills in keys that a later release has added.
    stored = Campaign.model_validate(row.settings).model_dump(mode="json")
    wanted = campaign.model_dump(mode="json")
    changed = differences(stored | {"bench": row.bench}, wanted | {"bench": bench.name})
    lines = [f"{key}: {change}" for key, change in changed.items()]
    listed = f"{path}: differs from the stored campaign {row.name!r}:\n  " + "\n  ".join(lines)
    progress = load_progress(row.progress)
    if refused := list(amend.refusals(changed, row.settings, wanted, progress)):
        reasons = "\n  ".join(refused)
        raise InputError(
            f"{listed}\nIt cannot be amended so:\n  {reasons}\nUndo, or use a new name."
        )
    if lines and not amending:
        raise InputError(f"{listed}\nUndo the changes, or adopt them on purpose with --amend.")
    return lines


def refuse_other_runners(connection: Connection, name: str | None, bench: Bench) -> None:
    """Raise InUseError if another PC is running this campaign or this bench.

    On this PC the lock files decide. A runner on another PC shows only in the store.
    """
    for row in queries.all_campaigns(connection):
        host = host_of(row.runner or "")
        same = row.name == name or (row.bench == bench.name and not bench.all_simulated)
        if same and host != socket.gethostname() and queries.has_live_runner(row):
            raise InUseError(f"{row.name} is running on bench {row.bench}, from the PC {host}")


def unfinished_beside(
    connection: Connection, campaign: Campaign, bench: Bench
) -> list[StoredCampaign]:
    """Return the other campaigns whose units may still be wired to this bench."""
    return [
        row
        for row in queries.all_campaigns(connection)
        if row.bench == bench.name and row.name != campaign.name
        if not (bench.all_simulated or row.state in queries.ENDED_STATES)
    ]


def claim(
    connection: Connection, campaign: Campaign, bench: Bench, row: StoredCampaign | None
) -> StoredCampaign:
    """Enter this process as the campaign's runner, and return the campaign's new row.

    `row` is the campaign as it was checked, before this transaction, or None for a new one. If it
    has changed since, the claim is refused.
    """
    take_turns_to_claim(connection)
    refuse_other_runners(connection, campaign.name, bench)
    current = queries.campaign_named(connection, campaign.name)
    if (current and current.revision) != (row and row.revision):
        raise InputError(f"another process has just started or changed {campaign.name}")
    settings = campaign.model_dump(mode="json")
    columns = {
        "runner": new_runner(),
        "alive_at": datetime.now(UTC),
        "archived_at": None,
        "bench": bench.name,
        "bench_settings": bench.for_the_record() | _blind_spots(bench),
        "planned_aging_h": campaign.planned_aging_h,
        "planned_rest_h": campaign.planned_rest_h,
    }
    batch = Batch()
    if row is None:
        campaign_id = create_campaign(
            connection, settings, state="running", simulated=bench.any_simulated, **columns
        )
        for unit, position in campaign.position_of.items():
            batch.add_unit(unit, position)
    else:
        campaign_id = row.id
        update_campaign(connection, row.id, columns | {"settings": settings, "state": "running"})
        for unit, position in campaign.position_of.items():
            batch.update_unit(unit, position=position)
    batch.apply(connection, campaign_id)
    return queries.find_campaign(connection, campaign.name)


def _blind_spots(bench: Bench) -> dict[str, list[str]]:
    sentences = blind_spots.blind_spots(bench)
    return {blind_spots.RECORD_KEY: sentences} if sentences else {}
