"""Lives with their origin, and the limits by which they were judged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.life.sources.facts import UnitFacts
from bench.life.sources.pooling import Pooled, counted_alike, pooled_among
from bench.life.sources.unit_lives import UnitLife
from bench.quantities.limits import Limit, capacitance_loss, describe_limits, esr_rise
from prognostics.life import Lives, StressProfile, comparing

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Sample:
    """The lives that a fit takes. `source` names them in messages."""

    source: str
    lives: Lives
    time_unit: str = "h"
    stresses: Mapping[str, Floats] = field(default_factory=dict)
    """The stresses that get a law, each with a level for every row of the lives."""
    causes: tuple[str, ...] | None = None
    simulated: bool = False
    notes: tuple[str, ...] = ()
    interpolated: Lives | None = None
    """Where readings lie behind the lives: the same, with each crossing as an exact time."""
    from_readings: bool = False
    facts: Sequence[UnitFacts] = ()
    """Where they are known: the labels and the steps of stress of each row of the lives."""

    @cached_property
    def pooled(self) -> list[Pooled]:
        """The makers, lots, parts and unfitted stresses that a fit would count as one lot."""
        return pooled_among(self.facts, self.stresses, partial(comparing.lives_differ, self.lives))

    @property
    def remarks(self) -> list[str]:
        """Its notes, and what it pools."""
        pooled = (each.describe() for each in self.pooled)
        return [*self.notes, *pooled, *counted_alike(self.facts, self.stresses)]

    @cached_property
    def histories(self) -> list[StressProfile] | None:
        """Each row's steps of its `stresses`, if any of them changed during a test."""
        found = [each.history.reduced(list(self.stresses)) for each in self.facts]
        return None if all(each.is_steady for each in found) else found

    def only(self, rows: Sequence[int]) -> "Sample":
        """The same, with just these rows, which are in order."""
        kept = np.isin(np.arange(self.lives.count.size), rows)
        return replace(
            self,
            lives=self.lives[kept],
            stresses={name: values[kept] for name, values in self.stresses.items()},
            causes=self.causes and tuple(self.causes[row] for row in rows),
            interpolated=self.interpolated and self.interpolated[kept],
            facts=[self.facts[row] for row in rows],
        )


@dataclass(frozen=True)
class Criterion:
    """When a unit counts as failed. A limit left out is the campaign's own, or the usual one."""

    loss_pct: float | None = None
    esr_increase_pct: float | None = None
    interpolate: bool = False
    """Takes the crossing on the straight line between two readings as an exact time."""
    common: tuple[Limit, ...] = ()
    """Limits that hold for several campaigns, in place of each one's own."""
    further: tuple[Limit, ...] = ()
    """Limits on other quantities. Each is added, or replaces a lot's own of that kind."""

    def __post_init__(self) -> None:
        if self.loss_pct is not None and not 0 < self.loss_pct < 100:
            raise InputError("--threshold must lie between 0 and 100 percent")
        if self.esr_increase_pct is not None and not self.esr_increase_pct > 0:
            raise InputError("--esr-threshold must be above zero")

    def limits(self, own: Sequence[Limit]) -> list[Limit]:
        """A lot's `own` ends of life, with those replaced that were asked for."""
        limits = {limit.key: limit for limit in (*(self.common or own), *self.further)}
        if self.loss_pct is not None:
            limits["capacitance"] = capacitance_loss(self.loss_pct)
        if self.esr_increase_pct is not None:
            limits["esr"] = esr_rise(self.esr_increase_pct)
        return list(limits.values())


def from_units(
    source: str,
    units: Mapping[str, UnitLife],
    stresses: Mapping[str, Floats],
    notes: list[str],
    simulated: bool,
    interpolate: bool,
    facts: Sequence[UnitFacts] = (),
) -> Sample:
    """Make a sample of judged units, without those that had failed before any stress."""
    if interpolate:
        units = {name: life.interpolated() for name, life in units.items()}
    kept = np.array([life.upper_h > 0 for life in units.values()], dtype=bool)
    if dead := [name for name, life in units.items() if life.upper_h <= 0]:
        notes = [*notes, f"Left out, since they had failed before any stress: {', '.join(dead)}."]
    rows = [life for life in units.values() if life.upper_h > 0]
    lives = Lives([life.lower_h for life in rows], [life.upper_h for life in rows])
    own = {name: values[kept] for name, values in stresses.items()}
    causes = tuple(life.cause for life in rows)
    # A line from the reading at 0 h says too little of the path to be taken unasked.
    sharp = [life.interpolated() if life.lower_h > 0 else life for life in rows]
    exact = Lives([life.lower_h for life in sharp], [life.upper_h for life in sharp])
    sharper = exact if (exact.exact != lives.exact).any() else None
    facts = list(compress(facts, kept))
    return Sample(source, lives, "h", own, causes, simulated, tuple(notes), sharper, True, facts)


def sharpened(sample: Sample) -> Sample:
    """The sample with exact times, for failures that the readings do not tell apart."""
    if sample.interpolated is None:
        return sample
    note = (
        "The readings are too far apart to show how lives scatter, so each crossing is taken on "
        "the straight line between two readings, as --interpolate does."
    )
    notes = (*sample.notes, note)
    return replace(sample, lives=sample.interpolated, interpolated=None, notes=notes)


def failure_note(limits: Sequence[Limit]) -> str:
    return f"A unit fails at {describe_limits(limits)}, or when it shorts or opens."
