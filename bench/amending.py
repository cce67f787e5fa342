"""Keeps an amendment from undoing a change that its author has not seen.

A page carries the settings that it was made from, so what a colleague changed since is merged in. A
file says nothing of its age, so the log of earlier amendments must tell. Either way, an amendment
that would still replace an unseen change is refused, and the change is named.

It reads the campaign's event log, and writes nothing. `combine` serves pages, and `refuse_undoing`
serves files.
"""

import json
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bench.errors import InputError
from bench.files.text import printable
from bench.local_time import local_time
from bench.settings.campaign import Campaign
from bench.settings.differences import Settings, by_key, differences, merged
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns.records import Event
from bench.store.campaigns.stored import StoredCampaign

_ON_A_PAGE = ""


@dataclass(frozen=True)
class Author:
    """Where an amendment comes from."""

    file: Path | None = None
    overrules: bool = False
    """The author means to replace any earlier change, seen or not."""

    @property
    def source(self) -> str:
        """The author as the log records it, by which the same file is recognized later."""
        if self.file is None:
            return _ON_A_PAGE
        return f"{printable(self.file.resolve())} on {socket.gethostname()}"


@dataclass(frozen=True)
class Change:
    """One setting that someone has changed. `event` is None while the log has no record of it."""

    key: str
    values: str
    """The old and the new value, such as "20 -> 10"."""
    event: Event | None = None

    @property
    def made(self) -> str:
        """When and from where the change was made, as far as that is known."""
        if self.event is None:
            return "meanwhile"
        when = f"on {local_time(self.event.at)}"
        where = self.event.detail.get("source") or self.event.detail.get("origin")
        return f"{when} from {where}" if where else when


@dataclass(frozen=True)
class Combination:
    """A page's settings with its colleagues' changes. Where the two collide, the page's stand."""

    settings: Settings
    collisions: list[Change]


@dataclass(frozen=True)
class _Amendment:
    """A logged amendment, with the settings before it and what it changed in them."""

    event: Event
    before: dict[str, Any]
    changes: dict[str, str]

    @property
    def source(self) -> str | None:
        """The `Author.source` that was logged, or None if an earlier release logged it."""
        return self.event.detail.get("source")


def as_hidden_field(settings: Settings) -> str:
    """Encode the settings that a page is made from, for the page to send back."""
    return json.dumps(settings)


def from_hidden_field(text: str | None) -> Settings | None:
    """Decode what `as_hidden_field` made. The result is None if the page sent none."""
    if not text:
        return None
    try:
        return complete(json.loads(text))
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise InputError("The page came back damaged. Open it again.") from None


def complete(settings: Settings) -> dict[str, Any]:
    """Fill in stored settings, so that they have every key of this release.

    The settings of a test by hand may also list its `units`, which are kept.
    """
    if "schedule" in settings:
        return Campaign.model_validate(settings).model_dump(mode="json")
    study = Study.from_stored(settings).model_dump(mode="json")
    if "units" in settings:
        study["units"] = [str(unit) for unit in settings["units"]]
    return study


def combine(
    connection: Connection,
    campaign: StoredCampaign | None,
    shown: Settings | None,
    wanted: Settings,
    current: Settings,
) -> Combination:
    """Merge what a page changed in the settings it had `shown` with what has changed since.

    `campaign` is None for one that is only queued. A page that does not say what it had shown is
    treated as a file.
    """
    if shown is None:
        history = _history(connection, campaign, current)
        return Combination(wanted, _undone(history, wanted, current))
    if shown == current:
        return Combination(wanted, [])
    theirs = differences(shown, current)
    try:
        settings = complete(merged(shown, wanted, current))
    except ValidationError:  # each is valid, but they do not go together
        settings = dict(wanted)
    latest = {
        key: amendment.event
        for amendment in _history(connection, campaign, current)
        for key in amendment.changes
    }
    replaced = [key for key in differences(current, settings) if key in theirs]
    return Combination(settings, [Change(key, theirs[key], latest.get(key)) for key in replaced])


def refuse_undoing(
    connection: Connection,
    campaign: StoredCampaign,
    wanted: Settings,
    current: Settings,
    author: Author,
) -> None:
    """Raise InputError if the author's file would undo a change that it has not taken in.

    What comes from no file has been through `combine`.
    """
    if author.file is None or author.overrules or wanted == current:
        return
    undone = _undone(_history(connection, campaign, current), wanted, current, author.source)
    if not undone:
        return
    lines = [f"{author.file}: would undo what has been changed in {campaign.name!r}:"]
    lines += (f"  {change.key}: {change.values}, {change.made}" for change in undone)
    lines.append("Bring the file up to date. To go back on purpose, add --overrule to --amend.")
    raise InputError("\n".join(lines))


def _history(
    connection: Connection, campaign: StoredCampaign | None, current: Settings
) -> list[_Amendment]:
    """List the logged amendments, oldest first.

    Each event holds the settings before it, so the next event holds those after it.
    """
    if campaign is None:
        return []
    history = []
    after = complete({**current, **campaign.settings})  # `current` may hold a pending amendment
    for event in reversed(Event.of_kinds(connection, campaign.id, ("amended", "recomputed"))):
        if logged := event.detail.get("before"):
            before = complete({"units": after["units"], **logged})
            history.append(_Amendment(event, by_key(before), differences(before, after)))
            after = before
    return history[::-1]


def _undone(
    history: Sequence[_Amendment], wanted: Settings, current: Settings, file: str | None = None
) -> list[Change]:
    """List the logged changes that a file would replace, and is not known to have seen.

    An earlier value betrays an old file, unless the file takes back its own amendment and does
    nothing else. A new value was typed on purpose, but not knowing of a change made on a page.
    """
    values = by_key(wanted)
    changing = list(differences(current, wanted))
    put_back = [key for key in changing if _held_before(history, key, values.get(key))]
    from_this_file = [index for index, each in enumerate(history) if file and each.source == file]
    last_own = max(from_this_file, default=-1)

    undone = []
    for key in changing:
        touching = [index for index, each in enumerate(history) if key in each.changes]
        if not touching:
            continue
        latest = history[touching[-1]]
        is_seen = touching[-1] <= last_own
        if key in put_back:
            is_meant = is_seen and put_back == changing
        else:
            is_meant = is_seen or file is None or latest.source != _ON_A_PAGE
        if not is_meant:
            undone.append(Change(key, latest.changes[key], latest.event))
    return undone


def _held_before(history: Sequence[_Amendment], key: str, value: object) -> bool:
    """Say whether an amendment once changed the setting away from this value."""
    return any(key in each.changes and each.before.get(key) == value for each in history)
