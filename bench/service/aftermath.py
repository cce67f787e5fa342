"""Says what a campaign will do once an amendment is adopted, by asking the plan itself.

It reads the store, and writes nothing.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

from bench.analysis.records.ledger import Ledger
from bench.analysis.records.review import review
from bench.campaign.plan import Finish, NextPhase, next_step
from bench.campaign.progress import Progress, load_progress
from bench.settings.campaign import Campaign
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign


@dataclass(frozen=True)
class Aftermath:
    """What follows from an amendment, in a sentence or two for the operator."""

    words: str
    ends: bool = False
    """Whether the campaign is over as amended, so that no stress follows."""


def aftermath(connection: Connection, amended: Campaign) -> Aftermath:
    """Say what follows for the stored or queued campaign of this name, if it is so amended."""
    row = queries.campaign_named(connection, amended.name)
    if row is None:
        return Aftermath("It has not begun, and keeps its place in the queue.")
    progress = _once_characterized(load_progress(row.progress), _failed(connection, row, amended))
    step = next_step(amended, progress, datetime.now(UTC))
    state = queries.summary(row)["state"]
    if isinstance(step, Finish):
        return Aftermath(_ending(state, step.reason, progress), ends=True)
    words = _going_on(state)
    if isinstance(step, NextPhase):
        words += f" Phase {progress.phase + 1} has had its hours, so the next one begins."
    return Aftermath(words)


def _once_characterized(progress: Progress, failed: tuple[str, ...] | None) -> Progress:
    """Return the progress as it will be when nothing holds it, and every unit is measured."""
    return replace(
        progress,
        stopping=False,
        paused=False,
        trip=None,
        requested=False,
        pending=None,
        again=(),
        characterizations=max(progress.characterizations, 1),
        characterized_aging_h=progress.aging_h,
        characterized_rest_h=progress.rest_h,
        failed=progress.failed if failed is None else failed,
    )


def _failed(
    connection: Connection, row: StoredCampaign, amended: Campaign
) -> tuple[str, ...] | None:
    """Return the units that are past the amended limits. None if the limits do not change."""
    if amended.life_limits() == Study.from_stored(row.settings).life_limits():
        return None
    standings = review(Ledger.load(connection, row, amended)).standings
    return tuple(unit for unit, standing in standings.items() if standing.status == "failed")


def _ending(state: str, reason: str, progress: Progress) -> str:
    reason = reason.replace("has failed", "has reached end of life")
    why = f"As amended it is already over at {progress.aging_h:.1f} h of aging, since {reason}."
    if state == "finished":
        return f"It stays finished. {why}"
    if state in ("paused", "tripped"):
        return f"It will end as soon as it is resumed. {why}"
    return f"It will end. {why} It takes any readings that are due, and then finishes."


def _going_on(state: str) -> str:
    if state in queries.ENDED_STATES:
        return f"It has {state}. This opens it again, and the stress may start."
    if state in ("interrupted", "stale"):
        return "It is not running. This may start it again."
    if state in ("paused", "tripped"):
        return f"It stays {state}, and goes on as amended once it is resumed."
    return "The bench goes safe for a moment, then carries on as amended."
