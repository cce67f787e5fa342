"""Life statistics as the dashboard and the report show them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from bench.errors import InputError
from bench.figures.life import life_figures
from bench.figures.life_paths import path_figures
from bench.life.findings import Findings
from bench.life.fits.analysis import Analysis
from bench.life.fits.wording import findings_of
from bench.life.paths.degradation import PathQuestion, measure_of
from bench.life.paths.degradation_wording import lifetime_findings
from bench.life.paths.lifetime import estimate_lifetime
from bench.life.sources import stored
from bench.life.sources.cohorts import cohorts_of, narrowed
from bench.life.sources.curves import curves_of_campaigns
from bench.life.sources.sample import Criterion
from bench.store.campaigns import queries
from bench.views.plots import Plot
from bench.views.view import CampaignView


@dataclass(frozen=True)
class LifeSection:
    heading: str
    findings: Findings
    plots: list[Plot]


def _section(heading: str, analysis: Analysis) -> LifeSection:
    plots = [Plot(name, figure) for name, figure in life_figures(analysis)]
    return LifeSection(heading, findings_of(analysis), plots)


def of_campaign(view: CampaignView) -> list[LifeSection]:
    """One section, or one for each cohort where the groups differ in their part or stress."""
    cohorts = cohorts_of(view.row.settings)
    rows = {"Life statistics": view.row}
    if len(cohorts) > 1:
        rows = {
            f"Life statistics of {', '.join(each.groups)}": narrowed(view.row, each.units)
            for each in cohorts
        }
    return [
        _section(heading, stored.campaign_life(view.connection, row))
        for heading, row in rows.items()
    ]


def siblings(view: CampaignView) -> list[CampaignView]:
    """The campaigns on the same part, this one included; none unless their stresses differ."""
    rows = stored.comparable(view.row, queries.all_campaigns(view.connection))
    return [CampaignView(view.connection, row) for row in rows] if stored.usual_laws(rows) else []


def varied_stresses(views: Sequence[CampaignView]) -> list[str]:
    return [law.column for law in stored.usual_laws([view.row for view in views])]


def measures(view: CampaignView) -> dict[str, str]:
    """The curves that can be fitted, each with the words by which a reader chooses it."""
    limits = view.study.life_limits()
    choices = {}
    for limit in limits:
        is_alone = sum(each.quantity == limit.quantity for each in limits) == 1
        choices[measure_of(limit, limits)] = limit.quantity.noun if is_alone else limit.describe()
    return choices


def of_curves(
    views: Sequence[CampaignView], use: Mapping[str, float], measure: str, path: str | None
) -> LifeSection:
    """Life from the curves of one campaign, or of several at different stresses."""
    rows = [view.row for view in views]
    heading, laws = (
        f"Life from degradation: {', '.join(r.name for r in rows)}",
        stored.usual_laws(rows),
    )
    try:
        columns = [law.column for law in laws]
        curves = curves_of_campaigns(views[0].connection, rows, columns, Criterion())
        found = estimate_lifetime(curves, PathQuestion(measure, path, laws, use))
        plots = [Plot(name, figure) for name, figure in path_figures(found.leading)]
        findings = lifetime_findings(found)
        return LifeSection(heading, replace(findings, notes=findings.data["notes"]), plots)
    except InputError as error:
        return LifeSection(heading, Findings({}, [], notes=[str(error)]), [])


def across(views: Sequence[CampaignView], use: Mapping[str, float] | None = None) -> LifeSection:
    heading = f"Across stress levels: {', '.join(view.name for view in views)}"
    try:
        return _section(
            heading, stored.life_across(views[0].connection, [v.row for v in views], use)
        )
    except InputError as error:
        return LifeSection(heading, Findings({}, [], notes=[str(error)]), [])
