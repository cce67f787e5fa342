"""A campaign's buttons for its place in a queue and in the lists."""

from typing import Annotated

from fastapi import APIRouter, Body, Request
from fastapi.responses import Response

from bench.service import filing, queueing
from bench.store.campaigns import queries
from bench.views.links import campaign_url
from bench.web.common.addresses import PathName
from bench.web.common.posts import done, lab_of
from bench.web.common.served_store import Store
from bench.web.endpoints.api import Text

router = APIRouter(prefix="/campaigns/{name}", include_in_schema=False)


@router.post("/restart")
def restart(request: Request, store: Store, name: PathName) -> Response:
    site = lab.site if (lab := lab_of(request)) else None
    return done(queueing.restart(store.database(), name, site))


@router.post("/mounted")
def confirm_mounted(store: Store, name: PathName) -> Response:
    return done(queueing.confirm_mounted(store.database(), name))


@router.post("/withdraw")
def withdraw(
    store: Store, name: PathName, leave: Annotated[bool, Body(embed=True)] = False
) -> Response:
    """Take a campaign out of its queue. `leave` is set on its own page, which may be gone now."""
    message = queueing.withdraw(store.database(), name)
    with store.read() as connection:
        gone = queries.campaign_named(connection, name) is None
    return done(message, go_to="/" if leave and gone else None)


@router.post("/archive")
def archive(
    store: Store, name: PathName, undo: Annotated[bool, Body(embed=True)] = False
) -> Response:
    return done(filing.archive(store.database(), name, undo=undo))


@router.post("/rename")
def rename(store: Store, name: PathName, to: Annotated[Text, Body(embed=True)]) -> Response:
    message = filing.rename(store.database(), name, to)
    return done(message, go_to=campaign_url(to.strip()))
