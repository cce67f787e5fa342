"""A study's answer as its page and its report show it: plain words, tables and figures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from bench.figures.life_paths import Captioned, where_words
from bench.figures.study import figures_of, groups_shown
from bench.life.findings import Findings, Table, counted, listed, number, percent
from bench.life.fits.analysis import Law
from bench.life.paths.degradation_wording import lifetime_findings, limits_table
from bench.life.paths.lifetime import Lifetime
from bench.life.sources.facts import describe_use, levels_of, words_for
from bench.quantities.limits import describe_limits
from bench.studies.gathering import Origin
from bench.studies.result import StudyResult
from bench.studies.wording import study_findings
from bench.views.analyses.labels import in_labels
from bench.views.plot import Plot
from prognostics.life import StressProfile

_HOURS_A_YEAR = 8766.0
_LAW_NAMES = {"arrhenius": "Arrhenius' law", "power": "a power law"}


@dataclass(frozen=True)
class ShownGroup:
    """One group's section of a study's page."""

    name: str
    sentences: Sequence[str]
    """The first gives its life."""
    warnings: Sequence[str]
    tables: Sequence[Table]
    details: Sequence[Table]
    """Of the fit itself, for the reader who checks it."""
    plots: Sequence[Plot]


@dataclass(frozen=True)
class ShownStudy:
    """A whole study, ready for its templates.

    It holds no fit, so it is small enough to come back from another process.
    """

    name: str
    description: str
    simulated: bool
    confidence: str
    answer: Findings
    """Its warnings are those about the study as a whole."""
    doubts: Sequence[str]
    """What else may overturn the answer."""
    ranking: Sequence[Plot]
    question: Sequence[tuple[str, str]]
    mission: Table | None
    groups: Sequence[ShownGroup]
    lives: Sequence[Plot]
    origins: Sequence[Origin]


def shown_study(result: StudyResult) -> ShownStudy:
    """Put a study's result into words, tables and plots."""
    findings = in_labels(study_findings(result))
    figures = figures_of(result)
    groups = [
        _group(name, lifetime, figures.curves[name])
        for name, lifetime in groups_shown(result).items()
    ]
    opening, doubts = _opening(result, findings, groups)
    if len(groups) == 1:
        rest = [each for each in groups[0].sentences if each not in opening.sentences]
        groups = [replace(groups[0], sentences=rest)]
    return ShownStudy(
        name=result.name,
        description=result.settings.description,
        simulated=result.simulated,
        confidence=percent(result.confidence),
        answer=opening,
        doubts=doubts,
        ranking=_plots(figures.ranking),
        question=list(_question(result)),
        mission=_mission_table(result.question.mission),
        groups=groups,
        lives=_plots(figures.lives),
        origins=result.origins,
    )


def _plots(figures: Sequence[Captioned]) -> list[Plot]:
    return [Plot(each.heading, each.figure, each.note) for each in figures]


def _group(name: str, lifetime: Lifetime, curves: Sequence[Captioned]) -> ShownGroup:
    found = in_labels(lifetime_findings(lifetime, apart=False))
    tables = []
    if lifetime.model:
        tables.append(_lives_table(lifetime, found.data["life"]))
        if len(found.data["limits"]) > 1:
            tables.append(limits_table(lifetime, found.data))
    titles = [table.title for table in tables]
    details = [table for table in found.tables if table.title not in titles]
    return ShownGroup(name, found.sentences, found.warnings, tables, details, _plots(curves))


def _lives_table(lifetime: Lifetime, life: Mapping[str, Mapping[str, object]]) -> Table:
    level = percent(lifetime.question.confidence)
    rows = []
    for share in lifetime.question.percents:
        estimate = lifetime.b_life(share)
        cells = [*(number(each, 3) for each in estimate), number(estimate.value / _HOURS_A_YEAR, 2)]
        if f"B{share:g}" in life["meaningless"]:
            cells = ["not known", "-", "-", "-"]
        rows.append([f"{share:g} % (B{share:g})", *cells])
    headers = ("Share failed", "After (h)", f"{level} low", f"{level} high", "Years, always on")
    return Table(f"Life{where_words(lifetime)}", headers, rows)


def _opening(
    result: StudyResult, findings: Findings, groups: Sequence[ShownGroup]
) -> tuple[Findings, list[str]]:
    """The answer without what the groups' own sections repeat, and the doubts about it."""
    of_the_study = findings.warnings[: len(result.warnings)]
    doubts = findings.warnings[len(result.warnings) :]
    opening = replace(findings, data={}, warnings=of_the_study)
    if len(groups) == 1:
        return replace(opening, sentences=findings.sentences[:2], tables=[]), doubts
    if result.compare:
        headlines = tuple(group.sentences[0] for group in groups)
        sentences = [each for each in findings.sentences if not each.endswith(headlines)]
        return replace(opening, sentences=sentences), doubts
    # It compares nothing, and yet its units fall into groups that differ.
    names = listed([group.name for group in groups])
    sentences = [
        f"No one life holds for these units, since {names} differ.",
        "A study that compares them also ranks them, and says how sure that is.",
    ]
    doubts = [f"{group.name}: {each}" for group in groups for each in group.warnings]
    return replace(opening, sentences=sentences, tables=findings.tables[:1]), doubts


def _question(result: StudyResult) -> Iterator[tuple[str, str]]:
    if result.compare:
        sizes = {each.name: len(each.lifetime.curves.units) for each in result.groups}
        names = [f"{name} ({counted(size, 'unit')})" for name, size in sizes.items()]
        yield f"Compared by {words_for(result.compare)}", listed(names)
    if where := result.settings.where:
        picks = (f"{words_for(column)} {text}" for column, text in where.items())
        yield "Only units with", ", ".join(picks)
    yield "In service", result.use_words or "the conditions of the test"
    facts = [each for group in result.groups for each in group.lifetime.curves.facts]
    for law in result.question.laws:
        levels = [describe_use({law.column: level}) for level in levels_of(facts, law.column)]
        how = _law_name(law)
        if len(levels) == 1 or law.assumed is not None:
            how += ", with an assumed constant"
        yield f"Tested {words_for(law.column)}", f"{listed(levels)}; carried to service by {how}"
    yield "Life ends at", f"{describe_limits(result.limits)}, or at a short or an open"


def _law_name(law: Law) -> str:
    return _LAW_NAMES.get(law.name, f"an {law.name} law")


def _mission_table(mission: StressProfile | None) -> Table | None:
    if mission is None:
        return None
    total_h = sum(mission.hours)
    rows = [
        [describe_use(step), number(hours), number(100 * hours / total_h, 3)]
        for hours, step in zip(mission.hours, mission.steps, strict=True)
    ]
    return Table("The mission, which repeats", ("Condition", "Hours", "Share (%)"), rows)
