"""Making and changing a study in the browser. It is saved only once it has an answer."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import Response

from bench.errors import InputError
from bench.importing.apart import run_apart
from bench.importing.uploads import Upload, new_id
from bench.local_time import local_time
from bench.store import documents
from bench.store.campaigns import queries
from bench.store.control import catalog
from bench.store.db.database import open_database
from bench.store.documents import Document
from bench.studies import keeping
from bench.studies.settings import StudySettings, settings_from
from bench.studies.survey import Survey
from bench.views.analyses import study_form
from bench.views.analyses.labels import labelled
from bench.views.analyses.study_form import Sources, StudyFields
from bench.views.analyses.study_jobs import answer_to_show, survey_of
from bench.views.forms import WHOLE_FORM, Form
from bench.views.links import study_url
from bench.web.analyses.studies import answer_panel, study_in
from bench.web.common.addresses import PathName
from bench.web.common.posts import Posted, form_page, lab_of, saved
from bench.web.common.source import NoStoreYetError, Source, Store

router = APIRouter(include_in_schema=False)
_UNNAMED = "study"
_MOST_KEPT_BYTES = 100 * 2**20  # of one study's tables, which the store holds
_DATA = "data"  # the part of the form beside which a table's mistake stands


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
    request: Request, source: Store, campaign: Annotated[list[str] | None, Query()] = None
) -> Response:
    texts = {f"campaign:{name}": "yes" for name in campaign or ()}
    return _Editor(request, source, texts, None).respond()


@router.post("/new-study")
def post_new_study(request: Request, source: Store, posted: Posted) -> Response:
    return _Editor(request, source, posted, None).respond()


@router.get("/studies/{name}/edit")
def edit_study(request: Request, source: Store, name: PathName) -> Response:
    earlier = _earlier(source, name)
    texts = study_form.texts_of(earlier.settings) | {"version": earlier.version}
    return _Editor(request, source, texts, earlier).respond()


@router.post("/studies/{name}/edit")
def post_changed_study(request: Request, source: Store, name: PathName, posted: Posted) -> Response:
    return _Editor(request, source, posted, _earlier(source, name)).respond()


def _earlier(source: Source, name: str) -> _Earlier:
    with study_in(source, name) as (connection, document):
        kept = keeping.load(connection, document.name)
    return _Earlier(document, kept.settings, kept.files)


class _Editor:
    """One visit to the form. The button `do=save` saves; any other shows the form again."""

    def __init__(
        self, request: Request, source: Source, texts: Mapping[str, str], earlier: _Earlier | None
    ) -> None:
        self._request = request
        self._source = source
        self._texts = texts
        self._earlier = earlier
        lab = lab_of(request)
        uploads = (lab.folder if lab else source.state_folder()) / "uploads"
        self._upload = Upload(uploads, texts.get("upload") or new_id())

    def respond(self) -> Response:
        with self._files() as paths:
            sources = Sources(self._campaigns_offered(), list(paths), self._texts)
            survey, unread = self._survey(sources, paths)
            fields = StudyFields(sources, survey)
            is_saving = self._texts.get("do") == "save"
            texts = {**(fields.suggestions() if survey.units else {}), **self._texts}
            form = Form(fields.all(), texts, sent=is_saving)
            if unread:
                form.refuse(_DATA, unread, "Data")
            elif not sources.has_any and "do" in texts:
                form.refuse(_DATA, "tick a campaign, or add a table", "Data")
            if is_saving and (name := self._save(form, fields, paths)):
                return saved(study_url(name), f"The study {name} is saved.")
        return form_page(
            "analyses/study_editor.html",
            form,
            fields=fields,
            upload=self._upload,
            earlier=self._earlier,
        )

    @contextmanager
    def _files(self) -> Iterator[dict[str, Path]]:
        """The kept files and the uploaded ones. An upload replaces a kept file of its name."""
        with keeping.on_disk(self._earlier.files if self._earlier else {}) as kept:
            yield kept | self._upload.files()

    def _campaigns_offered(self) -> list[str]:
        """The newest first. An archived campaign, or a pattern, only if the study names it."""
        names: list[str] = []
        with suppress(NoStoreYetError), self._source.read() as connection:
            rows = queries.all_campaigns(connection)
            names = [row.name for row in reversed(rows) if not catalog.is_archived(row)]
        ticks = (name for name, text in self._texts.items() if text == "yes")
        ticked = [name.removeprefix("campaign:") for name in ticks if name.startswith("campaign:")]
        return [*(name for name in ticked if name not in names), *names]

    def _survey(self, sources: Sources, paths: Mapping[str, Path]) -> tuple[Survey, str]:
        """What the chosen data hold, or else why they cannot be read."""
        if not sources.has_any:
            return study_form.NOTHING_SURVEYED, ""
        try:
            _check_size([paths[name] for name in sources.tables])
            settings = settings_from({"name": _UNNAMED, **sources.as_settings()}, Path(_UNNAMED))
            return run_apart(survey_of, settings, self._source.db, paths), ""
        except InputError as error:
            return study_form.NOTHING_SURVEYED, _in_words(error, _UNNAMED, paths)

    def _save(self, form: Form, fields: StudyFields, paths: Mapping[str, Path]) -> str | None:
        """Returns the study's name, or else None with the mistakes added to the form."""
        earlier = self._earlier
        keys = study_form.settings_of(form, fields, earlier and earlier.settings)
        self._check_name(form)
        if earlier and form.text("version") != earlier.version:
            changed = f"{local_time(earlier.document.saved_at)}, by {earlier.document.saved_by}"
            doubt = f"This study was changed at {changed}. Saving replaces that change."
            form.question(WHOLE_FORM, doubt, earlier.version)
        if form.mistakes:
            return None
        try:
            settings = settings_from(keys, Path(_UNNAMED))
            shown = run_apart(answer_to_show, settings, self._source.db, paths)
            self._store(settings, {name: paths[name].read_bytes() for name in settings.file_names})
        except InputError as error:
            form.refuse(WHOLE_FORM, _in_words(error, keys["name"], paths))
            return None
        with study_in(self._source, settings.name) as (connection, document):
            answer_panel(self._request, self._source, connection, document, known=shown)
        return settings.name

    def _check_name(self, form: Form) -> None:
        name = form.values.get("name")
        if not name or (self._earlier and name == self._earlier.document.name):
            return
        with suppress(NoStoreYetError), self._source.read() as connection:
            if documents.named(connection, keeping.KIND, name):
                form.refuse("name", "another study has this name")

    def _store(self, settings: StudySettings, files: Mapping[str, bytes]) -> None:
        self._source.refuse_if_lost()
        with open_database(self._source.db, create=True) as database, database.write() as writing:
            if self._earlier:
                documents.remove(writing, self._earlier.document)
            keeping.save(writing, settings, files)


def _check_size(tables: Sequence[Path]) -> None:
    if sum(path.stat().st_size for path in tables) > _MOST_KEPT_BYTES:
        raise InputError(
            f"a study keeps up to {_MOST_KEPT_BYTES // 2**20} MB of tables. Import larger ones as "
            "campaigns, and tick those."
        )


def _in_words(error: InputError, study: str, paths: Mapping[str, Path]) -> str:
    """Without the study's own name, and with each file called as the user calls it."""
    text = str(error)
    for name, path in paths.items():
        text = text.replace(str(path), name)
    lines = (
        line.removeprefix(f"{study}: ").removeprefix(f"{_UNNAMED}: ") for line in text.splitlines()
    )
    return labelled("\n".join(lines))
