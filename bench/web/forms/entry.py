"""The forms of a test by hand: its set-up, and its readings, which a bench's campaign takes too."""

from collections.abc import Mapping
from functools import partial
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, Response

from bench import amending
from bench.analysis.records.review import Review
from bench.analysis.records.revision import revise
from bench.errors import InputError
from bench.importing import by_hand, entering, placing, typed
from bench.importing.sittings import Sitting, sittings, usual_sitting
from bench.quantities.readings import entered_quantities
from bench.settings.campaign import Campaign
from bench.settings.identity import parse_day
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.db.database import open_database
from bench.store.measured import measurements
from bench.views import datasheet, hand_setup
from bench.views.hand_setup import Refusal
from bench.views.links import campaign_url
from bench.views.templating import render
from bench.views.view import CampaignView
from bench.web.common.addresses import PathName
from bench.web.common.panels import heading, respond
from bench.web.common.posts import Posted, saved
from bench.web.common.source import Source, Store, campaign_in

router = APIRouter(include_in_schema=False)
_NO_REFUSAL = Refusal()
_MOST_AGES = 40  # that the form links to


def _page(
    request: Request, template: str, view: CampaignView, refusal: Refusal, **values: Any
) -> Response:
    response = respond(request, template, heading(view), view=view, refusal=refusal, **values)
    response.status_code = 422 if refusal.message else 200
    return response


@router.get("/enter")
def new_test() -> Response:
    page = render("hand_new.html", form=hand_setup.FORM, texts={}, refusal=_NO_REFUSAL)
    return HTMLResponse(page)


@router.post("/enter")
def begin_test(source: Store, posted: Posted) -> Response:
    source.refuse_if_lost()
    try:
        plan = hand_setup.plan_from(posted)
        with open_database(source.db, create=True) as database:
            revise(database, partial(_new_test, plan=plan))
    except InputError as error:
        page = render(
            "hand_new.html", form=hand_setup.FORM, texts=posted, refusal=Refusal.of(error)
        )
        return HTMLResponse(page, 422)
    return saved(f"{campaign_url(plan.study.name)}/enter")


def _new_test(connection: Connection, plan: by_hand.Plan) -> tuple[Review | None, str | None]:
    if queries.campaign_named(connection, plan.study.name):
        raise InputError(f"A campaign is named {plan.study.name!r} already.")
    return by_hand.draft(connection, plan)


@router.get("/campaigns/{name}/setup")
def setup_form(request: Request, source: Store, name: PathName) -> Response:
    return _setup(request, source, name)


@router.post("/campaigns/{name}/setup")
def amend_setup(request: Request, source: Store, name: PathName, posted: Posted) -> Response:
    def draft(connection: Connection) -> tuple[Review | None, tuple[Any, dict[str, Any]]]:
        row = by_hand.own_campaign(connection, name)
        current = by_hand.settings_of(connection, row)
        shown = amending.from_hidden_field(posted.get("shown"))
        base = shown or current
        typed_plan = hand_setup.plan_from(posted, Study.from_stored(base), base.get("units", ()))
        combined = amending.combine(connection, row, shown, typed_plan.settings, current)
        if combined.collisions:
            return None, (combined, current)
        plan = hand_setup.checked({**combined.settings, "name": row.name})
        return by_hand.draft(connection, plan, amending.Author())[0], (combined, current)

    try:
        combined, current = revise(source.database(), draft)
    except InputError as error:
        return _setup(request, source, name, posted, Refusal.of(error))
    if combined.collisions:
        texts = hand_setup.texts_in(combined.settings)
        texts["shown"] = amending.as_hidden_field(current)  # the refusal tells of the rest
        return _setup(request, source, name, texts, Refusal.of_collisions(combined.collisions))
    return saved(f"{campaign_url(name)}/verdict")


def _setup(
    request: Request,
    source: Source,
    name: str,
    posted: Mapping[str, str] | None = None,
    refusal: Refusal = _NO_REFUSAL,
) -> Response:
    with campaign_in(source, name) as (connection, row):
        view = CampaignView(connection, row)
        texts = posted or hand_setup.texts_in(by_hand.settings_of(connection, row))
        return _page(request, "hand_setup.html", view, refusal, form=hand_setup.FORM, texts=texts)


@router.get("/campaigns/{name}/enter")
def readings_form(
    request: Request, source: Store, name: PathName, at_h: str = "", saved: bool = False
) -> Response:
    return _readings(request, source, name, at_h, saved=saved)


@router.post("/campaigns/{name}/enter")
def save_readings(
    request: Request, source: Store, name: PathName, posted: Posted, at_h: str = ""
) -> Response:
    try:
        hours = typed.parse_hours(at_h)
        with campaign_in(source, name) as (connection, row):
            hours = placing.age_meant(connection, row, hours)
            entry = _entry(CampaignView(connection, row), hours, posted)
        entering.enter(source.database(), name, entry)
    except InputError as error:
        return _readings(request, source, name, at_h, posted, Refusal.of(error))
    query = urlencode({"at_h": f"{hours:.12g}", "saved": 1})
    return saved(f"{campaign_url(name)}/enter?{query}")


def _entry(view: CampaignView, hours: float, posted: Mapping[str, str]) -> entering.Entry:
    """Only what this person changed, so that an old page undoes no colleague's work."""
    sitting = _sitting(hours, posted.get("on"), posted.get("by", ""))
    stored = sittings(measurements.readings_at(view.connection, view.row.id, hours))
    was = stored[-1] if stored else None
    if posted.get("was:on"):
        was = _sitting(hours, posted["was:on"], posted.get("was:by", ""))
    edited = _edited(view, posted)
    why = posted.get("why", "")
    if was and was != sitting and not any(edited.values()) and not why.strip():
        raise InputError(
            f"These values were {was.origin.describe()}. If that is to be corrected, say why."
        )
    ticked = posted.get("confirmed", "").splitlines()
    return entering.Entry(sitting, edited, why, was, lambda doubt: doubt in ticked)


def _sitting(hours: float, on: str | None, by: str) -> Sitting:
    try:
        return Sitting(hours, parse_day(on), by.strip())
    except ValueError as error:
        raise InputError(f"Read on: {error}") from error


def _edited(view: CampaignView, posted: Mapping[str, str]) -> dict[str, typed.Values]:
    fields = typed.fields_of(view.study, held=view.study.catalog)
    edited = {}
    problems = []
    for unit in view.unit_names:
        texts = {
            field: posted[cell]
            for field in fields.values()
            if (cell := f"{field.key}:{unit}") in posted
            if posted[cell].strip() != posted.get(f"was:{cell}", "")
        }
        try:
            edited[unit] = typed.parse_values(unit, texts, usual=True)
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    return edited


def _age_to_show(view: CampaignView, at_h: str) -> float:
    """Unless one is asked for: a bench's latest, or the next that a test by hand needs."""
    connection = view.connection
    row = view.row
    if at_h:
        return placing.age_meant(connection, row, typed.parse_hours(at_h))
    if row.awaited_units:
        return placing.age_meant(connection, row, view.progress["characterized_aging_h"])
    if row.state != "imported":
        return max(measurements.ages_read(connection, row.id, 1), default=0.0)
    has_begun = len(measurements.readings_at(connection, row.id, 0.0)) >= len(view.unit_names)
    return view.study.planned_aging_h * has_begun


def _readings(
    request: Request,
    source: Source,
    name: str,
    at_h: str,
    posted: Mapping[str, str] | None = None,
    refusal: Refusal = _NO_REFUSAL,
    saved: bool = False,
) -> Response:
    with campaign_in(source, name) as (connection, row):
        view = CampaignView(connection, row)
        study = view.study
        hours = _age_to_show(view, at_h)
        readings = placing.shown_for_entry(row, measurements.readings_at(connection, row.id, hours))
        ages = {hours, *measurements.ages_read(connection, row.id, _MOST_AGES)}
        if row.state == "imported":
            fields = typed.fields_of(study, entered_quantities(readings))
            units = view.unit_names
            ages |= {0.0, study.planned_aging_h}
        elif row.has_manual_analyzer:
            fields = typed.fields_on_a_manual_analyzer(Campaign.model_validate(row.settings))
            units = view.unit_names
        else:
            fields = typed.fields_on_a_bench(Campaign.model_validate(row.settings))
            read = {reading.unit for reading in readings}
            units = [unit for unit in view.unit_names if unit in read]
        sitting = usual_sitting(study, hours, readings)
        texts = {"on": str(sitting.on), "by": sitting.by}
        if sittings(readings):
            texts |= {"was:on": texts["on"], "was:by": texts["by"]}
        for reading in readings:
            for field in fields.values():
                cell = f"{field.key}:{reading.unit}"
                texts[cell] = texts[f"was:{cell}"] = field.number(field.held_in(reading))
        return _page(
            request,
            "hand_readings.html",
            view,
            refusal,
            hours=hours,
            ages=sorted(ages),
            units=units,
            conditions=datasheet.conditions(study),
            fields=fields,
            defects=typed.DEFECTS,
            texts=posted or texts,
            is_stored=bool(readings),
            saved=saved,
        )
