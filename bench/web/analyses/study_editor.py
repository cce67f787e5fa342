"""Making and changing a study in the browser. It is saved only once it has an answer."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import Response

from bench.errors import InputError
from bench.importing.uploaded.apart import run_apart
from bench.importing.uploaded.uploads import new_id
from bench.local_time import local_time
from bench.store import documents
from bench.store.campaigns import queries
from bench.store.control import catalog
from bench.store.documents import Document
from bench.studies import keeping
from bench.studies.settings import StudySettings, settings_from
from bench.views.analyses import study_form
from bench.views.analyses.study_form import DataChoice, StudyFields
from bench.views.analyses.study_jobs import answer_to_show
from bench.views.forms import WHOLE_FORM, Form
from bench.views.links import study_url
from bench.web.analyses.studies import answer_panel, study_in
from bench.web.analyses.study_data import StudyData, reading_data
from bench.web.common.addresses import PathName
from bench.web.common.posts import Posted, form_page, is_review, saved, upload_named
from bench.web.common.served_store import NoStoreYetError, ServedStore, Store

router = APIRouter(include_in_schema=False)


@dataclass(frozen=True)
class _Earlier:
    """The study that is being changed, as it is saved."""

    document: Document
    settings: StudySettings
    files: Mapping[str, bytes]

    @property
    def version(self) -> str:
        return self.document.saved_at.isoformat()


@router.get("/new-study")
def new_study(
    request: Request, store: Store, campaign: Annotated[list[str] | None, Query()] = None
) -> Response:
    texts = {f"campaign:{name}": "yes" for name in campaign or ()}
    return _Editor(request, store, texts, None).respond()


@router.post("/new-study")
def post_new_study(request: Request, store: Store, posted: Posted) -> Response:
    return _Editor(request, store, posted, None).respond()


@router.get("/studies/{name}/edit")
def edit_study(request: Request, store: Store, name: PathName) -> Response:
    earlier = _earlier(store, name)
    texts = study_form.texts_of(earlier.settings) | {"version": earlier.version}
    return _Editor(request, store, texts, earlier).respond()


@router.post("/studies/{name}/edit")
def post_changed_study(request: Request, store: Store, name: PathName, posted: Posted) -> Response:
    return _Editor(request, store, posted, _earlier(store, name)).respond()


def _earlier(store: ServedStore, name: str) -> _Earlier:
    with study_in(store, name) as (connection, document):
        kept = keeping.load(connection, document.name)
    return _Earlier(document, kept.settings, kept.files)


class _Editor:
    """One visit to the form. The button `do=save` saves; any other shows the form again."""

    def __init__(
        self,
        request: Request,
        store: ServedStore,
        texts: Mapping[str, str],
        earlier: _Earlier | None,
    ) -> None:
        self._request = request
        self._store = store
        self._texts = texts
        self._earlier = earlier
        self._upload = upload_named(request, store, texts.get("upload") or new_id())

    def respond(self) -> Response:
        """Save the study and go to it, or else show the form with its mistakes."""
        with self._data() as (sources, data):
            fields = StudyFields(sources, data.survey)
            is_saving = self._texts.get("do") == "save"
            suggested = fields.suggestions() if data.survey.units else {}
            texts = {**suggested, **self._texts}
            form = Form(fields.all(), texts, sent=is_saving or is_review(texts))
            self._check_name(form)
            self._check_version(form)
            for mistake in data.mistakes:
                form.refuse(mistake.beside, mistake.message, mistake.place)
            if is_saving and (name := self._save(form, fields, data)):
                return saved(study_url(name), f"The study {name} is saved.")
        return form_page(
            "analyses/study_editor.html",
            form,
            fields=fields,
            sheets=data.sheet_views,
            upload=self._upload,
            earlier=self._earlier,
        )

    @contextmanager
    def _data(self) -> Iterator[tuple[DataChoice, StudyData]]:
        """Read the kept files and the uploaded ones. An upload replaces a kept file of its name."""
        earlier = self._earlier
        with keeping.on_disk(earlier.files if earlier else {}) as kept:
            layout_of = earlier.settings.layouts if earlier else {}
            layouts = {table: kept[name] for table, name in layout_of.items()}
            paths = {name: path for name, path in kept.items() if path not in layouts.values()}
            paths |= self._upload.files()
            sources = DataChoice(self._campaigns_offered(), list(paths), self._texts)
            if is_review(self._texts):  # which comes with every change, and so must be cheap
                yield sources, StudyData(paths)
                return
            with reading_data(self._store, sources, paths, layouts) as data:
                yield sources, data

    def _campaigns_offered(self) -> list[str]:
        """List the newest first. An archived one, or a pattern, is listed only if it is ticked."""
        names: list[str] = []
        with suppress(NoStoreYetError), self._store.read() as connection:
            rows = queries.all_campaigns(connection)
            names = [row.name for row in reversed(rows) if not catalog.is_archived(row)]
        ticks = (name for name, text in self._texts.items() if text == "yes")
        ticked = [name.removeprefix("campaign:") for name in ticks if name.startswith("campaign:")]
        return [*(name for name in ticked if name not in names), *names]

    def _save(self, form: Form, fields: StudyFields, data: StudyData) -> str | None:
        """Give the saved study's name, or else None with the mistakes added to the form."""
        earlier = self._earlier
        keys = study_form.settings_of(form, fields, earlier.settings if earlier else None)
        if form.mistakes:
            return None
        try:
            settings = settings_from(keys | {"layouts": data.layouts}, Path(keys["name"]))
            shown = run_apart(answer_to_show, settings, self._store.db, data.paths)
            files = {name: data.paths[name].read_bytes() for name in settings.file_names}
            self._keep(settings, files)
        except InputError as error:
            form.refuse(WHOLE_FORM, data.in_words(str(error), keys["name"]))
            return None
        with study_in(self._store, settings.name) as (connection, document):
            answer_panel(self._request, self._store, connection, document, known=shown)
        return settings.name

    def _check_name(self, form: Form) -> None:
        name = form.values.get("name")
        if not name or (self._earlier and name == self._earlier.document.name):
            return
        with suppress(NoStoreYetError), self._store.read() as connection:
            if documents.named(connection, keeping.KIND, name):
                form.refuse("name", "another study has this name")

    def _check_version(self, form: Form) -> None:
        earlier = self._earlier
        if earlier and form.text("version") != earlier.version:
            changed = f"{local_time(earlier.document.saved_at)}, from {earlier.document.saved_by}"
            doubt = f"This study was changed at {changed}. Saving replaces that change."
            form.question(WHOLE_FORM, doubt, earlier.version)

    def _keep(self, settings: StudySettings, files: Mapping[str, bytes]) -> None:
        with self._store.write_or_create() as writing:
            if self._earlier:
                documents.remove(writing, self._earlier.document)
            keeping.save(writing, settings, files)
