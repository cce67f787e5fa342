"""Steers a campaign from another process: commands go in the store, and the runner obeys.

`send` checks an operator's command and adds it to the table `commands`. The runner reads that with
`waiting_commands`. Nothing here touches an instrument.
"""

import json
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import sqlalchemy as sa

from bench.errors import InputError
from bench.store import Connection
from bench.store.campaigns import origin, queries
from bench.store.campaigns.records import Event
from bench.store.campaigns.stored import StoredCampaign
from bench.store.campaigns.writes import Batch
from bench.store.control import jobs, trips
from bench.store.control.stated_times import stated_time
from bench.store.db import schema
from bench.store.db.database import Database
from bench.store.db.rows import all_as, columns_for

Command = Literal["pause", "resume", "stop", "characterize", "retire", "clear", "confirm"]
_LONGEST_NOTE = 10_000
_NOT_TEXT = re.compile(r"[\0\ud800-\udfff]")  # the range stands for bytes that did not decode


@dataclass(frozen=True)
class WaitingCommand:
    """A command that no runner has carried out yet."""

    id: int
    issued_at: datetime
    name: str
    argument: str | None
    origin: str | None


@dataclass(frozen=True)
class Confirmation:
    """An operator's answer to a prompt, with the time at which she says that she did it."""

    prompt: str
    at: datetime | None = None

    @classmethod
    def of(cls, command: WaitingCommand) -> "Confirmation":
        """Read the answer out of a `confirm` command."""
        argument = command.argument or ""
        if not argument.startswith("{"):
            return cls(argument)
        stated = json.loads(argument)
        return cls(stated["prompt"], datetime.fromisoformat(stated["at"]))

    @property
    def argument(self) -> str:
        """The answer as a command stores it: the bare prompt, or JSON if it has a time."""
        if self.at is None:
            return self.prompt
        return json.dumps({"prompt": self.prompt, "at": self.at.isoformat()})


_COMMANDS = sa.select(*columns_for(WaitingCommand, schema.commands))


def send(
    database: Database,
    name: str | None,
    command: Command,
    argument: str | None = None,
    at: str | None = None,
) -> str:
    """Queue a command, and return a sentence that says what will happen.

    `retire` takes a unit's name. `confirm` may take the prompt that the operator saw, and `at` for
    when she did it. `clear` on an ended campaign takes effect at once.
    """
    if at is not None and command != "confirm":
        raise InputError(f"{command} takes no time: only confirm does")
    with database.write() as connection:
        campaign = queries.find_campaign(connection, name)
        if campaign.state in queries.ENDED_STATES and command == "clear" and campaign.alarm:
            trips.clear_ended(connection, campaign)
            return f"{campaign.name} is cleared, and stays {campaign.state}."
        if campaign.state in queries.ENDED_STATES:
            raise InputError(f"{campaign.name} is {campaign.state}: there is nothing to {command}")
        if command == "retire":
            queries.check_unit(connection, campaign, argument or "")
        if command == "clear" and not trips.trip_of(campaign):
            raise InputError(f"{campaign.name} has no safety trip to clear")
        if command == "confirm":
            argument = _confirmation(campaign, argument, at).argument
        issue(connection, campaign, command, argument)
        job = jobs.named(connection, campaign.name)
    receipt = _when_obeyed(campaign, job, command)
    if command == "stop" and trips.trip_of(campaign):
        receipt += " Its safety trip holds the bench until it is cleared."
    return receipt


def _confirmation(campaign: StoredCampaign, seen: str | None, at: str | None) -> Confirmation:
    """Answer the open prompt, unless the operator has `seen` another."""
    if not campaign.prompt or seen not in (None, campaign.prompt):
        raise InputError(f"{campaign.name} is not waiting for that answer")
    moment = stated_time(campaign, at) if at else None
    return Confirmation(campaign.prompt, moment)


def _when_obeyed(campaign: StoredCampaign, job: jobs.Job | None, command: Command) -> str:
    if queries.has_live_runner(campaign) or (job and job.state == "active"):
        return f"{campaign.name}: {command} sent."
    if job:
        return (
            f"{campaign.name} is not running: {command} takes effect when the service continues it."
        )
    return f"{campaign.name} is not running: {command} takes effect at the next `capbench run`."


def ask_to_trip(connection: Connection, campaign: StoredCampaign, cause: str) -> None:
    """Tell a simulated bench's runner to trip.

    A real bench is reached through its latch, which needs no store.
    """
    issue(connection, campaign, "trip", cause)


def issue(
    connection: Connection, campaign: StoredCampaign, name: str, argument: str | None
) -> None:
    """Queue a command that the caller has checked."""
    batch = Batch()
    issued = {"issued_at": datetime.now(UTC), "origin": origin.current()}
    batch.insert(schema.commands, name=name, argument=argument, **issued)
    batch.apply(connection, campaign.id)


def checked_text(text: str, what: str) -> str:
    """Trim a user's text, or raise InputError if it is empty, too long or not text.

    `what` names it in the error, such as "a note".
    """
    if not 0 < len(text.strip()) <= _LONGEST_NOTE or _NOT_TEXT.search(text):
        raise InputError(f"{what} must be 1 to {_LONGEST_NOTE} characters of text")
    return text.strip()


def add_note(database: Database, name: str | None, text: str, unit: str | None = None) -> None:
    """Add an operator's note to the named campaign's log, optionally about one unit."""
    text = checked_text(text, "a note")
    with database.write() as connection:
        campaign = queries.find_campaign(connection, name)
        if unit is not None:
            queries.check_unit(connection, campaign, unit)
        batch = Batch()
        batch.add(Event.of_operator(campaign.aging_h, "note", text, unit))
        batch.apply(connection, campaign.id)


def waiting_commands(connection: Connection, campaign_id: int) -> list[WaitingCommand]:
    """List the commands that no runner has carried out yet, oldest first."""
    columns = schema.commands.c
    query = _COMMANDS.where(columns.campaign_id == campaign_id, columns.done_at.is_(None))
    return all_as(WaitingCommand, connection.execute(query.order_by(columns.id)))
