"""The forms of a test by hand: its set-up, and its readings, which a bench's campaign takes too."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request
from fastapi.responses import Response

from bench import amending
from bench.analysis.records.review import Review
from bench.analysis.records.revision import revise
from bench.errors import InputError
from bench.importing.typed_in import by_hand, entering, placing, typed
from bench.importing.typed_in.sittings import sittings, usual_sitting
from bench.quantities.readings import Reading, entered_quantities
from bench.settings.campaign import Campaign
from bench.settings.differences import Settings
from bench.store import Connection
from bench.store.campaigns import origin, queries
from bench.store.control import jobs
from bench.store.db.database import open_database
from bench.store.measured import measurements
from bench.views import changes
from bench.views.by_hand import hand_readings, hand_setup
from bench.views.by_hand.hand_readings import Grid
from bench.views.by_hand.hand_setup import SetUp
from bench.views.campaign import datasheet
from bench.views.campaign.view import CampaignView
from bench.views.editor import words
from bench.views.forms import WHOLE_FORM, Form
from bench.views.links import campaign_url
from bench.web.common.addresses import PathName
from bench.web.common.panels import heading, respond
from bench.web.common.posts import Posted, form_page, is_review, notes_on, saved, status_of
from bench.web.common.served_store import NoStoreYetError, ServedStore, Store, campaign_in

router = APIRouter(include_in_schema=False)
_MOST_AGES = 40  # that the form links to


@router.get("/enter")
def new_test() -> Response:
    texts = {"report.operator": origin.person() or ""}
    return form_page("hand_new.html", hand_setup.form_of(texts), sections=hand_setup.SECTIONS)


@router.post("/enter")
def begin_test(store: Store, posted: Posted) -> Response:
    """Store a new test by hand and go on to its readings, or show the form's mistakes."""
    store.refuse_if_lost()
    set_up = SetUp(posted)
    form = set_up.form
    with suppress(NoStoreYetError), store.read() as connection:
        if cause := _why_name_is_taken(connection, form.text("name").strip()):
            form.refuse("name", cause)
    if not (form.mistakes or is_review(posted)):
        try:
            plan = set_up.plan()
            with open_database(store.db, create=True) as database:
                revise(database, partial(_new_test, plan=plan))
            return saved(f"{campaign_url(plan.study.name)}/enter")
        except InputError as error:
            set_up.refuse(error)
    return form_page("hand_new.html", form, sections=hand_setup.SECTIONS)


def _why_name_is_taken(connection: Connection, name: str) -> str | None:
    if queries.campaign_named(connection, name) or jobs.named(connection, name):
        return f"a campaign is named {name!r} already"
    return None


def _new_test(connection: Connection, plan: by_hand.Plan) -> tuple[Review | None, str | None]:
    if cause := _why_name_is_taken(connection, plan.study.name):  # a colleague was quicker
        raise InputError(f"name: {cause}")
    return by_hand.draft(connection, plan)


@router.get("/campaigns/{name}/setup")
def setup_form(request: Request, store: Store, name: PathName) -> Response:
    with campaign_in(store, name) as (connection, row):
        texts = hand_setup.texts_in(by_hand.settings_of(connection, row))
    return _setup_page(request, store, name, hand_setup.form_of(texts))


@router.post("/campaigns/{name}/setup")
def amend_setup(request: Request, store: Store, name: PathName, posted: Posted) -> Response:
    """Amend a test by hand, and keep what a colleague has changed since the page was made."""
    shown = amending.from_hidden_field(posted.get("shown"))
    with campaign_in(store, name) as (connection, row):
        current = by_hand.settings_of(connection, by_hand.own_campaign(connection, row.name))
    set_up = SetUp(posted, shown or current)
    form = set_up.form
    if not (form.mistakes or is_review(posted)):
        try:
            draft = partial(_amendment, name=name, shown=shown, wanted=set_up.plan().settings)
            combined, latest = revise(store.database(), draft)
        except InputError as error:
            set_up.refuse(error)
        else:
            if not combined.collisions:
                return saved(f"{campaign_url(name)}/verdict", "The set-up is saved.")
            form = _form_with_collisions(combined, latest)
    return _setup_page(request, store, name, form)


def _amendment(
    connection: Connection, name: str, shown: Settings | None, wanted: Settings
) -> tuple[Review | None, tuple[amending.Combination, Settings]]:
    """Draft an amendment, unless it collides. Its result is the merged and the present settings."""
    row = by_hand.own_campaign(connection, name)
    current = by_hand.settings_of(connection, row)
    combined = amending.combine(connection, row, shown, wanted, current)
    if combined.collisions:
        return None, (combined, current)
    plan = by_hand.Plan.of({**combined.settings, "name": row.name}, hand_setup.PLACE)
    review, _ = by_hand.draft(connection, plan, amending.Author())
    return review, (combined, current)


def _form_with_collisions(combined: amending.Combination, current: Settings) -> Form:
    """Make a form that names a colleague's changes, and so may now replace them."""
    texts = hand_setup.texts_in(combined.settings) | {"shown": amending.as_hidden_field(current)}
    form = hand_setup.form_of(texts)
    form.refuse(WHOLE_FORM, "\n".join(changes.collision_lines(combined.collisions)))
    return form


def _setup_page(request: Request, store: ServedStore, name: str, form: Form) -> Response:
    with campaign_in(store, name) as (connection, row):
        view = CampaignView(connection, row)
        return _page(request, "hand_setup.html", view, form, sections=hand_setup.SECTIONS)


@router.get("/campaigns/{name}/enter")
def readings_form(
    request: Request, store: Store, name: PathName, at_h: str = "", saved: bool = False
) -> Response:
    """Show the grid of readings at one age, with the values that are stored."""
    picker = Form([hand_readings.OTHER_HOURS], {"at_h": at_h})
    with campaign_in(store, name) as (connection, row):
        view = CampaignView(connection, row)
        hours = _age_to_show(view, picker.values.get("at_h"))
        readings = _readings_at(view, hours)
        units, columns = _rows_and_columns(view, readings)
        texts = hand_readings.offered_texts(view.study, hours, readings, columns)
        if "was:by" not in texts:
            texts["by"] = origin.person() or texts["by"]
        grid = Grid(units, columns, texts, sent=False)
        return _readings_page(request, view, hours, grid, picker, saved=saved)


@router.post("/campaigns/{name}/enter")
def save_readings(
    request: Request, store: Store, name: PathName, posted: Posted, at_h: str = ""
) -> Response:
    """Store the cells that were changed, or show the grid again with all its mistakes."""
    with campaign_in(store, name) as (connection, row):
        view = CampaignView(connection, row)
        hours = placing.age_meant(connection, row, typed.parse_hours(at_h))
        grid, entry = _read_grid(view, hours, posted)
    if is_review(posted):
        return notes_on(grid.form)
    if not grid.form.mistakes:
        try:
            entering.enter(store.database(), name, entry)
            query = urlencode({"at_h": f"{hours:.12g}", "saved": 1})
            return saved(f"{campaign_url(name)}/enter?{query}")
        except InputError as error:
            grid.form.refuse(WHOLE_FORM, words.in_words(str(error)))
    with campaign_in(store, name) as (connection, row):
        return _readings_page(request, CampaignView(connection, row), hours, grid)


def _read_grid(
    view: CampaignView, hours: float, posted: Mapping[str, str]
) -> tuple[Grid, entering.Entry]:
    """Give the posted form with all its mistakes, and the entry that the rest of it comes to."""
    readings = _readings_at(view, hours)
    grid = Grid(*_rows_and_columns(view, readings), posted, sent=True)
    stored = sittings(measurements.readings_at(view.connection, view.row.id, hours))
    entry = grid.entry(usual_sitting(view.study, hours, readings), stored[-1] if stored else None)
    try:
        grid.report(entry, entering.objections(view.connection, view.row, entry))
    except InputError as error:
        grid.form.refuse(WHOLE_FORM, words.in_words(str(error)))
    return grid, entry


def _age_to_show(view: CampaignView, asked_h: float | None) -> float:
    """Choose the age: the one asked for, a bench's latest, or the next of a test by hand."""
    connection = view.connection
    row = view.row
    if asked_h is not None:
        return placing.age_meant(connection, row, asked_h)
    if row.awaited_units:
        return placing.age_meant(connection, row, view.progress["characterized_aging_h"])
    if row.state != "imported":
        return max(measurements.ages_read(connection, row.id, 1), default=0.0)
    has_begun = len(measurements.readings_at(connection, row.id, 0.0)) >= len(view.unit_names)
    return view.study.planned_aging_h if has_begun else 0.0


def _readings_at(view: CampaignView, hours: float) -> list[Reading]:
    stored = measurements.readings_at(view.connection, view.row.id, hours)
    return placing.shown_for_entry(view.row, stored)


def _rows_and_columns(
    view: CampaignView, readings: Sequence[Reading]
) -> tuple[Sequence[str], list[typed.Field]]:
    """The units that can be typed for, and what can be typed for each."""
    row = view.row
    units = view.unit_names
    if row.state == "imported":
        columns = typed.fields_of(view.study, entered_quantities(readings))
    elif row.has_manual_analyzer:
        columns = typed.fields_on_a_manual_analyzer(Campaign.model_validate(row.settings))
    else:
        columns = typed.fields_on_a_bench(Campaign.model_validate(row.settings))
        read = {reading.unit for reading in readings}
        units = [unit for unit in units if unit in read]
    return units, list(columns.values())


def _readings_page(
    request: Request,
    view: CampaignView,
    hours: float,
    grid: Grid,
    picker: Form | None = None,
    saved: bool = False,
) -> Response:
    ages = {hours, *measurements.ages_read(view.connection, view.row.id, _MOST_AGES)}
    if view.row.state == "imported":
        ages |= {0.0, view.study.planned_aging_h}
    if picker is None or not picker.mistakes:
        picker = Form([hand_readings.OTHER_HOURS], {})
    return _page(
        request,
        "hand_readings.html",
        view,
        grid.form,
        grid=grid,
        picker=picker,
        hours=hours,
        ages=sorted(ages),
        conditions=datasheet.conditions(view.study),
        is_stored=bool(_readings_at(view, hours)),
        saved=saved,
    )


def _page(
    request: Request, template: str, view: CampaignView, form: Form, **values: Any
) -> Response:
    response = respond(request, template, heading(view), view=view, form=form, **values)
    response.status_code = status_of(form)
    return response
