"""A campaign's buttons for its place in a queue and in the lists."""

from typing import Annotated

from fastapi import APIRouter, Body, Request
from fastapi.responses import Response

from bench.service import filing, queueing
from bench.store.campaigns import queries
from bench.views.links import campaign_url
from bench.web.common.addresses import PathName
from bench.web.common.posts import done, lab_of
from bench.web.common.source import Store
from bench.web.endpoints.api import Text

router = APIRouter(prefix="/campaigns/{name}", include_in_schema=False)


@router.post("/restart")
def restart(request: Request, source: Store, name: PathName) -> Response:
    site = lab.site if (lab := lab_of(request)) else None
    return done(queueing.restart(source.database(), name, site))


@router.post("/mounted")
def confirm_mounted(source: Store, name: PathName) -> Response:
    return done(queueing.confirm_mounted(source.database(), name))


@router.post("/withdraw")
def withdraw(
    source: Store, name: PathName, leave: Annotated[bool, Body(embed=True)] = False
) -> Response:
    """`leave` is set on the campaign's own page, which may be gone now."""
    message = queueing.withdraw(source.database(), name)
    with source.read() as connection:
        gone = queries.campaign_named(connection, name) is None
    return done(message, go_to="/" if leave and gone else None)


@router.post("/archive")
def archive(
    source: Store, name: PathName, undo: Annotated[bool, Body(embed=True)] = False
) -> Response:
    return done(filing.archive(source.database(), name, undo=undo))


@router.post("/rename")
def rename(source: Store, name: PathName, to: Annotated[Text, Body(embed=True)]) -> Response:
    message = filing.rename(source.database(), name, to)
    return done(message, go_to=campaign_url(to.strip()))
