"""Import: upload files, see how they were read, then store them."""

from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from starlette.requests import ClientDisconnect

from bench.analysis.records.review import untracked
from bench.errors import InputError
from bench.importing.describing import described
from bench.importing.importer import Result, import_files
from bench.importing.uploads import Upload, new_id
from bench.store.campaigns import queries
from bench.store.control import actions, catalog, jobs
from bench.views.import_form import GROUPS, ImportForm, options_named_in
from bench.views.links import campaign_url
from bench.views.templating import render
from bench.web.common.addresses import PathName
from bench.web.common.posts import Posted, done, lab_of
from bench.web.common.source import NoStoreYetError, Source, Store

router = APIRouter(include_in_schema=False)
_MOST_FILES_SHOWN, _MOST_NOTES = 200, 30


def _upload(request: Request, source: Store, identifier: str) -> Upload:
    lab = lab_of(request)
    return Upload((lab.folder if lab else source.state_folder()) / "uploads", identifier)


TheUpload = Annotated[Upload, Depends(_upload)]


@router.get("/import")
def begin(request: Request, source: Store, campaign: str = "") -> Response:
    return _page(source, ImportForm(_upload(request, source, new_id()), {"campaign": campaign}))


@router.put("/import/{identifier}/files/{name:path}")
async def receive(request: Request, upload: TheUpload, name: PathName) -> Response:
    size = int(request.headers.get("content-length", "0"))
    with suppress(ClientDisconnect), ExitStack() as stack:
        file = await run_in_threadpool(stack.enter_context, upload.receiving(name, size))
        async for chunk in request.stream():
            file.write(chunk)
    return done(f"{name} is uploaded.")


@router.get("/import/{identifier}")
def come_back(source: Store, upload: TheUpload) -> Response:
    return _page(source, ImportForm(upload, {}))


@router.post("/import/{identifier}")
def read_or_store(source: Store, upload: TheUpload, posted: Posted) -> Response:
    form, notes = ImportForm(upload, posted), list[str]()
    if "campaign" not in form.given and form.taken:
        form.given["campaign"] = _first_name(source, form)
    try:
        request, target = form.request(notes.append)
        _refuse_queued(source, target.name)
        storing = posted.get("do") == "store" and posted.get("seen") == form.digest
        overwrite = "replace" in form.given
        why = form.given.get("why", "")
        run = partial(import_files, request, target, source.db, untracked, overwrite=overwrite)
        if storing and overwrite and not why:
            storing = not _count_replaced(run(dry_run=True))
            notes.clear()
        result = run(why=why, dry_run=not storing)
    except InputError as error:
        problems = [form.plain(line) for line in str(error).splitlines()]
        return _page(source, form, problems=problems, asked=options_named_in(str(error)))
    if not storing:
        return _page(source, form, **_preview(form, result, notes))
    with actions.logged(source.database(), "import", campaign=result.campaign):
        upload.keep()
    return RedirectResponse(campaign_url(result.campaign), 303)


def _first_name(source: Source, form: ImportForm) -> str:
    """After the folder or the file, and new, so that nothing is added to a campaign unasked."""
    name = Path(form.taken[0].relative_to(form.upload.folder).parts[0]).stem[:80]
    with suppress(NoStoreYetError), source.read() as connection:
        return catalog.unused_name(connection, name)
    return name


def _refuse_queued(source: Source, name: str) -> None:
    with suppress(NoStoreYetError), source.read() as connection:
        if jobs.named(connection, name) and not queries.campaign_named(connection, name):
            raise InputError(f"{name} is waiting for a bench. Import under another name.")


def _count_replaced(result: Result) -> int:
    return sum(each.added.corrections for each in result.files)


def _preview(form: ImportForm, result: Result, notes: list[str]) -> dict[str, Any]:
    added = [each.added for each in result.files]
    totals = {
        ("reading", "readings"): sum(each.readings for each in added),
        ("spectrum", "spectra"): sum(each.spectra for each in added),
        ("capture", "captures"): sum(each.captures for each in added),
    }
    said = [form.plain(note) for note in dict.fromkeys(notes)]
    more = [f"And {len(said) - _MOST_NOTES} more notes."] * (len(said) > _MOST_NOTES)
    return {
        "result": result,
        "replaced": _count_replaced(result),
        "read": [described(each) for each in result.files[:_MOST_FILES_SHOWN]],
        "adds": ", ".join(f"{n:,} {nouns[n > 1]}" for nouns, n in totals.items() if n),
        "notes": said[:_MOST_NOTES] + more,
    }


def _page(source: Source, form: ImportForm, **found: Any) -> Response:
    imported: list[str] = []
    with suppress(NoStoreYetError), source.read() as connection:
        imported = [row.name for row in catalog.search(connection, state="imported", archived=True)]
    values: dict[str, Any] = {"result": None, "problems": [], "asked": ()} | found
    page = render("import.html", form=form, groups=GROUPS, imported=imported, **values)
    return HTMLResponse(page, 422 if values["problems"] else 200)
