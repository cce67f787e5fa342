"""Failures that no fitted path leads to: shorts, opens, and sudden jumps past a limit."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from bench.life.fits.analysis import Law
from bench.life.paths.degradation import Degradation, PathQuestion, stresses_of
from bench.life.sources.curves import Curves
from bench.life.sources.unit_lives import DEFECT, SAME_AGE_H, UnitLife
from prognostics import life
from prognostics.life import comparing
from prognostics.life.first_limit import NO_AGING, ExposureFit, fit_exposure

_FEWEST_FOR_A_SHAPE = 3
_FEWEST_FOR_A_LAW = 8


@dataclass(frozen=True)
class Outright:
    """The units that failed so, and a Weibull fit in which all other units are survivors."""

    failed: Mapping[str, UnitLife]
    """The life of each unit that failed so, by its name."""
    lives: life.Lives
    """A row for each of the units of the `Curves`."""
    fit: ExposureFit | None = None
    borrowed: tuple[str, ...] = ()
    """The stresses whose law is that of the wear, since these failures are too few to show one."""
    explanation: str | None = None
    """Why there is no fit."""

    @property
    def cause(self) -> str:
        """The commonest cause of these failures: `DEFECT`, or the name of a limit."""
        return Counter(each.cause for each in self.failed.values()).most_common(1)[0][0]

    def p_value_of_alike(
        self, groups: Sequence[Hashable], strata: Sequence[Hashable]
    ) -> float | None:
        """Whether groups differ in these failures. One or two of them prove nothing."""
        if len(self.failed) < _FEWEST_FOR_A_SHAPE:
            return None
        return comparing.lives_differ(self.lives, groups, strata)


def fit_outright(
    curves: Curves, question: PathQuestion, paths: Sequence[Degradation], leading: Degradation
) -> Outright | None:
    """Fit the failures that lie on none of the `paths`. Returns None if there are none.

    The fewer they are, the more is assumed: first the laws of the `leading` path, and then a
    constant rate.
    """
    names = [law.column for law in question.laws]
    failed = {}
    spans = []
    histories = []
    jumps = _jumps(paths)
    fitted = {path.limit.name for path in paths if path.fit}
    for curve, facts in zip(curves.units, curves.facts, strict=True):
        own = curve.life
        has_jumped = jumps.get((curve.unit, own.cause), math.inf) <= own.upper_h + SAME_AGE_H
        if own.cause and own.upper_h > 0 and (has_jumped or own.cause not in fitted):
            failed[curve.unit] = own
            is_gradual = own.cause != DEFECT and own.lower_h > 0 and not has_jumped
            own = own.interpolated() if is_gradual else own
            spans.append((own.lower_h, own.upper_h))
        else:
            spans.append((own.lower_h, math.inf))
        histories.append(facts.history.reduced(names))
    if not failed:
        return None
    lives = life.Lives(*zip(*spans, strict=True))
    explanation = None
    for laws, distribution in _models(question, leading, len(failed)):
        stresses = stresses_of(laws, histories)
        try:
            fit = fit_exposure(
                lives, stresses, histories, distribution, confidence=question.confidence
            )
        except life.NoFitError as error:
            explanation = explanation or str(error)
            continue
        pairs = zip(laws, question.laws, strict=True)
        borrowed = tuple(law.column for law, asked in pairs if law != asked and leading.fit)
        return Outright(failed, lives, fit, borrowed)
    return Outright(failed, lives, explanation=explanation)


def _jumps(paths: Sequence[Degradation]) -> dict[tuple[str, str], float]:
    """When a unit broke away from its path, by its name and that of the limit."""
    return {
        (unit.name, path.limit.name): curve.jumped_at
        for path in paths
        if path.fit
        for unit, curve in zip(path.units, path.fit.curves, strict=True)
        if curve.jumped_at
    }


def _models(
    question: PathQuestion, leading: Degradation, failures: int
) -> Iterator[tuple[Sequence[Law], str]]:
    """The laws and distributions to try, from the freest on."""
    known = dict(question.fallbacks)
    if leading.fit:
        known |= {name: max(each.value, 0.0) for name, each in leading.fit.constants.items()}
    borrowed = [
        law if law.assumed is not None else replace(law, assumed=known.get(law.column))
        for law in question.laws
    ]
    if failures >= _FEWEST_FOR_A_LAW or not leading.fit:
        yield question.laws, "weibull"
    if failures >= _FEWEST_FOR_A_SHAPE:
        yield borrowed, "weibull"
    # A constant rate is no model for wear, so it only ever adds to a path that was fitted.
    if leading.fit or leading.explanation == NO_AGING:
        yield borrowed, "exponential"
