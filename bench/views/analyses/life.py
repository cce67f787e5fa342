"""A campaign's life as the dashboard and the report show it: from failures, and from curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bench.errors import InputError
from bench.figures.excluded import Mark, with_marks
from bench.figures.life import life_figures
from bench.figures.life_paths import Captioned, path_figures
from bench.life.findings import Findings, listed
from bench.life.fits.analysis import Analysis
from bench.life.fits.wording import findings_of
from bench.life.paths.degradation import PathQuestion
from bench.life.paths.degradation_wording import lifetime_findings
from bench.life.paths.lifetime import estimate_lifetime
from bench.life.sources import stored
from bench.life.sources.cohorts import cohorts_of, narrowed
from bench.life.sources.curves import curves_of_campaigns
from bench.life.sources.sample import Criterion
from bench.views.analyses.labels import in_labels, labelled
from bench.views.campaign.view import CampaignView
from bench.views.plot import Plot

_MOST_SECTIONS = 24


@dataclass(frozen=True)
class LifeSection:
    """One fit under its heading, for the macro `life_section`."""

    heading: str
    findings: Findings
    plots: list[Plot]


def of_campaign(view: CampaignView) -> list[LifeSection]:
    """Fit the units' failures, apart for each part and each stress.

    If there are too many such cohorts, they get one fit, whose notes say what it pools.
    """
    cohorts = cohorts_of(view.row.settings)
    rows = {"Life statistics": view.row}
    if 1 < len(cohorts) <= _MOST_SECTIONS:
        rows = {
            f"Life statistics of {', '.join(each.groups)}": narrowed(view.row, each.units)
            for each in cohorts
        }
    return [
        _of_failures(heading, stored.campaign_life(view.connection, row))
        for heading, row in rows.items()
    ]


def across(views: Sequence[CampaignView], use: Mapping[str, float]) -> LifeSection:
    """One fit to the failures at all the stress levels of these campaigns, carried to `use`."""
    heading = f"Across stress levels: {_names(views)}"
    try:
        analysis = stored.life_across(views[0].connection, [view.row for view in views], use)
        return _of_failures(heading, analysis)
    except InputError as error:
        return _refused(heading, error)


def of_curves(
    views: Sequence[CampaignView], question: PathQuestion, criterion: Criterion
) -> LifeSection:
    """Life from the curves of these campaigns, as `capbench life degrade` gives it."""
    heading = f"Life from degradation: {_names(views)}"
    rows = [view.row for view in views]
    stresses = [law.column for law in question.laws]
    try:
        curves = curves_of_campaigns(views[0].connection, rows, stresses, criterion)
        lifetime = estimate_lifetime(curves, question)
        plots = [_with_excluded(each, views) for each in path_figures(lifetime)]
        return LifeSection(heading, in_labels(lifetime_findings(lifetime)), plots)
    except InputError as error:
        return _refused(heading, error)


def _names(views: Sequence[CampaignView]) -> str:
    return listed([view.name for view in views])


def _of_failures(heading: str, analysis: Analysis) -> LifeSection:
    plots = [Plot(name, figure) for name, figure in life_figures(analysis)]
    return LifeSection(heading, in_labels(findings_of(analysis)), plots)


def _refused(heading: str, error: InputError) -> LifeSection:
    findings = Findings({}, ["There is no fit."], warnings=[labelled(str(error))])
    return LifeSection(heading, findings, [])


def _with_excluded(drawn: Captioned, views: Sequence[CampaignView]) -> Plot:
    """The plot, with a mark for each excluded reading of the units whose curves it draws."""
    marks = []
    if path := drawn.path:
        units = {unit.name for unit in path.units}
        for view in views:
            for reading in (each.reading for each in view.excluded):
                unit = f"{reading.unit} of {view.name}" if len(views) > 1 else reading.unit
                if unit in units and (wear := path.limit.wear(reading)) is not None:
                    marks.append(Mark(unit, reading.aging_h, wear))
    figure = drawn.figure
    if marks:
        figure, _ = with_marks(figure, marks)
    return Plot(drawn.heading, figure, drawn.note)
