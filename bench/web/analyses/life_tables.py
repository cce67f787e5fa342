"""The page of a table of lives that was uploaded and kept, with its fit."""

from contextlib import suppress

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import HTMLResponse, Response

from bench.errors import InputError
from bench.importing.uploaded.apart import run_apart
from bench.store import Connection, documents
from bench.store.control import actions
from bench.store.documents import Document
from bench.views.analyses import life_table
from bench.views.analyses.life_table import LifeTable
from bench.views.analyses.life_table_fit import fit_kept
from bench.views.forms import WHOLE_FORM
from bench.views.templating import render
from bench.web.common.addresses import PathName, as_download
from bench.web.common.posts import done, form_page
from bench.web.common.served_store import NoStoreYetError, Store

router = APIRouter(include_in_schema=False)


@router.get("/lives")
def list_tables(store: Store) -> Response:
    kept = []
    with suppress(NoStoreYetError), store.read() as connection:
        kept = documents.all_of(connection, life_table.KIND)
    return HTMLResponse(render("imports/life_tables.html", kept=kept))


@router.get("/lives/{name}")
def fit_table(request: Request, store: Store, name: PathName) -> Response:
    """Fit a kept table as the query asks. Its file is read in another process."""
    with store.read() as connection:
        document, content = _kept(connection, name)
    table = LifeTable.of(document)
    form = life_table.form_for(table, dict(request.query_params))
    fit = None
    if not form.mistakes:
        try:
            fit = run_apart(fit_kept, table, content, life_table.asked_in(form, table))
        except InputError as error:
            form.refuse(WHOLE_FORM, str(error))
    return form_page("imports/life_table.html", form, document=document, table=table, fit=fit)


@router.get("/lives/{name}/file")
def download_table(store: Store, name: PathName) -> Response:
    with store.read() as connection:
        document, content = _kept(connection, name)
    headers = as_download(LifeTable.of(document).file_name)
    return Response(content, headers=headers, media_type="application/octet-stream")


@router.post("/lives/{name}/remove")
def remove_table(store: Store, name: PathName) -> Response:
    database = store.database()
    with actions.logged(database, f"remove table of lives {name}"), database.write() as connection:
        documents.remove(connection, documents.find(connection, life_table.KIND, name))
    return done(f"The table {name} is removed.", go_to="/lives")


def _kept(connection: Connection, name: str) -> tuple[Document, bytes]:
    """Give the table's document and its file, or answer 404."""
    document = documents.named(connection, life_table.KIND, name)
    if document is None:
        raise HTTPException(404, f"no table of lives is named {name!r}")
    [content] = documents.files_of(connection, document).values()
    return document, content
