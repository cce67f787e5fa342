"""The kept studies: their list, each one's answer, its downloads, and its removal."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import HTMLResponse, Response

from bench.errors import InputError
from bench.importing.uploaded.apart import run_apart
from bench.life.sources.stored import campaigns_matching
from bench.report.study import build_study_report, study_report_name
from bench.store import Connection, documents
from bench.store.control import actions
from bench.store.documents import Document
from bench.studies import keeping
from bench.views.analyses.labels import labelled
from bench.views.analyses.study import ShownStudy
from bench.views.analyses.study_jobs import answer_to_show
from bench.views.campaign.view import CampaignView
from bench.views.templating import render
from bench.web.common.addresses import PathName, as_download
from bench.web.common.panels import Panel, cache_of, respond
from bench.web.common.posts import done
from bench.web.common.served_store import NoStoreYetError, ServedStore, Store

router = APIRouter(prefix="/studies", include_in_schema=False)


@contextmanager
def study_in(store: ServedStore, name: str) -> Iterator[tuple[Connection, Document]]:
    """Read the store, and give the study of this name with the connection; or answer 404."""
    with store.read() as connection:
        try:
            document = documents.find(connection, keeping.KIND, name)
        except InputError as error:
            raise HTTPException(404, str(error)) from error
        yield connection, document


@router.get("")
def studies(store: Store) -> Response:
    kept: list[Document] = []
    with suppress(NoStoreYetError), store.read() as connection:
        kept = documents.all_of(connection, keeping.KIND)
    return HTMLResponse(render("analyses/studies.html", kept=kept))


@router.get("/{name}")
def study(request: Request, store: Store, name: PathName) -> Response:
    """Show a study's answer."""
    with study_in(store, name) as (connection, document):
        panel = answer_panel(request, store, connection, document)
    return respond(request, "analyses/study.html", {"answer": panel}, document=document)


def answer_panel(
    request: Request,
    store: ServedStore,
    connection: Connection,
    document: Document,
    known: ShownStudy | None = None,
) -> Panel:
    """Give the answer, which is kept until the study or its campaigns change.

    One that is `known` already, because the study has just been saved, is not worked out again.
    """
    refusals: list[str] = []

    def build() -> str:
        try:
            shown = known or _answer(store, connection, document)
        except InputError as error:
            refusals.append(labelled(str(error)))
            shown = None
        return render("analyses/study_answer.html", study=shown, refusals=refusals)

    key = ("study", document.name)
    panel = cache_of(request).get(key, _stamp(connection, document), build)
    if refusals:  # the cause may pass, as a busy server does, so the next visit tries again
        cache_of(request).get(key, object(), lambda: panel.html)
    return panel


def _stamp(connection: Connection, document: Document) -> object:
    views = []
    if patterns := document.content.get("campaigns"):
        with suppress(InputError):  # the answer will name the campaign that is gone
            rows = campaigns_matching(connection, patterns)
            views = [CampaignView(connection, row) for row in rows]
    return document.saved_at, [(view.row.uid, view.name, view.stamp) for view in views]


def _answer(store: ServedStore, connection: Connection, document: Document) -> ShownStudy:
    kept = keeping.load(connection, document.name)
    with keeping.on_disk(kept.files) as paths:
        return run_apart(answer_to_show, kept.settings, store.db, paths)


@router.get("/{name}/report")
def study_report(store: Store, name: PathName) -> Response:
    with study_in(store, name) as (connection, document):
        text = build_study_report(_answer(store, connection, document))
    headers = as_download(study_report_name(document.name))
    return Response(text, headers=headers, media_type="text/html")


@router.post("/{name}/remove")
def remove_study(store: Store, name: PathName) -> Response:
    database = store.database()
    with actions.logged(database, f"remove study {name}"), database.write() as connection:
        document = documents.find(connection, keeping.KIND, name)
        documents.remove(connection, document)
    return done(f"The study {document.name} is removed.", go_to="/studies")
