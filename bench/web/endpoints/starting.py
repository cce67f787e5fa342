"""The part of the JSON API that starts campaigns. Its routes and fields are promised to stay."""

from contextlib import suppress
from typing import Literal

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, ConfigDict, Field

from bench.service import board, queueing
from bench.web.common.posts import lab_of
from bench.web.common.served_store import NoStoreYetError, Store
from bench.web.endpoints.api import Problem, Text
from bench.web.endpoints.health import NamedTrouble, named, troubles_of

router = APIRouter(prefix="/api")


class Submission(BaseModel):
    model_config = ConfigDict(extra="forbid")
    campaign: Text = Field(description="The text of a campaign file.")
    bench: Text = Field(description="The name of a file in the service's benches, without .toml.")
    mounted: bool | None = Field(
        None,
        description="Whether its parts are on a real bench that is free. By default they are "
        "taken to be, unless another campaign is unfinished there.",
    )


class Accepted(BaseModel):
    name: str
    state: Literal["starting", "queued", "mounting"]
    message: str


class Queued(BaseModel):
    name: str
    state: str = Field(description="active, held, mounting or queued")
    note: str | None = Field(description="Why it is held.")


class Bench(BaseModel):
    bench: str = Field(description="The name of its file, without .toml.")
    name: str
    pc: str
    online: bool = Field(description="Whether its service has been heard lately.")
    simulated: bool
    problem: str | None = Field(description="Why its file cannot be used.")
    trip: str | None
    running: str | None = Field(description="The campaign that holds it.")
    queue: list[Queued]


class BenchList(BaseModel):
    items: list[Bench]
    troubles: list[NamedTrouble] = Field(description="Of this server, as in /api/health.")


@router.post(
    "/campaigns",
    status_code=202,
    responses={
        409: {"model": Problem, "description": "This server runs no benches"},
        422: {"model": Problem, "description": "Each mistake, on a line that begins with its key"},
    },
)
def start_campaign(request: Request, submission: Submission) -> Accepted:
    """Check a campaign, then start it, or queue it if its bench is busy."""
    lab = lab_of(request)
    if lab is None:
        raise HTTPException(409, "This server only shows results. Start `capbench service DIR`.")
    accepted = queueing.submit(lab, submission.campaign, submission.bench, submission.mounted)
    return Accepted.model_validate(accepted, from_attributes=True)


@router.get("/benches")
def list_benches(request: Request, store: Store) -> BenchList:
    """The benches of every service that uses this store, each with its queue."""
    statuses = []
    with suppress(NoStoreYetError), store.read() as connection:
        statuses = board.benches(connection)
    items = [Bench.model_validate(board.summary(each)) for each in statuses]
    return BenchList(items=items, troubles=named(troubles_of(request)))
