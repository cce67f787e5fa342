"""A verdict in words and tables, for the terminal, the dashboard and the report."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from bench.analysis.verdicts.criteria import INTACT, Criterion, Outcome, worst
from bench.analysis.verdicts.datasheet import SAME_H
from bench.analysis.verdicts.verdict import UnitVerdict, Verdict
from bench.analysis.verdicts.witnesses import CONFIDENCE, figures_compared
from bench.life.findings import Table
from bench.quantities.catalog import CAPACITANCE
from bench.quantities.limits import Limit
from bench.rounding import beside
from bench.settings.study import Stage, Study, for_each_group
from bench.views.campaign.groups import colouring, differences
from bench.views.campaign.indicator import Indicator
from bench.views.wording import NOTHING, fixed, plural

Indicators = Mapping[str, Indicator]
"""By the name of a criterion."""

_MOST_NAMED = 8


@dataclass(frozen=True)
class Cell:
    """One unit's value against one limit, with the margin, as text."""

    value: str
    margin: str
    verdict: Outcome


@dataclass(frozen=True)
class Line:
    """One unit's row in a `Sheet`."""

    unit: str
    verdict: Outcome
    cells: list[Cell]
    remark: str


@dataclass(frozen=True)
class Sheet:
    """A table of units against their limits, before or after the test."""

    title: str
    columns: list[tuple[str, str]]  # a header and its limit
    lines: list[Line]


@dataclass(frozen=True)
class Shown:
    """A whole verdict, ready for a template or the terminal."""

    verdict: Outcome
    sentences: list[str]
    warnings: list[str]
    sheets: list[Sheet]
    tables: list[Table]
    interim: bool


def shown(verdict: Verdict, study: Study) -> Shown:
    """Put a verdict into sentences and tables."""
    stages: tuple[Stage, ...] = ("final", "initial")
    sheets = [each for stage in stages for each in _sheets(verdict, study, stage) if each.columns]
    tables = (
        _groups(verdict, study),
        _comparisons(verdict, _indicators(study)),
        _controls(verdict, study),
    )
    return Shown(
        verdict.verdict,
        list(_sentences(verdict, _indicators(study))),
        verdict.warnings,
        sheets,
        [table for table in tables if table.rows],
        verdict.interim,
    )


def causes_of_failure(verdict: Verdict, study: Study) -> dict[str, list[str]]:
    """By unit, the limits that it failed, as they stand within a sentence."""
    indicators = _indicators(study)
    return {unit.unit: _causes(unit, indicators) for unit in verdict.units}


def limit_words(study: Study, limit: Limit) -> str:
    """Word a limit: its bounds, and how the file states them if that is more than a number."""
    if limit.by_group:
        return for_each_group(
            {each.name: limit_words(study, each.limit) for each in limit.by_group}
        )
    indicator = Indicator.limited_by(study, limit)
    side = "max" if limit.is_ceiling else "min"
    if limit.basis == "times initial":
        return limit.stated if math.isfinite(limit.low + limit.high) else f"{side} {limit.stated}"
    if not math.isfinite(limit.low + limit.high):
        sign = "+" if limit.basis == "change" and limit.is_ceiling else ""
        words = f"{side} {sign}{indicator.amount(limit.bound)}"
    elif limit.basis == "value":
        words = f"{indicator.quantity.as_typed(limit.low)} to {indicator.amount(limit.high)}"
    elif limit.low == -limit.high:
        words = f"±{limit.high:g} %"
    else:
        words = f"{limit.low:g} to +{limit.high:g} %"
    return f"{words} ({limit.stated})" if limit.stated else words


def _indicators(study: Study) -> Indicators:
    limits = (*figures_compared(study), *study.acceptance_limits("initial"))
    return {limit.name: Indicator.limited_by(study, limit) for limit in limits}


def _sentences(verdict: Verdict, indicators: Indicators) -> Iterator[str]:
    units = verdict.units
    passed = [unit for unit in units if unit.verdict == "pass"]
    failed = [unit for unit in units if unit.verdict == "fail"]
    undecided = [unit for unit in units if unit.verdict == "incomplete"]
    met = f"{len(passed)} of {plural(len(units), 'unit')} met every limit"
    if _is_read_on_time(units, verdict.required_h):
        yield f"{met} after {verdict.required_h:g} h."
    elif read_at := _read_at(units, verdict.required_h):
        yield f"{met}. The readings are those at {read_at}{_hours_required(verdict)}."
    else:
        yield f"{met}. Nothing has been read after the stress yet."
    where = " in each group" if verdict.groups else ""
    yield f"Failures allowed{where}: {verdict.allowed_failures or 'none'}."
    if verdict.groups:
        yield "; ".join(f"Group {each.group}: {each.verdict}" for each in verdict.groups) + "."
    if failed:
        causes = [f"{unit.unit} ({', '.join(_causes(unit, indicators))})" for unit in failed]
        yield f"Failed: {_some(causes)}."
    if undecided:
        yield f"Not yet decided: {_some([unit.unit for unit in undecided])}."


def _final_ages_h(units: Sequence[UnitVerdict]) -> list[float]:
    """The aging hours of the readings that are held against the limits after the test."""
    final = (each for unit in units for each in unit.criteria if each.stage == "final")
    return sorted(each.aging_h for each in final if each.aging_h and each.name != INTACT)


def _is_read_on_time(units: Sequence[UnitVerdict], required_h: float | None) -> bool:
    ages_h = _final_ages_h(units)
    if not ages_h or required_h is None:
        return False
    return all(abs(age_h - required_h) <= SAME_H for age_h in ages_h)


def _read_at(units: Sequence[UnitVerdict], required_h: float | None) -> str:
    """Such as "3000 h" or "500 to 1000 h". Empty if nothing was read after any stress."""
    ages_h = _final_ages_h(units)
    if not ages_h:
        return ""
    ends = (_hours(age_h, required_h or 0.0) for age_h in (ages_h[0], ages_h[-1]))
    return f"{' to '.join(dict.fromkeys(ends))} h"


def _hours(age_h: float, required_h: float) -> str:
    if abs(age_h - required_h) <= SAME_H:
        return f"{required_h:g}"
    return beside(age_h, required_h, 1).removesuffix(".0")


def _hours_required(verdict: Verdict) -> str:
    if verdict.required_h is None:
        return ""
    return f", and the limits are for {verdict.required_h:g} h"


def _title(verdict: Verdict, stage: Stage) -> str:
    """Give a sheet's title. It names the hours of the readings, and not those that were planned."""
    if stage == "initial":
        return "Before the test"
    if _is_read_on_time(verdict.units, verdict.required_h):
        return f"After {verdict.required_h:g} h"
    if read_at := _read_at(verdict.units, verdict.required_h):
        return f"Read at {read_at}{_hours_required(verdict)}"
    return "After the test: not read yet"


def _causes(unit: UnitVerdict, indicators: Indicators) -> list[str]:
    return [
        each.note if each.name == INTACT else _name(each, indicators, with_stage=True)
        for each in unit.criteria
        if each.verdict == "fail"
    ]


def _name(criterion: Criterion, indicators: Indicators, *, with_stage: bool = False) -> str:
    """Name a criterion as it stands within a sentence."""
    name = indicators[criterion.name].name
    if name[1:2].islower():
        name = name[0].lower() + name[1:]
    return f"initial {name}" if with_stage and criterion.stage == "initial" else name


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    named = ", ".join(names[:_MOST_NAMED])
    return f"{named} and {more} more" if more > 0 else named


def _sheets(verdict: Verdict, study: Study, stage: Stage) -> Iterator[Sheet]:
    """Make one sheet for all units, or one for each group if their limits or colours differ."""
    limits = study.acceptance_limits(stage)
    drawn_as = colouring(study, [unit.unit for unit in verdict.units])
    alike: dict[tuple[str | None, tuple[Limit, ...]], list[UnitVerdict]] = {}
    for unit in verdict.units:
        own = tuple(limit.for_unit(unit.unit) for limit in limits)
        alike.setdefault((drawn_as.get(unit.unit), own), []).append(unit)
    for (_, own), units in alike.items():
        sheet = _sheet(replace(verdict, units=units), study, stage, own)
        if len(alike) > 1:
            names = ", ".join(study.group_names(unit.unit for unit in units))
            sheet = replace(sheet, title=f"{sheet.title}: {names}")
        yield sheet


def _sheet(verdict: Verdict, study: Study, stage: Stage, limits: Sequence[Limit]) -> Sheet:
    indicators = _indicators(study)
    all_read_at = _read_at(verdict.units, verdict.required_h)
    lines = []
    for unit in verdict.units:
        own = {each.name: each for each in unit.criteria if each.stage == stage}
        outcome = unit.verdict if stage == "final" else worst(c.verdict for c in own.values())
        cells = [_cell(own[limit.name], indicators[limit.name]) for limit in limits]
        remarks = [_remark(unit, stage, indicators)]
        read_at = _read_at([unit], verdict.required_h)
        if stage == "final" and read_at not in ("", all_read_at) and read_at not in remarks[0]:
            remarks.append(f"read at {read_at}")
        lines.append(Line(unit.unit, outcome, cells, "; ".join(filter(None, remarks))))
    columns = [
        (indicators[limit.name].header, limit_words(study, limit).partition(" (")[0])
        for limit in limits
    ]
    return Sheet(_title(verdict, stage), columns, lines)


def _cell(criterion: Criterion, indicator: Indicator) -> Cell:
    limits = [] if criterion.limit is None else [criterion.limit]
    value = indicator.number(criterion.value, signed=indicator.basis != "value", limits=limits)
    return Cell(value, indicator.number(criterion.margin), criterion.verdict)


def _remark(unit: UnitVerdict, stage: Stage, indicators: Indicators) -> str:
    """Join a unit's notes. One that several criteria share is said once."""
    own = [each for each in unit.criteria if each.stage == stage]
    if broken := next((each for each in own if each.name == INTACT), None):
        return f"{broken.note} at {fixed(broken.aging_h, 0)} h"
    about: dict[str, list[str]] = {}
    for each in (each for each in own if each.note):
        about.setdefault(each.note, []).append(_name(each, indicators))
    remarks = [
        note if len(names) == len(own) else f"{', '.join(names)}: {note}"
        for note, names in about.items()
    ]
    if stage == "final" and worst(each.verdict for each in own) != unit.verdict:
        remarks.append("see before the test")
    return "; ".join(remarks)


def _groups(verdict: Verdict, study: Study) -> Table:
    origins = {group.name: study.origin_of(group.units[0]) for group in study.groups}
    differing = differences(study)
    rows = []
    for group in verdict.groups:
        origin = origins.get(group.group)
        words = origin and (origin.maker, origin.part_number, origin.lot and f"lot {origin.lot}")
        parts = ", ".join(filter(None, words or ())) or NOTHING
        own = (texts.get(group.group, NOTHING) for texts in differing.values())
        counts = (str(group.units), str(group.failures))
        rows.append([group.group or "none", parts, *own, *counts, group.verdict])
    return Table("Groups", ("Group", "Parts", *differing, "Units", "Failed", "Verdict"), rows)


def _comparisons(verdict: Verdict, indicators: Indicators) -> Table:
    rows = []
    for each in verdict.comparisons:
        indicator = indicators[each.name]
        bounds = (indicator.number(end, signed=True) for end in (each.low, each.high))
        rows.append(
            [
                indicator.header,
                f"{each.group} against {each.against}",
                fixed(each.aging_h, 0),
                indicator.number(each.mean),
                indicator.number(each.against_mean),
                " to ".join(bounds),
                "yes" if each.differs else "within scatter",
            ]
        )
    difference = f"Difference, {100 * CONFIDENCE:g} % bounds"
    headers = ("Quantity", "Groups", "At h", "Mean", "Against", difference, "Differs")
    return Table("Groups compared, by Welch's t-test", headers, rows)


def _controls(verdict: Verdict, study: Study) -> Table:
    allowed_pct = (study.controls.capacitance_drift_pct, study.controls.esr_drift_pct)
    limits = [sign * size for size in allowed_pct for sign in (-1, 1)]
    percent = Indicator.of(study, CAPACITANCE, "change")
    rows = []
    for each in verdict.controls:
        drifts = (each.capacitance_drift_pct, each.tan_delta_drift_pct, each.esr_drift_pct)
        state = "steady"
        if each.warning:
            state = "drifted"
        elif all(drift is None for drift in drifts):
            state = "not read again"
        cells = (percent.number(drift, signed=True, limits=limits) for drift in drifts)
        rows.append([each.unit, *cells, state])
    headers = ("Unit", "C, %", "tan δ, %", "ESR, %", "State")
    return Table("Unstressed controls, largest drift since 0 h", headers, rows)
