"""The JSON API. Its routes and fields are promised to stay."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from bench.analysis.records import decisions
from bench.analysis.verdicts.verdict import Verdict, verdict_of
from bench.errors import InputError
from bench.runner import clearing
from bench.settings.study import Study
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.control import actions, steering
from bench.store.db.database import Database
from bench.store.exports import export, tables
from bench.views.campaign.limited import LimitedValues
from bench.web.common.addresses import PathName, as_download
from bench.web.common.served_store import NoStoreYetError, ServedStore, Store, campaign_in
from bench.web.endpoints.health import troubles_of


def _storable(text: str) -> str:
    if "\0" in text or text != text.encode(errors="replace").decode():
        raise ValueError("it holds a character that is not text")
    return text


Text = Annotated[str, AfterValidator(_storable)]
Table = Literal[
    "readings",
    "values",
    "datasheet_values",
    "forecasts",
    "spectra",
    "waveforms",
    "transients",
    "climate",
    "events",
]
Format = Literal["csv", "json", "xlsx", "parquet", "impedance"]
_NEXT = Field(description="The path of the next page; null on the last.")


class Problem(BaseModel):
    detail: str


class Campaign(BaseModel):
    name: str
    bench: str | None
    simulated: bool
    state: str = Field(
        description="running, paused, waiting, fault, tripped, interrupted, stale, finished, "
        "stopped or imported"
    )
    activity: str | None
    alarm: str | None
    prompt: str | None = Field(description="What the bench asks the operator to do.")
    phase: int | None
    aging_h: float
    planned_aging_h: float | None
    rest_h: float
    planned_rest_h: float | None
    next_characterization_at: datetime | None
    expected_end_at: datetime | None
    alive_at: datetime | None = Field(description="When the runner was last heard.")
    created_at: datetime


class LatestValue(BaseModel):
    aging_h: float
    value: float | None = Field(description="In the unit that the quantity's name ends in.")
    change_pct: float | None = Field(description="From the baseline; negative for a fall.")


class Unit(BaseModel):
    unit: str
    position: int | None
    status: str = Field(description="active, failed or retired")
    reason: str | None
    aging_h: float | None = Field(description="Of the latest reading; the RUL counts from here.")
    capacitance_f: float | None
    esr_ohm: float | None
    capacitance_loss_pct: float | None
    esr_increase_pct: float | None
    quality: str | None
    model: str | None
    outlook: str | None
    limited_by: str | None = Field(description="capacitance, esr, or another quantity's name")
    rul_h: float | None
    rul_low_h: float | None
    rul_high_h: float | None
    values: dict[str, LatestValue] = Field(description="Of each further quantity with a limit.")


class CampaignInFull(Campaign):
    stated_h: float = Field(description="Of `aging_h`, those that rest on somebody's word.")
    units: list[Unit]
    settings: dict[str, Any]
    instruments: dict[str, str] | None


class CampaignPage(BaseModel):
    items: list[Campaign]
    next: str | None = _NEXT


class RowPage(BaseModel):
    items: list[dict[str, str | bool | int | float | datetime | None]]
    next: str | None = _NEXT


class Order(BaseModel):
    model_config = ConfigDict(extra="forbid")
    command: steering.Command
    argument: Text | None = Field(
        None, description="For retire, the unit. For confirm, the prompt that was answered."
    )
    at: Text | None = Field(
        None, description="For confirm, when a manual instrument was worked, in ISO 8601."
    )


class Note(BaseModel):
    model_config = ConfigDict(extra="forbid")
    text: Text = Field(description="Up to 10,000 characters.")
    unit: Text | None = Field(None, description="The unit that it is about, if only one.")


class Decision(BaseModel):
    model_config = ConfigDict(extra="forbid")
    decision: Literal["exclude", "baseline", "reinstate"]
    unit: Text | None = Field(None, description="Left out, the whole characterization.")
    at_h: float | None = Field(None, description="It is about the reading nearest to these hours.")
    characterization: int | None = Field(None, description="Tells apart two at one age.")
    why: Text | None = Field(None, description="Required to exclude, or to choose a baseline.")
    undo: bool = False


class Receipt(BaseModel):
    message: str


_PROBLEMS = {
    404: "No campaign has this name",
    422: "The request is not valid",
    503: "The store is unavailable",
}
router = APIRouter(
    prefix="/api",
    responses={code: {"model": Problem, "description": text} for code, text in _PROBLEMS.items()},
)


async def _filter(
    unit: Annotated[list[Text] | None, Query(description="May be repeated.")] = None,
    from_h: Annotated[float | None, Query(description="Aging hours, included.")] = None,
    to_h: Annotated[float | None, Query(description="Aging hours, included.")] = None,
    with_excluded: Annotated[
        bool, Query(description="Excluded readings too, marked in the column `excluded`.")
    ] = False,
) -> tables.Filter:
    return tables.Filter(unit or (), from_h, to_h, with_excluded)


Wanted = Annotated[tables.Filter, Depends(_filter)]


def _next_page(request: Request, after: object) -> str:
    return f"{request.scope['path']}?{request.url.include_query_params(after=after).query}"


def _summary(request: Request, row: StoredCampaign) -> dict[str, Any]:
    """A runner that cannot write seems silent, so a trouble of the PC's is given as its alarm."""
    summary = queries.summary(row)
    if summary["state"] == "stale" and (troubles := troubles_of(request)):
        summary["alarm"] = " ".join(filter(None, (summary["alarm"], str(troubles[0]))))
    return summary


@router.get("/campaigns")
def list_campaigns(
    request: Request,
    store: Store,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    after: Annotated[int, Query(ge=0, description="Set by `next`.")] = 0,
) -> CampaignPage:
    """Every campaign on every bench, oldest first."""
    rows = []
    with suppress(NoStoreYetError), store.read() as connection:
        rows = [row for row in queries.all_campaigns(connection) if row.id > after]
    return CampaignPage(
        items=[Campaign.model_validate(_summary(request, row)) for row in rows[:limit]],
        next=_next_page(request, rows[limit - 1].id) if len(rows) > limit else None,
    )


@router.get("/campaigns/{name}")
def get_campaign(request: Request, store: Store, name: PathName) -> CampaignInFull:
    """One campaign with its settings, and each unit's latest reading and forecast."""
    with campaign_in(store, name) as (connection, row):
        units = queries.unit_summaries(connection, row)
        limited = LimitedValues(connection, row.id, Study.from_stored(row.settings))
        for unit in units:
            unit["values"] = limited.latest(unit["unit"])
    more = {
        "units": units,
        "settings": row.settings,
        "instruments": row.instruments,
        "stated_h": row.stated_h,
    }
    return CampaignInFull.model_validate(_summary(request, row) | more)


@router.get("/campaigns/{name}/verdict")
def get_verdict(store: Store, name: PathName) -> Verdict:
    """Each unit and the lot against `[acceptance]`, as `capbench verdict --json` gives it."""
    with campaign_in(store, name) as (connection, row):
        return verdict_of(connection, row)


@router.get("/campaigns/{name}/{table}")
def list_rows(
    request: Request,
    store: Store,
    name: PathName,
    table: Table,
    wanted: Wanted,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 100,
    after: Annotated[str | None, Query(description="Set by `next`.")] = None,
) -> RowPage:
    """A page of a table, in the order stored, with the columns of `capbench export`."""
    with campaign_in(store, name) as (connection, row):
        page = tables.select(connection, row.name, table, wanted).page(connection, after, limit)
    items = [{column: _finite(value) for column, value in each.items()} for each in page.rows]
    return RowPage(items=items, next=page.next and _next_page(request, page.next))


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


@router.get("/campaigns/{name}/{table}/export", response_class=StreamingResponse)
def export_rows(
    store: Store, name: PathName, table: Table, wanted: Wanted, format: Format = "csv"
) -> StreamingResponse:
    """A whole table as a file. `impedance` is a zip of three-column sweeps."""
    with campaign_in(store, name) as (connection, row):
        selection = tables.select(connection, row.name, table, wanted)
    file = export.download(store.database(), selection, format)
    headers = as_download(file.file_name)
    return StreamingResponse(file.content, headers=headers, media_type=file.media_type)


@router.post(
    "/campaigns/{name}/commands",
    status_code=202,
    responses={409: {"model": Problem, "description": "The campaign cannot do that now"}},
)
def send_command(store: Store, name: PathName, order: Order) -> Receipt:
    """Queue a command, as the `capbench` command of the same name does."""
    try:
        with _logged(store, name, order.command) as name:
            if order.command == "clear":
                message = clearing.clear_campaign(store.database(), name)
            else:
                message = steering.send(
                    store.database(), name, order.command, order.argument, order.at
                )
    except InputError as error:
        raise HTTPException(409, str(error)) from error
    return Receipt(message=message)


@router.post("/campaigns/{name}/notes", status_code=201)
def add_note(store: Store, name: PathName, note: Note) -> Receipt:
    """Add a note to the event log."""
    with _logged(store, name, "note") as name:
        steering.add_note(store.database(), name, note.text, note.unit)
    return Receipt(message="The note is in the event log.")


@router.post("/campaigns/{name}/decisions", status_code=201)
def add_decision(store: Store, name: PathName, body: Decision) -> Receipt:
    """Do what the `capbench` command of the same name does. All that is derived follows at once."""
    action = f"undo {body.decision}" if body.undo else body.decision
    with _logged(store, name, action) as name:
        return Receipt(message=_decide(store.database(), name, body))


def _decide(database: Database, name: str, body: Decision) -> str:
    if body.decision == "reinstate":
        if body.unit is None or body.undo or body.at_h is not None:
            raise InputError("reinstate takes a unit and a reason, and `retire` takes it back")
        return decisions.reinstate(database, name, body.unit, body.why)
    if body.at_h is None:
        raise InputError("at_h: is required")
    return decisions.decide(
        database,
        name,
        body.decision,
        body.at_h,
        body.unit,
        body.why,
        undo=body.undo,
        number=body.characterization,
    )


@contextmanager
def _logged(store: ServedStore, name: str, action: str) -> Iterator[str]:
    """Log an action on a campaign, done or refused. It gives the name as it is stored."""
    with campaign_in(store, name) as (_, row):
        name = row.name
    with actions.logged(store.database(), action, campaign=name, bench=row.bench):
        yield name
