"""What uploaded files would come to: their sheets, their curves, and what they would add.

`preview` and `store` read users' files, so the server calls them through `run_apart`. What
they return is small, since it goes back to the server's process.
"""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bench.analysis.records.review import untracked
from bench.errors import InputError
from bench.files.layout.questions import Question, UnexplainedError
from bench.files.layout.tables import Layout
from bench.importing.from_files.describing import additions, cohorts, described
from bench.importing.from_files.importer import Result, catalog_of, import_files
from bench.importing.from_files.loading import UnreadFilesError, label_of_table
from bench.importing.from_files.request import Request, list_files
from bench.importing.from_files.study import Target
from bench.importing.uploaded.saved_layouts import saved_layouts
from bench.importing.uploaded.sheets import Said, Sheet, look_at_all
from bench.quantities.limits import describe_limits
from bench.store.db.database import open_database
from bench.views.analyses.life_table import LifeTable, TableFit
from bench.views.imports.import_curves import curves_of
from bench.views.plot import Plot

_MOST_SHEETS_SHOWN = 5
_MOST_FILES_SHOWN = 200
_MOST_NOTES = 30


@dataclass(frozen=True)
class Order:
    """One import as the page asks for it."""

    request: Request
    target: Target
    db: str | None
    said: Mapping[Path, Said]
    overwrite: bool
    why: str


@dataclass(frozen=True)
class Outcome:
    """What an import that can be stored would do."""

    campaign: str
    simulated: bool
    adds: str
    """In words. It is empty if nothing is new."""
    replaced: int
    """How many stored values, labels and stresses it corrects."""
    files: Sequence[Mapping[str, Any]]
    unshown_files: int
    limits: str
    failed_units: int
    units: int
    cohorts: Mapping[str, Sequence[str]]
    plots: Sequence[Plot]


@dataclass
class Preview:
    """How the uploaded files were read.

    Unless there is a problem or a question, it has an `outcome`, a `life_table` or a `package`.
    """

    sheets: list[Sheet] = field(default_factory=list)
    other_questions: dict[Path, Sequence[Question]] = field(default_factory=dict)
    """About files that have no sheet to show, such as Touchstone files."""
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    outcome: Outcome | None = None
    life_table: LifeTable | None = None
    life_fit: TableFit | None = None
    package: Sequence[str] = ()
    """What reading a data package back would do, in sentences."""
    digest: str = ""
    """Differs whenever the import would, so that only what was shown is stored."""

    @property
    def open_questions(self) -> int:
        on_sheets = sum(len(sheet.layout.questions) for sheet in self.sheets)
        return on_sheets + sum(map(len, self.other_questions.values()))


def preview(order: Order) -> Preview:
    """Read the files, and store nothing."""
    found = Preview()
    try:
        sheets, order = _settled(order)
        found.sheets = _to_show(sheets)
        found.problems = [sheet.problem for sheet in sheets if sheet.problem]
        found.digest = _digest(order)
        if any(sheet.needs_user for sheet in sheets):
            return found
        if lives := [sheet for sheet in sheets if sheet.layout.kind == "lives"]:
            from bench.views.analyses.life_table_fit import first_fit  # which loads all of SciPy

            _refuse_mixing(lives[0], order.request.paths)
            options = replace(order.request.options_for(lives[0].path), note=found.notes.append)
            found.life_table, found.life_fit = first_fit(lives[0].path, options, lives[0].layout)
        else:
            found.outcome = _outcome(_import(order, found.notes, dry_run=True))
    except UnreadFilesError as error:
        _sort_out(error, found)
    except InputError as error:
        found.problems.append(str(error))
    notes = list(dict.fromkeys(found.notes))
    found.notes = notes[:_MOST_NOTES]
    if len(notes) > _MOST_NOTES:
        found.notes.append(f"And {len(notes) - _MOST_NOTES} more notes.")
    return found


def store(order: Order, digest: str) -> str | None:
    """Import the files, and say what that added; None if they no longer come to that `digest`."""
    _, settled = _settled(order)
    if _digest(settled) != digest:
        return None
    return additions(_import(settled, [], dry_run=False).files)


def _settled(order: Order) -> tuple[list[Sheet], Order]:
    """The tables among the files, and the order with each file's layout and answers in it."""
    request = order.request
    options = replace(request.options, quantities=catalog_of(order.target, order.db))
    ages_h = {
        path: label_of_table(path, listed, request).aging_h
        for path, listed in list_files(request).items()
    }
    sheets = look_at_all(ages_h, options, order.said, _saved_layouts(order.db), request.kind)
    answers = {path: said.answers for path, said in order.said.items() if said.answers}
    layouts: dict[Path, Layout] = {}
    for sheet in sheets:
        if sheet.given_layout:
            layouts[sheet.path] = sheet.given_layout
        if shared := sheet.layout_for_followers:
            layouts |= dict.fromkeys(sheet.followers, shared)
    return sheets, replace(order, request=replace(request, layouts=layouts, answers=answers))


def _saved_layouts(db: str | None) -> dict[str, Layout]:
    with suppress(InputError), open_database(db) as database, database.read() as connection:
        return saved_layouts(connection)
    return {}


def _to_show(sheets: Sequence[Sheet]) -> list[Sheet]:
    """Choose a few of many sheets, and first those that need the user."""
    by_need = sorted(sheets, key=lambda each: not each.needs_user)
    shown = {each.path for each in by_need[:_MOST_SHEETS_SHOWN]}
    return [each for each in sheets if each.path in shown]


def _digest(order: Order) -> str:
    request = order.request
    files = [
        (str(path), path.stat().st_mtime_ns, request.reading_flags(path)) for path in request.paths
    ]
    pattern = request.pattern and request.pattern.text
    said = (order.target, order.overwrite, request.label, pattern, request.manifest)
    return hashlib.sha256(ascii((said, files)).encode()).hexdigest()[:16]


def _refuse_mixing(lives: Sheet, paths: Sequence[Path]) -> None:
    if len(paths) > 1:
        raise InputError(
            f"{lives.path}: is a table of lives, which is kept and fitted by itself. Leave out "
            "either that or the other files, and import the rest afterwards."
        )


def _import(order: Order, notes: list[str], *, dry_run: bool) -> Result:
    request = replace(order.request, options=replace(order.request.options, note=notes.append))
    return import_files(
        request,
        order.target,
        order.db,
        untracked,
        overwrite=order.overwrite,
        why=order.why,
        dry_run=dry_run,
    )


def _sort_out(error: UnreadFilesError, found: Preview) -> None:
    """Questions get their buttons, and the other faults their messages."""
    others = []
    for path, cause in error.causes.items():
        if isinstance(cause, UnexplainedError) and all(q.answers for q in cause.questions):
            found.other_questions[path] = cause.questions
        else:
            others.append(str(cause))
    if others:
        found.problems += [*others, *error.advice]


def _outcome(result: Result) -> Outcome:
    review = result.review
    study = review.ledger.study
    units = list(dict.fromkeys(unit for each in result.files for unit in each.file.units))
    statuses = [review.standings[unit].status for unit in units if unit in review.standings]
    corrections = sum(each.added.corrections for each in result.files)
    return Outcome(
        campaign=result.campaign,
        simulated=result.simulated,
        adds=additions(result.files),
        replaced=corrections + len(result.replaced_details),
        files=[described(each) for each in result.files[:_MOST_FILES_SHOWN]],
        unshown_files=max(len(result.files) - _MOST_FILES_SHOWN, 0),
        limits=describe_limits(study.life_limits()),
        failed_units=statuses.count("failed"),
        units=len(units),
        cohorts=cohorts(result),
        plots=curves_of(review.readings, units, study),
    )
