"""The pages of a campaign and of a unit: which panels each has, and what makes each change.

A long list or plot is shortened, unless the query says `every`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import Response

from bench.analysis.records.opening import Opening
from bench.quantities.catalog import CAPACITANCE
from bench.report import build_report, report_name
from bench.service import board
from bench.store.campaigns import log, queries
from bench.store.control import jobs
from bench.views.campaign import corrections, datasheet, plots, readings
from bench.views.campaign.view import CampaignView
from bench.views.plot import Plot
from bench.views.templating import part
from bench.web.common.addresses import PathName, as_download
from bench.web.common.panels import Panel, heading, kept, respond, with_kept_outcome
from bench.web.common.served_store import ServedStore, Store, campaign_in

router = APIRouter(include_in_schema=False)
_LATEST_EVENTS = 10
_EVENTS_A_PAGE = 100
_LATEST_READINGS = 12
_LATEST_CORRECTIONS = 50


def _plots(
    request: Request,
    view: CampaignView,
    stamp: object,
    build: Callable[..., list[Plot]],
    *arguments: object,
) -> Panel:
    return kept(
        request, view, (build, *arguments), stamp, lambda: part("plots", build(view, *arguments))
    )


def _units(request: Request, view: CampaignView, macro: str, *arguments: object) -> Panel:
    stamp = (view.stamp, view.calendar_origin, view.outcome)
    return kept(request, view, (macro, *arguments), stamp, lambda: part(macro, view, *arguments))


def _characterizations(request: Request, view: CampaignView, every: bool) -> Panel:
    def build() -> str:
        first = 0 if every else view.characterizations - _LATEST_READINGS
        rows = readings.characterizations(view, first)
        return part("characterizations", view, rows, first > 0)

    return kept(request, view, ("characterizations", every), view.stamp, build)


def _readings(request: Request, view: CampaignView, unit: str, every: bool) -> Panel:
    def build() -> str:
        count = None if every else _LATEST_READINGS
        rows, is_shortened = readings.of_unit(view, unit, count)
        baseline = Opening.load(view.connection, view.row.id, unit, [CAPACITANCE.name]).baseline()
        number = baseline and baseline.reading.characterization
        return part("unit_readings", view, unit, rows, number, is_shortened)

    return kept(request, view, ("readings", unit, every), view.stamp, build)


def _origins(request: Request, view: CampaignView, unit: str, every: bool) -> Panel:
    def build() -> str:
        count = None if every else _LATEST_READINGS
        rows, is_shortened = readings.of_unit(view, unit, count)
        table = corrections.origins(view, rows)
        return part("table_card", "Typed and imported values", table, is_shortened)

    return kept(request, view, ("origins", unit, every), view.stamp, build)


def corrections_panel(
    request: Request, view: CampaignView, every: bool, unit: str | None = None
) -> Panel:
    """Give the table of corrected values, of the whole campaign or of one unit."""

    def build() -> str:
        table = corrections.table(view, unit)
        is_shortened = not every and len(table.rows) > _LATEST_CORRECTIONS
        if is_shortened:
            table = replace(table, rows=table.rows[-_LATEST_CORRECTIONS:])
        return part("table_card", table.title, table, is_shortened)

    return kept(request, view, ("corrections", unit, every), view.stamp, build)


def _events(request: Request, view: CampaignView, unit: str | None = None) -> Panel:
    def build() -> str:
        return part("events", log.events(view.connection, view.row.id, _LATEST_EVENTS, unit=unit))

    return kept(request, view, ("events", unit), view.newest.event, build)


@router.get("/campaigns/{name}")
def campaign(request: Request, store: Store, name: PathName, every: bool = False) -> Response:
    """Show the Status tab."""
    if waiting := _waiting(request, store, name):
        return waiting
    with campaign_in(store, name) as (connection, row):
        view = with_kept_outcome(request, CampaignView(connection, row))
        newest = view.newest
        ended = view.ended
        panels = heading(view) | {
            "outcome": Panel.of(part("lot_outcome", view)),
            "facts": Panel.of(part("facts", view)),
            "controls": Panel.of(part("controls", view)),
            "units": _units(request, view, "unit_table"),
            "degradation": _plots(request, view, view.stamp, plots.degradation, every),
            "further": _plots(request, view, view.stamp, datasheet.further_plots),
            "waveforms": _plots(
                request, view, (newest.capture, view.sampled_at, ended), plots.waveforms
            ),
            "between": _plots(request, view, (newest.transient, view.stamp), plots.between_sweeps),
            "chamber": _plots(request, view, (newest.climate, ended), plots.chamber),
            "readings": _characterizations(request, view, every),
            "corrections": corrections_panel(request, view, every),
            "events": _events(request, view),
        }
        return respond(request, "campaign.html", panels, view=view)


def _waiting(request: Request, store: ServedStore, name: str) -> Response | None:
    """Show a campaign that is in a queue and has not begun. Any other gives None."""
    with store.read() as connection:
        if queries.campaign_named(connection, name) or not (job := jobs.named(connection, name)):
            return None
        bench = board.bench_at(connection, job.site, job.bench)
    line = [each.name for each in bench.jobs]
    if bench.holder:
        line.insert(0, bench.holder.name)
    ahead = list(dict.fromkeys(line[: line.index(job.name)]))
    panels = {
        "badge": Panel.of(part("waiting_badge", job)),
        "waiting": Panel.of(part("waiting", job, ahead)),
    }
    return respond(request, "waiting.html", panels, job=job)


@router.get("/campaigns/{name}/units/{unit}")
def unit(
    request: Request, store: Store, name: PathName, unit: PathName, every: bool = False
) -> Response:
    with campaign_in(store, name) as (connection, row):
        view = with_kept_outcome(request, CampaignView(connection, row))
        if unit not in view.unit_names:
            raise HTTPException(404, f"{row.name} has no unit {unit!r}.")
        panels = heading(view) | {
            "facts": _units(request, view, "unit_facts", unit),
            "plots": _plots(request, view, view.stamp, plots.of_unit, unit, every),
            "further": _plots(request, view, view.stamp, datasheet.further_plots, unit),
            "readings": _readings(request, view, unit, every),
            "origins": _origins(request, view, unit, every),
            "corrections": corrections_panel(request, view, every, unit),
            "events": _events(request, view, unit),
        }
        return respond(request, "unit.html", panels, view=view, unit=unit)


@router.get("/campaigns/{name}/events")
def event_log(
    request: Request,
    store: Store,
    name: PathName,
    before: Annotated[int | None, Query(ge=0, lt=2**31)] = None,
    problems: bool = False,
) -> Response:
    """Show a page of the events before that of the id `before`, or only of the `problems`."""
    with campaign_in(store, name) as (connection, row):
        view = CampaignView(connection, row)

        def build() -> str:
            read = log.problems if problems else log.events
            events = read(connection, row.id, _EVENTS_A_PAGE + 1, before=before)
            older = events[-2].id if len(events) > _EVENTS_A_PAGE else None
            return part("event_page", events[:_EVENTS_A_PAGE], older, problems)

        page = kept(request, view, ("log", before, problems), view.newest.event, build)
        panels = heading(view) | {"events": page}
        return respond(request, "events.html", panels, view=view, problems=problems)


@router.get("/campaigns/{name}/report")
def report(store: Store, name: PathName) -> Response:
    with campaign_in(store, name) as (connection, row):
        headers = as_download(report_name(row))
        return Response(build_report(connection, row), headers=headers, media_type="text/html")
