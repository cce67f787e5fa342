"""Answers a question about a sample: with a fit where the data allow one, else with the reason."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bench.errors import InputError, suggest
from bench.life.findings import blaming
from bench.life.sources.pooling import groups_apart
from bench.life.sources.sample import Sample, sharpened
from prognostics import life
from prognostics.life.first_limit import ExposureFit, fit_exposure

METHODS = ("ml", "ls", "wls")
_MOST_IN_BANK = 100_000


@dataclass(frozen=True)
class Law:
    """The life-stress law of one stress. `assumed` is its constant, if that is not to be fitted."""

    column: str
    name: str
    assumed: float | None = None


@dataclass(frozen=True)
class Question:
    """What is asked of some lives. Making one raises InputError if its parts do not agree."""

    distribution: str = "weibull"
    shape: float | None = None
    method: str = "ml"
    positions: Any = None
    """The plotting positions: by default median for a plot, and expected for least squares."""
    confidence: float = 0.9
    bounds: Any = "adjusted"
    laws: tuple[Law, ...] = ()
    use: Mapping[str, float] = field(default_factory=dict)
    by_cause: bool = False
    percents: tuple[float, ...] = (1.0, 10.0, 50.0)
    times: tuple[float, ...] = ()
    bank: int | None = None
    needed: int | None = None

    def __post_init__(self) -> None:
        for what, value, choices in (
            ("distribution", self.distribution, life.DISTRIBUTIONS),
            ("method", self.method, METHODS),
            ("kind of bounds", self.bounds, ("adjusted", "likelihood", "fisher")),
            ("position", self.positions or "mean", ("mean", "median", "expected", "approximate")),
            *(("law", law.name, tuple(life.LAWS)) for law in self.laws),
        ):
            if value not in choices:
                raise InputError(f"{value!r} is not a {what}. {suggest(value, choices)}")
        if problem := self._conflict() or self._out_of_range():
            raise InputError(problem)

    def _conflict(self) -> str | None:
        if self.method != "ml" and (self.laws or self.by_cause or self.shape is not None):
            return (
                "least squares fits one line: stresses, causes and a given shape need --method ml"
            )
        if self.by_cause and (self.laws or self.shape is not None):
            return "causes cannot be fitted together with stresses or a given shape"
        columns = [law.column for law in self.laws]
        if unknown := [name for name in self.use if name not in columns]:
            return (
                f"life at another {unknown[0]} needs a law for it, such as "
                f"--stress {unknown[0]}:{'arrhenius' if 'temp' in unknown[0].lower() else 'power'}"
            )
        if (self.use or (self.laws and (self.times or self.bank))) and set(columns) - set(self.use):
            return f"the use condition (--at) needs a value for each of: {', '.join(columns)}"
        return None

    def _out_of_range(self) -> str | None:
        if not all(0 < each < 100 for each in self.percents):
            return "a B-life needs a percentage between 0 and 100"
        if not all(0 < each < np.inf for each in self.times):
            return "a time must be above zero"
        if self.bank is not None and not 1 <= self.bank <= _MOST_IN_BANK:
            return f"a bank holds 1 to {_MOST_IN_BANK} units"
        if self.needed is not None and not 1 <= self.needed <= (self.bank or 0):
            return "--needed must lie between 1 and the size of the --bank"
        return None

    @property
    def plotting_positions(self) -> Any:
        return self.positions or ("median" if self.method == "ml" else "expected")

    @property
    def settings(self) -> dict[str, Any]:
        return {"shape": self.shape, "confidence": self.confidence, "bounds": self.bounds}


@dataclass(frozen=True)
class Analysis:
    """A sample and a question, with the fit or with the reason why there is none."""

    sample: Sample
    question: Question
    stresses: tuple[life.Stress, ...] = ()
    fit: life.Fit | None = None
    """The life of the one population, or the life at the use condition."""
    accelerated: life.AcceleratedFit | None = None
    explanation: str | None = None
    """Why there is no fit."""
    stepped: ExposureFit | None = None
    """The fit that replaces `accelerated` where a unit's stress changed during its test."""

    @property
    def across_stresses(self) -> life.AcceleratedFit | ExposureFit | None:
        """The fit of the laws, if the question has any and the lives allow it."""
        return self.accelerated or self.stepped


def analyse(sample: Sample, question: Question) -> Analysis:
    """Fit the sample. If its intervals are too wide for any fit, try interpolated times."""
    analysis = _analyse(sample, question)
    if analysis.explanation and sample.interpolated:
        # Only where the lives are at fault, and not a model that asks too much of them.
        plain = Question(laws=question.laws)
        if _analyse(sample, plain).explanation:
            second = _analyse(sharpened(sample), question)
            return analysis if second.explanation else second
    return analysis


def _analyse(sample: Sample, question: Question) -> Analysis:
    with blaming(sample.source):
        stresses = tuple(
            life.Stress(law.column, law.name, sample.stresses[law.column], law.assumed)
            for law in question.laws
        )
        try:
            if not stresses:
                return Analysis(sample, question, fit=_fit_one(sample, question))
            if sample.histories:
                return _analyse_steps(sample, question, stresses, sample.histories)
            model = life.fit_accelerated(
                sample.lives, stresses, question.distribution, **question.settings
            )
        except life.NoFitError as error:
            return Analysis(sample, question, stresses, explanation=str(error))
        at_use = model.at(question.use) if question.use else None
        return Analysis(sample, question, stresses, at_use, model)


def _analyse_steps(
    sample: Sample,
    question: Question,
    stresses: tuple[life.Stress, ...],
    histories: Sequence[life.StressProfile],
) -> Analysis:
    model = fit_exposure(
        sample.lives,
        stresses,
        histories,
        question.distribution,
        shape=question.shape,
        confidence=question.confidence,
    )
    at_use = model.at(question.use) if question.use else None
    return Analysis(sample, question, stresses, at_use, stepped=model)


def analyse_apart(analysis: Analysis) -> dict[str, Analysis]:
    """Fit each pooled maker, lot or level by itself, if they were found to differ."""
    sample = analysis.sample
    found = {}
    for name, rows in groups_apart(sample.facts, sample.pooled).items():
        # A group may be too small for the method that the whole allows.
        with suppress(InputError):
            found[name] = analyse(sample.only(rows), analysis.question)
    return found


def _fit_one(sample: Sample, question: Question) -> life.Fit:
    lives = sample.lives
    name = question.distribution
    if question.by_cause:
        if sample.causes is None:
            raise ValueError("has no column named cause")
        return life.fit_causes(lives, sample.causes, name, confidence=question.confidence)
    if question.method == "ml":
        return life.fit(lives, name, **question.settings)
    weighted = question.method == "wls"
    positions = question.plotting_positions
    return life.fit_least_squares(lives, name, weighted=weighted, positions=positions)
