"""A campaign's report: one HTML file that needs nothing else, and prints."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from markupsafe import Markup

from bench.analysis.verdicts.verdict import verdict_of
from bench.errors import InputError
from bench.figures.theme import plotly_script
from bench.quantities.catalog import LEAKAGE
from bench.report import contents
from bench.report.statement import Statement
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.db.database import Database
from bench.store.db.outfiles import readable_stem, replacing, safe_stem
from bench.store.measured import measurements
from bench.views import corrections, datasheet, life, plots
from bench.views.templating import STATIC, render
from bench.views.verdict import shown
from bench.views.view import CampaignView

__all__ = ["build_report", "report_name", "write_report"]

_MOST_UNIT_PAGES = 24
_MOST_READINGS = 5000  # a hundred pages


def write_report(
    database: Database, campaign: str | None, path: Path | None = None, folder: Path = Path()
) -> Path:
    """Without a `path`, the file is named after the campaign and goes in `folder`."""
    if path is not None and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the name must end in .html. For a PDF, print it from a browser.")
    with database.read() as connection:
        row = queries.find_campaign(connection, campaign)
        text = build_report(connection, row)
    path = path or folder / report_name(row)
    with replacing(path, database) as draft:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file.")
        draft.write_text(text, encoding="utf-8")
    return path


def report_name(campaign: StoredCampaign) -> str:
    """Safe on every system, and not shared with a campaign whose name only looks alike."""
    name: str = campaign.name
    plain = readable_stem(name) == name == name.lower()
    return f"{name if plain else safe_stem(name)}-report.html"


def build_report(connection: Connection, campaign: StoredCampaign) -> str:
    """An acceptance test's gives a verdict. Any other gives forecasts and life statistics."""
    view = CampaignView(connection, campaign)
    study, (readings, stride) = view.study, datasheet.sampled(view, _MOST_READINGS)
    verdict = study.acceptance and shown(verdict_of(connection, campaign), study)
    drawn = datasheet.plots(view, readings, stride)
    for figure in (plot.figure for plot in drawn if plot.figure):
        figure["layout"]["showlegend"] = False  # at half the width; they share one key
    aside = measurements.set_aside(connection, campaign.id)
    excluded = datasheet.table(view, view.unit_names, aside)
    return render(
        "report.html",
        view=view,
        written_at=datetime.now(UTC),
        verdict=verdict,
        interim=verdict.interim if verdict else contents.is_unfinished(view),
        statement=Statement(view, readings),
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
        styles=_inline(*(STATIC / f"{name}.css" for name in ("base", "verdict", "report"))),
        scripts=_inline(plotly_script(), STATIC / "plots.js"),
    )


def _aging(view: CampaignView) -> dict[str, object]:
    sections = (plots.waveforms, plots.between_sweeps)
    drawn = [*plots.degradation(view, whole=True), *(p for each in sections for p in each(view))]
    lives = life.of_campaign(view)
    if siblings := life.siblings(view):
        lives.append(life.across(siblings))
    return {
        "plots": [plot for plot in drawn if plot.figure],
        "life": lives,
        "unit_plots": {
            unit: [plot for plot in plots.of_unit(view, unit, whole=True) if plot.figure]
            for unit in view.unit_names[:_MOST_UNIT_PAGES]
        },
    }


def _inline(*paths: Path) -> list[Markup]:
    return [Markup(path.read_text(encoding="utf-8")) for path in paths]
