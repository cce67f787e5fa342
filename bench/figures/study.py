"""A study's plots: the ranking, each group's curves, life against stress, and the share failed."""

from dataclasses import dataclass, replace

from bench.figures import life_groups
from bench.figures.life_paths import Captioned, curves_of, life_figures_of, where_words
from bench.figures.theme import Figure
from bench.life.findings import percent
from bench.life.paths.lifetime import Lifetime
from bench.studies.result import StudyResult


@dataclass(frozen=True)
class StudyFigures:
    """A study's plots, in the order in which its report shows them."""

    ranking: list[Captioned]
    """One plot, or none where fewer than two groups are shown."""
    curves: dict[str, list[Captioned]]
    """By group, a plot for each limit."""
    lives: list[Captioned]
    """Life against each stress, and then the share failed."""


def groups_shown(result: StudyResult) -> dict[str, Lifetime]:
    """Give the study's groups; or, if it compares none but pools some that differ, those."""
    if not result.compare and (apart := result.groups[0].lifetime.apart):
        return life_groups.longest_first(apart)
    return {group.name: group.lifetime for group in result.groups}


def figures_of(result: StudyResult) -> StudyFigures:
    groups = groups_shown(result)
    ranking = []
    if len(groups) > 1 and (figure := life_groups.ranking(groups)):
        heading = f"B10 life{where_words(result.groups[0].lifetime)}"
        note = (
            "B10 is the time by which one unit in ten has failed. "
            f"Bars are {percent(result.confidence)} bounds."
        )
        ranking.append(Captioned(heading, figure, note))
    curves = {}
    for name, lifetime in groups.items():
        prefix = f"{name}: " if len(groups) > 1 else ""
        curves[name] = [replace(own, heading=prefix + own.heading) for own in curves_of(lifetime)]
    return StudyFigures(ranking, curves, list(life_figures_of(groups)))


def study_figures(result: StudyResult) -> dict[str, Figure]:
    """Every plot by its heading, such as "Life against temperature" or "Alpha: ESR rise"."""
    found = figures_of(result)
    curves = (each for own in found.curves.values() for each in own)
    return {each.heading: each.figure for each in (*found.ranking, *curves, *found.lives)}
