"""The answer to a study: all that its JSON, its page and its report show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bench.life.paths.degradation import PathQuestion
from bench.life.paths.lifetime import Lifetime
from bench.life.sources.facts import describe_use
from bench.quantities.limits import Limit
from bench.studies.gathering import Origin
from bench.studies.settings import StudySettings
from prognostics.life import Estimate
from prognostics.life.first_limit import Condition


@dataclass(frozen=True)
class Group:
    """The units that share one value of what is compared, with their life."""

    name: str
    lifetime: Lifetime


@dataclass(frozen=True)
class Ratio:
    """How many times as long one group's B10 is as another's."""

    longer: str
    shorter: str
    ratio: Estimate
    p_value: float
    """The p-value of their being equal, adjusted for the number of pairs that are compared."""
    differs: bool
    """Whether the data tell the two apart, at the study's confidence."""


@dataclass(frozen=True)
class Ranking:
    """The groups under one condition."""

    condition: Condition
    b10: Mapping[str, Estimate]
    """The B10 of each group that has a fit, by its name, with the longest first."""
    ratios: Sequence[Ratio]
    """The ratio of every pair, in the order of `b10`."""

    def between(self, first: str, second: str) -> Ratio | None:
        return next((r for r in self.ratios if {r.longer, r.shorter} == {first, second}), None)


@dataclass(frozen=True)
class Reversal:
    """Two groups that change places between a level of the test and service."""

    condition: Condition
    in_test: Ratio
    in_service: Ratio


@dataclass(frozen=True)
class SharedConstant:
    """A test of whether the groups share one constant of a law, such as the activation energy."""

    stress: str
    law: str
    constants: Mapping[str, Estimate]
    """The constant of each group for which it was fitted, by the name of the group."""
    p_value: float
    differs: bool


@dataclass(frozen=True)
class StudyResult:
    """Each group's life and the comparisons between them, as `answering.answer` makes them."""

    settings: StudySettings
    compare: str
    """The label or stress that sets the groups apart. It is empty if nothing is compared."""
    question: PathQuestion
    limits: Sequence[Limit]
    groups: Sequence[Group]
    """The groups, with the longest B10 first and those without a fit last."""
    in_service: Ranking
    in_test: Sequence[Ranking]
    """A ranking at each level that at least two groups were tested at, mildest first."""
    reversals: Sequence[Reversal]
    shared_constants: Sequence[SharedConstant]
    origins: Sequence[Origin]
    warnings: Sequence[str]
    """About the study as a whole. Each group's lifetime has its own."""
    notes: Sequence[str]

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def confidence(self) -> float:
        return self.question.confidence

    @property
    def simulated(self) -> bool:
        return any(origin.simulated for origin in self.origins)

    @property
    def use(self) -> Condition:
        """The condition in service, or the mission profile. It is empty for lives as tested."""
        return self.in_service.condition

    @property
    def use_words(self) -> str:
        return describe_use(self.use)

    @property
    def ratios(self) -> Sequence[Ratio]:
        return self.in_service.ratios
