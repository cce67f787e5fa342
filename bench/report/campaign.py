"""A campaign's report. It rests on that campaign alone, whatever else the store holds."""

from dataclasses import replace
from pathlib import Path

from bench.analysis.verdicts.verdict import verdict_of
from bench.quantities.catalog import LEAKAGE
from bench.report import contents, document
from bench.report.statement import Statement
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.db.database import Database
from bench.views.analyses import life
from bench.views.campaign import corrections, datasheet, plots
from bench.views.campaign.verdict import shown
from bench.views.campaign.view import CampaignView

_MOST_UNIT_PAGES = 24
_MOST_READINGS = 5000  # a hundred pages


def write_report(
    database: Database, campaign: str | None, path: Path | None = None, folder: Path = Path()
) -> Path:
    """Write a campaign's report, and give its path. With no `path`, it goes in `folder`."""
    if path is not None:
        document.check_suffix(path)
    with database.read() as connection:
        row = queries.find_campaign(connection, campaign)
        text = build_report(connection, row)
    path = path or folder / report_name(row)
    document.write_document(text, path, database)
    return path


def report_name(campaign: StoredCampaign) -> str:
    return f"{document.file_stem(campaign.name)}-report.html"


def build_report(connection: Connection, campaign: StoredCampaign) -> str:
    """Make a report's HTML: with the verdict of an acceptance test, or else with forecasts."""
    view = CampaignView(connection, campaign)
    study = view.study
    readings, stride = datasheet.sampled(view, _MOST_READINGS)
    verdict = study.acceptance and shown(verdict_of(connection, campaign), study)
    drawn = datasheet.plots(view, readings, stride)
    for figure in (plot.figure for plot in drawn if plot.figure):
        figure["layout"]["showlegend"] = False  # at half the width; they share one key
    excluded = datasheet.excluded_table(view)
    statement = Statement(view, readings)
    return document.render_document(
        "report.html",
        footer=f"Report {statement.number}",
        simulated=campaign.simulated,
        view=view,
        verdict=verdict,
        interim=verdict.interim if verdict else contents.is_unfinished(view),
        statement=statement,
        method=contents.method(view),
        measured_at=contents.measured_at(view),
        readings=datasheet.table(view, view.unit_names, readings),
        stride=stride,
        excluded=replace(excluded, title="Excluded readings, which nothing above counts"),
        corrections=corrections.table(view),
        judges_leakage=LEAKAGE in study.limited_quantities(),
        reading_plots=drawn,
        chamber_plots=[plot for plot in plots.chamber(view)[-1:] if plot.figure],
        sources=contents.source_files(view),
        deviations=contents.deviations(view),
        notes=contents.notes(view),
        aging=None if verdict else _aging(view),
    )


def _aging(view: CampaignView) -> dict[str, object]:
    """Gather what a report without a verdict shows: plots of aging, life, and each unit."""
    drawn = [
        *plots.degradation(view, whole=True),
        *plots.waveforms(view),
        *plots.between_sweeps(view),
    ]
    of_units = {
        unit: [plot for plot in plots.of_unit(view, unit, whole=True) if plot.figure]
        for unit in view.unit_names[:_MOST_UNIT_PAGES]
    }
    return {
        "plots": [plot for plot in drawn if plot.figure],
        "life": life.of_campaign(view),
        "unit_plots": {unit: own for unit, own in of_units.items() if own},
    }
