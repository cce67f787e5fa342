"""What has come of earlier imports: undoing one, and the layouts that were saved."""

from datetime import datetime
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Body, HTTPException
from fastapi.responses import Response

from bench.files.layout.stored import DOCUMENT_KIND, layout_text
from bench.files.layout.tables import Layout
from bench.importing.from_files.undoing import undo_import
from bench.importing.uploaded.apart import run_apart
from bench.store import documents
from bench.store.control import actions
from bench.web.common.addresses import PathName, as_download
from bench.web.common.posts import done
from bench.web.common.served_store import Store

router = APIRouter(include_in_schema=False)


@router.post("/campaigns/{name}/undo-import")
def undo(store: Store, name: PathName, at: Annotated[datetime, Body(embed=True)]) -> Response:
    """Undo the import of the moment `at`, so that a second click cannot undo another."""
    with actions.logged(store.database(), "undo import", campaign=name):
        undone = run_apart(undo_import, store.db, name, at)  # it forecasts anew, which is slow
    query = "" if undone.removes_campaign else f"?{urlencode({'campaign': name})}"
    message = " ".join([f"Undid {undone.past.describe()}.", *undone.consequences()])
    return done(message, go_to=f"/import{query}")


@router.get("/layouts/{name}")
def download_layout(store: Store, name: PathName) -> Response:
    with store.read() as connection:
        document = documents.named(connection, DOCUMENT_KIND, name)
    if document is None:
        raise HTTPException(404, f"no layout is named {name!r}")
    text = layout_text(Layout.from_dict(document.content))
    return Response(text, headers=as_download(f"{name}.layout.toml"), media_type="text/plain")


@router.post("/layouts/{name}/remove")
def remove_layout(store: Store, name: PathName) -> Response:
    database = store.database()
    with actions.logged(database, f"remove layout {name}"), database.write() as connection:
        documents.remove(connection, documents.find(connection, DOCUMENT_KIND, name))
    return done(f"The layout {name} is removed.", go_to="/import")
