"""Puts the server together: its guard, its routes, its files, and what an error looks like."""

import importlib
import pkgutil
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.exceptions import HTTPException

from bench.errors import InputError, StoreUnavailableError
from bench.figures.theme import plotly_script
from bench.resources import version
from bench.views.editor import words
from bench.views.templating import STATIC, has_lab, render
from bench.web import analyses, campaigns, endpoints, forms, manual
from bench.web.common.addresses import RouteUndecoded, media_type_of
from bench.web.common.panels import PanelCache
from bench.web.common.posts import lab_of
from bench.web.common.security import Access, Guard
from bench.web.common.served_store import NoStoreYetError, ServedStore
from bench.web.endpoints import health

_STATUS = {InputError: 422, NoStoreYetError: 404}


def create_app(store: ServedStore, access: Access) -> FastAPI:
    """Make the application. A service then sets `app.state.lab`, so that it can start campaigns."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        store.close()

    # FastAPI's own pages of documentation load their scripts from the internet.
    app = FastAPI(
        title="capbench",
        version=version(),
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        dependencies=[Depends(_note_the_lab)],
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.store = store
    app.state.cache = PanelCache()
    app.state.lab = None
    for router in _routers():
        app.include_router(router)
    app.get("/static/{name}", include_in_schema=False)(_static_file)
    app.get("/docs", include_in_schema=False)(_api_page)
    for kind in (*_STATUS, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _problem)
    app.exception_handler(StoreUnavailableError)(_without_store)
    app.add_middleware(RouteUndecoded)
    app.add_middleware(Guard, access=access)
    return app


def _routers() -> Iterator[APIRouter]:
    """Give the `router` of every module that has one, so that a new page is one new file."""
    for package in (campaigns, forms, analyses, endpoints):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            module = importlib.import_module(found.name)
            if hasattr(module, "router"):
                yield module.router
    yield manual.router


async def _note_the_lab(request: Request) -> None:
    """Tell the templates whether this is a service's server.

    Being async, it runs in the context that the route's thread then copies.
    """
    has_lab.set(request.app.state.lab is not None)


def _static_file(request: Request, name: str) -> Response:
    known = {path.name: path for path in (*STATIC.iterdir(), plotly_script())}
    if (path := known.get(name)) is None:
        raise HTTPException(404, "There is no such file.")
    file = FileResponse(path, media_type=media_type_of(path), stat_result=path.stat())
    headers = {"ETag": file.headers["etag"], "Cache-Control": "private, no-cache"}
    if request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    file.headers.update(headers)
    return file


def _api_page(request: Request) -> Response:
    return HTMLResponse(render("api.html", spec=request.app.openapi()))


def _problem(request: Request, error: Exception) -> Response:
    """Answer a refused request, as JSON or as a page."""
    headers = None
    if isinstance(error, HTTPException):
        status = error.status_code
        detail = error.detail
        headers = error.headers
    elif isinstance(error, RequestValidationError):
        status = 422
        detail = "; ".join(map(_mistake, error.errors()))
    else:
        status = next(code for kind, code in _STATUS.items() if isinstance(error, kind))
        detail = str(error)
    detail = detail.encode(errors="replace").decode()
    # A person is told a setting's label, and a program its key. Only a browser sends Origin.
    if "origin" in request.headers or not _wants_json(request):
        detail = words.in_words(detail)
    if _wants_json(request):
        return JSONResponse({"detail": detail}, status, headers)
    return HTMLResponse(render("problem.html", status=status, detail=detail), status, headers)


def _without_store(request: Request, error: StoreUnavailableError) -> Response:
    """Name the cause. The page also offers Make safe, since the benches' pages need the store."""
    troubles = health.troubles_of(request, error)
    if _wants_json(request):
        return JSONResponse({"detail": " ".join(map(str, troubles))}, 503)
    page = render("no_store.html", troubles=troubles, benches=_real_benches(request))
    return HTMLResponse(page, 503)


def _real_benches(request: Request) -> list[str]:
    lab = lab_of(request)
    if lab is None:
        return []
    known = lab.benches.last_known()
    return [stem for stem, file in known.items() if file.bench and not file.bench.all_simulated]


def _wants_json(request: Request) -> bool:
    return (
        request.headers.get("accept") == "application/json"
        or "have" in request.query_params
        or request.scope["path"].startswith("/api/")
    )


def _mistake(error: Mapping[str, Any]) -> str:
    field = [step for step in error["loc"] if isinstance(step, str)][-1]  # not a list's index
    return f"{field}: {error['msg'].removeprefix('Value error, ')}"
