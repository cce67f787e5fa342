"""One limit by itself: the path along which all units' curves approach it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bench.errors import InputError, suggest
from bench.life.findings import blaming
from bench.life.fits.analysis import Law, Question
from bench.life.sources.curves import Curves
from bench.life.sources.judged import UnitCurve
from bench.life.sources.sample import Floats
from bench.life.sources.unit_lives import DEFECT, SAME_AGE_H
from bench.quantities.limits import Limit
from prognostics import life
from prognostics.life.first_limit import Condition, OneLevelError

_MOST_UNITS = 5000


@dataclass(frozen=True)
class PathQuestion:
    """What is asked of some curves, and what may be assumed."""

    measure: str | None = None
    """The name of the one limit whose curves are fitted. Without it, every limit counts."""
    path: str | None = None
    laws: tuple[Law, ...] = ()
    use: Mapping[str, float] = field(default_factory=dict)
    confidence: float = 0.9
    percents: tuple[float, ...] = (1.0, 10.0, 50.0)
    times: tuple[float, ...] = ()
    mission: life.StressProfile | None = None
    """Stands for the condition in service, in place of `use`."""
    fallbacks: Mapping[str, float] = field(default_factory=dict)
    """By stress, the constant to assume for its law where the data show one level only."""

    def __post_init__(self) -> None:
        # What a fit of lives would refuse is wrong here too.
        use = self.mission.steps[0] if self.mission else self.use
        Question(laws=self.laws, use=use, percents=self.percents, times=self.times)

    @property
    def in_service(self) -> Condition | None:
        """Where lives are given. Without laws, that is the test's own condition."""
        if self.laws and not (self.mission or self.use):
            return None
        return self.mission or self.use


@dataclass(frozen=True)
class Unit:
    """One unit's readings towards one limit."""

    name: str
    aging_h: Floats
    value_pct: Floats
    profile: life.StressProfile
    """Its steps of the stresses that have a law."""
    has_reached: bool
    """It has been seen to reach the limit."""
    index: int
    """Its place among the units of the `Curves`."""

    @property
    def condition(self) -> dict[str, float]:
        """Its stress; if that changed, in the last step."""
        return dict(self.profile.steps[-1])


@dataclass(frozen=True)
class Degradation:
    """The fit of the curves towards one limit, or the reason why there is none."""

    curves: Curves
    question: PathQuestion
    limit: Limit
    units: list[Unit]
    """The units that have a reading after the start, in the fit's order."""
    stresses: tuple[life.Stress, ...]
    fit: life.DegradationFit | None = None
    explanation: str | None = None
    """Why there is no fit."""
    at_one_level: str | None = None
    """The stress whose law the curves cannot show, if that is the reason."""

    @property
    def threshold_pct(self) -> float:
        return self.limit.full_wear

    @property
    def use(self) -> Condition | None:
        return self.question.in_service

    @property
    def is_stepped(self) -> bool:
        """Whether any unit's stress changed during its test."""
        return not all(unit.profile.is_steady for unit in self.units)

    @property
    def levels(self) -> list[tuple[dict[str, float], list[Unit]]]:
        """Each condition of the test, mildest first, with the units that had it in any step."""
        found: dict[tuple[float, ...], list[Unit]] = {}
        for unit in self.units:
            for levels in {tuple(step.values()) for step in unit.profile.steps}:
                found.setdefault(levels, []).append(unit)
        names = [stress.name for stress in self.stresses]
        return [(dict(zip(names, key, strict=True)), found[key]) for key in sorted(found)]

    def equivalent_h(self, unit: Unit, condition: Condition) -> Floats:
        """For each of a unit's readings, the hours under `condition` that age it as much."""
        assert self.fit is not None
        return self.fit.equivalent_time(unit.aging_h, unit.profile, condition)


def wear_words(limit: Limit) -> str:
    """What the percents on a curve towards this limit are of, such as "ESR rise"."""
    return "loss" if limit.name == "capacitance" else sign_of_age(limit)


def sign_of_age(limit: Limit) -> str:
    """The same in full, which for the capacitance is "capacitance loss"."""
    if limit.basis == "change":
        return f"{limit.quantity.noun} {'rise' if limit.is_ceiling else 'loss'}"
    return f"progress to {limit.describe()}"


def measure_of(limit: Limit, among: Sequence[Limit]) -> str:
    """What `--measure` calls it: its name, unless that is shared by another limit."""
    is_alone = sum(each.name == limit.name for each in among) == 1
    return limit.name if is_alone else limit.key


def limit_named(measure: str, limits: Sequence[Limit]) -> Limit:
    """The limit that a `--measure` names. Raises InputError if there is none."""
    by_measure = {measure_of(limit, limits).lower(): limit for limit in limits}
    if measure.lower() not in by_measure:
        raise InputError(f"{measure!r} is not a measure. {suggest(measure, by_measure)}")
    return by_measure[measure.lower()]


def degrade(curves: Curves, question: PathQuestion, limit: Limit | None = None) -> Degradation:
    """Fit the curves towards one limit: this one, or else the question's measure, or the first."""
    if len(curves.units) > _MOST_UNITS:
        raise InputError(f"{curves.source}: up to {_MOST_UNITS:,} units can be fitted at once")
    if limit is None:
        limit = (
            limit_named(question.measure, curves.limits) if question.measure else curves.limits[0]
        )
    units = _units_towards(curves, limit, [law.column for law in question.laws])
    with blaming(curves.source):
        stresses = stresses_of(question.laws, [unit.profile for unit in units])
        for step in question.mission.steps if question.mission else filter(None, [question.use]):
            for stress in stresses:
                stress.covariate(step[stress.name])
        asked = (curves, question, limit, units, stresses)
        try:
            fit = life.fit_degradation(
                [(unit.aging_h, unit.value_pct) for unit in units],
                limit.full_wear,
                stresses,
                path=question.path,
                confidence=question.confidence,
                histories=[unit.profile for unit in units],
            )
        except OneLevelError as error:
            return Degradation(*asked, explanation=str(error), at_one_level=error.stress)
        except life.NoFitError as error:
            return Degradation(*asked, explanation=str(error))
        if use := question.in_service:
            factor = fit.acceleration(units[0].condition, use).value
            if not 1e-20 < factor < 1e20:
                raise ValueError(
                    "the acceleration factor is out of range: check the units of the condition "
                    "in service"
                )
    return Degradation(*asked, fit)


def stresses_of(
    laws: Sequence[Law], histories: Sequence[life.StressProfile]
) -> tuple[life.Stress, ...]:
    """The laws as the fits take them, each with every unit's last level."""
    return tuple(
        life.Stress(
            law.column, law.name, [each.steps[-1][law.column] for each in histories], law.assumed
        )
        for law in laws
    )


def _units_towards(curves: Curves, limit: Limit, stresses: Sequence[str]) -> list[Unit]:
    units = []
    for index, (curve, facts) in enumerate(zip(curves.units, curves.facts, strict=True)):
        aging_h, wear = curve.towards(limit)
        if curve.life.cause == DEFECT:  # what a shorted or open unit reads is no wear
            is_before = aging_h < curve.life.upper_h - SAME_AGE_H
            aging_h = aging_h[is_before]
            wear = wear[is_before]
        if (aging_h > 0).any():
            profile = facts.history.reduced(stresses, aging_h[-1])
            has_reached = _has_reached(curve, limit, wear)
            units.append(Unit(curve.unit, aging_h, wear, profile, has_reached, index))
    return units


def _has_reached(curve: UnitCurve, limit: Limit, wear: Floats) -> bool:
    """Whether the unit failed by this limit, or failed otherwise and has since ended past it."""
    if not curve.life.cause:
        return False
    if curve.life.cause == limit.name:
        return bool(wear.max() >= limit.full_wear)
    return bool(wear[-1] >= limit.full_wear)
