"""The life of one group of units, which ends at the first of its limits or at a short or an open.

`life degrade`, a campaign's Degradation page and each group of a study all come from
`estimate_lifetime`.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bench.life.findings import blaming
from bench.life.fits.analysis import Law
from bench.life.paths.degradation import Degradation, PathQuestion, degrade, limit_named
from bench.life.paths.outright import Outright, fit_outright
from bench.life.sources.curves import Curves
from bench.life.sources.facts import levels_of
from bench.life.sources.pooling import Pooled, groups_apart, pooled_among
from bench.life.sources.sample import Floats
from bench.life.sources.unit_lives import DEFECT
from prognostics import life
from prognostics.life import comparing
from prognostics.life.first_limit import Condition, FirstLimit, Mode, as_profile


@dataclass(frozen=True)
class Lifetime:
    """The fits of all the ways in which some units fail, as `estimate_lifetime` makes them."""

    curves: Curves
    question: PathQuestion
    paths: Sequence[Degradation]
    """One for each limit that counts and has readings. There is always one."""
    outright: Outright | None = None

    @property
    def use(self) -> Condition | None:
        return self.question.in_service

    @cached_property
    def levels(self) -> list[dict[str, float]]:
        """Each condition of the test, mildest first."""
        names = [law.column for law in self.question.laws]
        histories = {each.history for each in self.curves.facts}
        found = {tuple(step[name] for name in names) for own in histories for step in own.steps}
        return [dict(zip(names, each, strict=True)) for each in sorted(found)]

    @property
    def condition(self) -> Condition:
        """The condition in service; without one, the mildest of the test."""
        if self.use is None:
            return next(iter(self.levels), {})
        return self.use

    @cached_property
    def carried_from_one_level(self) -> dict[Law, float]:
        """The assumed laws that alone carry the life to service, each with the one level tested."""
        in_service = as_profile(self.condition).steps
        found = {}
        for law in self.question.laws:
            tested = levels_of(self.curves.facts, law.column)
            is_elsewhere = any([step[law.column]] != tested for step in in_service)
            if law.assumed is not None and len(tested) == 1 and is_elsewhere:
                found[law] = tested[0]
        return found

    @cached_property
    def model(self) -> FirstLimit | None:
        """All ways of failing together. None if none of them has a fit."""
        modes = [Mode(each.fit, self._unit_lives(each)) for each in self._ends if each.fit]
        return FirstLimit(modes) if modes else None

    @property
    def explanation(self) -> str | None:
        """Why there is no fit."""
        return None if self.model else self.leading.explanation

    def b_life(self, percent: float, condition: Condition | None = None) -> life.Estimate:
        """A B-life by all limits together, in service or under this condition.

        It needs a `model`.
        """
        assert self.model is not None
        return self.model.b_life(percent, self.condition if condition is None else condition)

    @cached_property
    def leading(self) -> Degradation:
        """The path that comes to its limit first."""
        if fitted := [path for path in self.paths if path.fit]:
            modes = [Mode(path.fit) for path in fitted if path.fit]
            return fitted[FirstLimit(modes).leading(self.condition)]
        return max(self.paths, key=lambda path: path.at_one_level is not None)

    def first_end(self, condition: Condition | None = None) -> Degradation | Outright | None:
        """The way of failing that has the shortest B10: in service, or under this condition."""
        if self.model is None:
            return None
        return self._ends[self.model.leading(self.condition if condition is None else condition)]

    @property
    def limited_by(self) -> str | None:
        """The name of the limit that ends life, or `DEFECT` for shorts and opens."""
        end = self.first_end()
        return name_of(end) if end else None

    @property
    def limit_words(self) -> str:
        """What ends life, such as "an ESR rise of 100 %"."""
        end = self.first_end()
        return self.describe(end) if end else ""

    def describe(self, end: Degradation | Outright) -> str:
        if isinstance(end, Degradation):
            return end.limit.describe()
        if end.cause == DEFECT:
            return "a short or an open"
        path = next(each for each in self.paths if each.limit.name == end.cause)
        return f"a sudden jump past {path.limit.describe()}" if path.fit else path.limit.describe()

    @cached_property
    def pooled(self) -> list[Pooled]:
        """The makers, lots, parts and unfitted stresses that this counts as one lot."""
        fitted = [law.column for law in self.question.laws]
        return pooled_among(self.curves.facts, fitted, self._p_value_of_alike)

    @cached_property
    def apart(self) -> dict[str, "Lifetime"]:
        """The life of each pooled group by itself, if they differ. It takes a fit for each."""
        fallbacks = _constants_of([self.leading]) | dict(self.question.fallbacks)
        question = replace(self.question, fallbacks=fallbacks)
        return {
            name: estimate_lifetime(self.curves.only(units), question)
            for name, units in groups_apart(self.curves.facts, self.pooled).items()
        }

    @cached_property
    def _ends(self) -> list[Degradation | Outright]:
        """The ways of failing that have a fit, in the order of the model's modes."""
        return [each for each in (*self.paths, self.outright) if each and each.fit]

    def _unit_lives(self, end: Degradation | Outright) -> Floats | None:
        """Each unit's life by its own path, with NaN for a unit that has none."""
        if not (isinstance(end, Degradation) and end.fit):
            return None
        lives = np.full(len(self.curves.units), np.nan)
        lives[[unit.index for unit in end.units]] = end.fit.unit_lives_at(self.condition)
        return lives

    def _p_value_of_alike(
        self, groups: Sequence[Hashable], strata: Sequence[Hashable]
    ) -> float | None:
        """Test whether groups differ in their units' own lives, or in their outright failures."""
        p_values = []
        by_path = [own for end in self._ends if (own := self._unit_lives(end)) is not None]
        if by_path:
            first = np.fmin.reduce(by_path)
            known: list[int] = np.flatnonzero(~np.isnan(first)).tolist()
            p_values.append(
                comparing.values_differ(
                    _finite_logs(first[known]),
                    [groups[index] for index in known],
                    [strata[index] for index in known],
                )
            )
        if self.outright:
            p_values.append(self.outright.p_value_of_alike(groups, strata))
        told = [each for each in p_values if each is not None]
        return min(comparing.holm(told)) if told else None


def name_of(end: Degradation | Outright) -> str:
    """The name of a way of failing, as a forecast's `limited_by` gives it."""
    return end.limit.name if isinstance(end, Degradation) else end.cause


def estimate_lifetime(curves: Curves, question: PathQuestion) -> Lifetime:
    """Fit the path towards each limit, and the failures that no path leads to.

    A question that names a `measure` gets that limit alone.
    """
    question = _with_one_level_assumed(curves, question)
    limits = curves.limits
    if question.measure:
        limits = [limit_named(question.measure, limits)]
    paths = [degrade(curves, question, limit) for limit in limits]
    paths = [path for path in paths if path.units] or paths[:1]
    known = dict(question.fallbacks) | _constants_of(paths)
    by_wear = Lifetime(curves, question, [_with_laws_assumed(path, known) for path in paths])
    if question.measure or not curves.units:
        return by_wear
    with blaming(curves.source):
        outright = fit_outright(curves, question, by_wear.paths, by_wear.leading)
    return replace(by_wear, outright=outright)


def _with_one_level_assumed(curves: Curves, question: PathQuestion) -> PathQuestion:
    for name, constant in question.fallbacks.items():
        if len(levels_of(curves.facts, name)) == 1:
            question = _assuming(question, name, constant)
    return question


def _with_laws_assumed(path: Degradation, known: Mapping[str, float]) -> Degradation:
    """A quantity that has moved at one level only takes its law from the others, if it can."""
    while (name := path.at_one_level) is not None and name in known:
        path = degrade(path.curves, _assuming(path.question, name, known[name]), path.limit)
    return path


def _assuming(question: PathQuestion, stress: str, constant: float) -> PathQuestion:
    laws = (
        replace(law, assumed=constant) if law.column == stress and law.assumed is None else law
        for law in question.laws
    )
    return replace(question, laws=tuple(laws))


def _constants_of(paths: Sequence[Degradation]) -> dict[str, float]:
    """The laws' constants by the first path that has a fit."""
    constants = next((path.fit.constants for path in paths if path.fit), {})
    return {name: max(each.value, 0.0) for name, each in constants.items()}


def _finite_logs(lives: Floats) -> Floats:
    """The logs of the lives. One that is zero or infinite counts as the most extreme other."""
    usual = lives[(lives > 0) & (lives < np.inf)]
    return np.log(np.clip(lives, usual.min(initial=1e30), max(usual.max(initial=0.0), 1e-30)))
