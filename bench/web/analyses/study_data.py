"""Reads the data that a study's form has chosen: each table's sheet, and then the survey of all.

A table that raises a question is shown as on the Import page. The answers become a layout file,
which the study keeps beside that table.
"""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from bench.errors import InputError
from bench.files.layout.stored import layout_text, read_layout
from bench.files.layout.tables import Layout
from bench.importing.uploaded.apart import run_apart
from bench.importing.uploaded.saved_layouts import saved_layouts
from bench.importing.uploaded.sheets import Sheet
from bench.studies import keeping
from bench.studies.settings import settings_from
from bench.studies.survey import Survey
from bench.views.analyses.labels import labelled
from bench.views.analyses.study_form import NOTHING_SURVEYED, DataChoice
from bench.views.analyses.study_jobs import sheets_of, survey_of
from bench.views.forms import Form, Mistake
from bench.views.imports.import_form import in_form_words
from bench.views.imports.sheet_answers import said_in
from bench.views.imports.sheet_view import SheetView
from bench.web.common.served_store import NoStoreYetError, ServedStore

_UNNAMED = "study"  # stands for the study's name in messages, until the form has one
_PART_OF_THE_FORM = "data"
_MOST_KEPT_BYTES = 100 * 2**20  # of one study's tables, which the store holds
_AS_BEFORE = "the layout that this study has"


@dataclass
class StudyData:
    """What the chosen data hold, as far as they can be read."""

    paths: dict[str, Path]
    """Where each file lies, the layout files too, by the name that the settings give it."""
    layouts: dict[str, str] = field(default_factory=dict)
    """The name of each table's layout file, if it needs one."""
    sheets: dict[str, Sheet] = field(default_factory=dict)
    survey: Survey = NOTHING_SURVEYED
    mistakes: list[Mistake] = field(default_factory=list)

    @property
    def sheet_views(self) -> list[SheetView]:
        return [SheetView.of(sheet, name, self.in_words) for name, sheet in self.sheets.items()]

    def in_words(self, message: str, study: str = _UNNAMED) -> str:
        """Reword a message: without the study's name, and with files called as the user does."""
        for name, path in self.paths.items():
            message = message.replace(str(path), name)
        lines = (line.removeprefix(f"{study}: ") for line in message.splitlines())
        return labelled(in_form_words("\n".join(lines)))

    def refuse(self, message: str) -> None:
        self.mistakes.append(Mistake(_PART_OF_THE_FORM, "Data", self.in_words(message)))


@contextmanager
def reading_data(
    store: ServedStore,
    sources: DataChoice,
    paths: Mapping[str, Path],
    kept_layouts: Mapping[str, Path],
) -> Iterator[StudyData]:
    """Read the chosen data, and give what they hold with every mistake that was found.

    `kept_layouts` are by their tables' names. The layout files that the user's answers come to last
    as long as the block.
    """
    data = StudyData(dict(paths))
    with ExitStack() as stack:
        try:
            _check_choice(sources, paths)
            _read_sheets(data, store, sources, kept_layouts)
            data.paths |= stack.enter_context(keeping.on_disk(_layout_files(data)))
            if sources.has_any and not data.mistakes:
                keys = {"name": _UNNAMED, "layouts": data.layouts, **sources.as_settings()}
                settings = settings_from(keys, Path(_UNNAMED))
                data.survey = run_apart(survey_of, settings, store.db, data.paths)
        except InputError as error:
            data.refuse(str(error))
        yield data


def _check_choice(sources: DataChoice, paths: Mapping[str, Path]) -> None:
    if not sources.has_any and "do" in sources.texts:
        raise InputError("tick a campaign, or add a table")
    if sum(paths[name].stat().st_size for name in sources.tables) > _MOST_KEPT_BYTES:
        raise InputError(
            f"a study keeps up to {_MOST_KEPT_BYTES // 2**20} MB of tables. Import larger ones as "
            "campaigns, and tick those."
        )


def _read_sheets(
    data: StudyData, store: ServedStore, sources: DataChoice, kept_layouts: Mapping[str, Path]
) -> None:
    if not sources.tables:
        return
    saved: dict[str, Layout] = {}
    with suppress(NoStoreYetError), store.read() as connection:
        saved = saved_layouts(connection)
    answers = Form((), sources.texts)
    tables = {}
    for name in sources.tables:
        own = {_AS_BEFORE: read_layout(kept_layouts[name])} if name in kept_layouts else {}
        tables[name] = (data.paths[name], said_in(answers, name), own | saved)
    data.mistakes += answers.mistakes
    data.sheets = run_apart(sheets_of, tables)
    for name, sheet in data.sheets.items():
        if sheet.problem:
            data.refuse(sheet.problem)
        elif sheet.layout.questions:
            data.refuse(f"{name} raises a question, which stands above its sheet")


def _layout_files(data: StudyData) -> dict[str, bytes]:
    """Write a layout for each table that the user has answered for, and name it in `data`."""
    files = {}
    for name, sheet in data.sheets.items():
        if layout := sheet.layout_for_followers:
            data.layouts[name] = f"{name}.layout.toml"
            files[data.layouts[name]] = layout_text(layout).encode()
    return files
