"""A campaign's imports as a page lists them, each with whether it can be undone."""

from dataclasses import dataclass
from datetime import datetime

from bench.errors import InputError
from bench.files.account import counted, some
from bench.importing.from_files.undoing import PastImport, footprint_to_undo, past_imports
from bench.store import Connection
from bench.store.campaigns import queries

_MOST_LISTED = 20


@dataclass(frozen=True)
class ListedImport:
    """One row of the list of a campaign's imports."""

    at: datetime
    files: str
    brought: str
    question: str
    """What to ask before it is undone."""
    hindrance: str
    """Why it cannot be undone now. It is empty if it can."""


def history_of(connection: Connection, name: str) -> list[ListedImport]:
    """List the imports into the campaign of this name, if there is one, the latest first."""
    campaign = queries.campaign_named(connection, name)
    imports = past_imports(connection, campaign) if campaign else []
    return [_listed(past, imports) for past in reversed(imports[-_MOST_LISTED:])]


def _listed(past: PastImport, imports: list[PastImport]) -> ListedImport:
    question = f"Undo {past.describe()}? This takes back {past.brought}."
    hindrance = ""
    try:
        if made := footprint_to_undo(past, imports).made_units:
            question += f" It removes the {counted(len(made), 'unit')} that it made: {some(made)}."
    except InputError as error:
        hindrance = str(error)
    if past.count("corrections"):
        question += " The values that it replaced return."
    return ListedImport(past.at, some(past.names, 3), past.brought, question, hindrance)
