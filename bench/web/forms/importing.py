"""The import page: upload files, see and correct how they are read, and then store them.

No file is read in the server's own process; see `importing/uploaded/apart.py`.
"""

import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Depends, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response
from starlette.requests import ClientDisconnect

from bench.datapackage.restoring import Restored, restore
from bench.errors import InputError
from bench.files.layout.stored import DOCUMENT_KIND
from bench.importing.uploaded import apart, saved_layouts
from bench.importing.uploaded.uploads import Upload, new_id
from bench.store import documents
from bench.store.campaigns import queries
from bench.store.control import actions, catalog, jobs
from bench.views.analyses import life_table
from bench.views.forms import WHOLE_FORM
from bench.views.imports import import_form, import_preview
from bench.views.imports.import_form import ImportForm
from bench.views.imports.import_history import history_of
from bench.views.imports.import_preview import Preview
from bench.views.imports.sheet_answers import prefix_of
from bench.views.imports.sheet_view import SheetView, reworded
from bench.views.links import campaign_url, segment, study_url
from bench.web.common.addresses import PathName
from bench.web.common.posts import Posted, done, form_page, saved, upload_named
from bench.web.common.served_store import NoStoreYetError, ServedStore, Store

router = APIRouter(include_in_schema=False)

_SECONDS_FOR_A_FILE = 1.0
_BYTES_IN_A_SECOND = 2**20


TheUpload = Annotated[Upload, Depends(upload_named)]


@router.get("/import")
def begin(request: Request, store: Store, campaign: str = "") -> Response:
    """Offer to choose files, for a new campaign or for the one that is named."""
    form = ImportForm(upload_named(request, store, new_id()), {"campaign": campaign}, sent=False)
    return _page(store, form, Preview())


@router.put("/import/{identifier}/files/{name:path}")
async def receive(request: Request, upload: TheUpload, name: PathName) -> Response:
    """Write one file into the upload's folder, as it arrives."""
    size = int(request.headers.get("content-length", "0"))
    with suppress(ClientDisconnect), ExitStack() as stack:
        file = await run_in_threadpool(stack.enter_context, upload.receiving(name, size))
        async for chunk in request.stream():
            await run_in_threadpool(file.write, chunk)
    return done(f"{name} is uploaded.")


@router.get("/import/{identifier}")
def come_back(store: Store, upload: TheUpload) -> Response:
    """Show an upload again, as after Back or a reload."""
    form = _form(store, upload, {})
    return _page(store, form, _preview(store, form))


@router.post("/import/{identifier}")
def read_or_store(store: Store, upload: TheUpload, posted: Posted) -> Response:
    """Read the files as the form says, and then save a layout or store them if that is asked."""
    form = _form(store, upload, posted)
    preview = _preview(store, form)
    action, _, subject = posted.get("do", "").partition(" ")
    notice = ""
    try:
        if action == "save-layout" and (name := _save_layout(store, form, preview, subject)):
            notice = (
                f"The layout “{name}” is saved. It is offered for any file with these headings."
            )
            form = _form(store, upload, posted | {f"{subject}.saved": name})
            preview = _preview(store, form)
        elif action == "store" and _may_be_stored(form, preview):
            if preview.life_table:
                return _keep_life_table(store, form, preview.life_table)
            if form.package:
                return _restore(store, form, form.package)
            return _store(store, form, preview)
    except InputError as error:
        form.refuse_reading(str(error))
    return _page(store, form, preview, notice)


def _form(store: ServedStore, upload: Upload, posted: Mapping[str, str]) -> ImportForm:
    """Make the form. Until the user has typed a name, it offers that of the folder or the file."""
    form = ImportForm(upload, posted, sent=False)
    if form.package or not form.taken:
        return form
    name = Path(Path(form.name_of(form.taken[0])).parts[0]).stem[:80]
    names = {"campaign": name, "table_name": name}
    with suppress(NoStoreYetError), store.read() as connection:
        # A new one, so that nothing is added to a campaign unasked.
        names["campaign"] = catalog.unused_name(connection, name)
    return ImportForm(upload, {**names, **posted})


def _preview(store: ServedStore, form: ImportForm) -> Preview:
    """Reads the files as the form says. Whatever is wrong becomes one of the form's mistakes."""
    if not form.files:
        return Preview()
    try:
        if form.package:
            restored = _restored(store, form, form.package, dry_run=True)
            return Preview(package=restored.sentences(dry_run=True))
        order = form.order(store.db)
        _refuse_queued(store, form, order.target.name)
        most_s = _time_for(order.request.paths)
        preview = apart.run_apart(import_preview.preview, order, most_s=most_s)
    except InputError as error:
        preview = Preview(problems=[str(error)])
    for sheet in preview.sheets:
        form.mark_fields_named_in(" ".join(each.sentence for each in sheet.layout.questions))
    for problem in preview.problems:
        form.refuse_reading(problem)
    return preview


def _time_for(paths: Sequence[Path]) -> float:
    """Give the seconds that reading may take. A thousand sweeps take longer than one table."""
    sizes = [path.stat().st_size for path in paths]
    return apart.MOST_SECONDS + _SECONDS_FOR_A_FILE * len(sizes) + sum(sizes) / _BYTES_IN_A_SECOND


def _refuse_queued(store: ServedStore, form: ImportForm, name: str) -> None:
    with suppress(NoStoreYetError), store.read() as connection:
        if jobs.named(connection, name) and not queries.campaign_named(connection, name):
            form.refuse("campaign", f"{name} is waiting for a bench. Import under another name.")


def _may_be_stored(form: ImportForm, preview: Preview) -> bool:
    """Say whether what was shown can be stored. If not, the form's new mistakes say why."""
    if preview.open_questions:
        form.refuse(WHOLE_FORM, "a question about the files is still open")
    elif not form.mistakes and form.text("seen") != preview.digest:
        form.refuse(WHOLE_FORM, "the files or the choices changed, so here is how they read now")
    if preview.outcome and preview.outcome.replaced and not form.text("why").strip():
        form.refuse("why", "this changes what is stored. If it is a correction, say why.")
    if preview.life_table and not form.text("table_name").strip():
        form.refuse("table_name", "is required")
    return not form.mistakes


def _store(store: ServedStore, form: ImportForm, preview: Preview) -> Response:
    store.refuse_if_lost()
    order = form.order(store.db)
    name = order.target.name
    most_s = _time_for(order.request.paths)
    added = apart.run_apart(import_preview.store, order, preview.digest, most_s=most_s)
    if added is None:
        raise InputError("the files changed just now, so read them again")
    with actions.logged(store.database(), "import", campaign=name):
        form.upload.keep()
    return saved(campaign_url(name), f"Added {added or 'nothing'}.")


def _restore(store: ServedStore, form: ImportForm, package: Path) -> Response:
    store.refuse_if_lost()
    restored = _restored(store, form, package, dry_run=False)
    name = next((each.name for each in restored.campaigns), None)
    with actions.logged(store.database(), "import", campaign=name):
        go_to = campaign_url(name) if name else "/"
    if restored.study:
        go_to = study_url(restored.study)
    return saved(go_to, " ".join(restored.sentences()))


def _restored(store: ServedStore, form: ImportForm, package: Path, *, dry_run: bool) -> Restored:
    reading_back = partial(restore, package, store.db, form.values.get("campaign"), dry_run=dry_run)
    return apart.run_apart(reading_back, most_s=_time_for([package]))


def _keep_life_table(store: ServedStore, form: ImportForm, table: life_table.LifeTable) -> Response:
    name = form.values["table_name"]
    try:
        with store.write_or_create() as connection:
            life_table.keep(connection, name, table, form.taken[0].read_bytes())
    except InputError as error:
        raise InputError(f"--table-name: {error}") from error
    return saved(f"/lives/{segment(name)}", "The table is kept.")


def _save_layout(store: ServedStore, form: ImportForm, preview: Preview, prefix: str) -> str:
    """Give the saved layout's name. If it cannot be saved, a mistake beside its field says why."""
    field = f"{prefix}.save-as"
    name = unicodedata.normalize("NFC", form.text(field)).strip()
    for sheet in (each for each in preview.sheets if prefix_of(form.name_of(each.path)) == prefix):
        try:
            with store.write_or_create() as connection:
                saved_layouts.save_layout(connection, name, sheet.layout)
        except InputError as error:
            form.refuse(field, str(error), "Name of the layout")
        else:
            return name
    return ""


def _page(store: ServedStore, form: ImportForm, preview: Preview, notice: str = "") -> Response:
    stored: dict[str, object] = {"imported": [], "history": [], "layouts": [], "life_tables": []}
    with suppress(NoStoreYetError), store.read() as connection:
        rows = catalog.search(connection, state="imported", archived=True)
        stored = {
            "imported": [row.name for row in rows],
            "history": history_of(connection, form.text("campaign").strip()),
            "layouts": documents.all_of(connection, DOCUMENT_KIND),
            "life_tables": documents.all_of(connection, life_table.KIND),
        }
    shown = {sheet.path for sheet in preview.sheets}
    return form_page(
        "import.html",
        form,
        preview=preview,
        sheets=[SheetView.of(each, form.name_of(each.path), form.plain) for each in preview.sheets],
        other_questions=[
            (form.name_of(path), prefix_of(form.name_of(path)), reworded(questions, form.plain))
            for path, questions in preview.other_questions.items()
        ],
        other_answers=list(form.answers_beside(shown)),
        groups=import_form,
        notice=notice,
        **stored,
    )
