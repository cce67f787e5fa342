"""The constants of the `auto` model that were learnt from real lots.

`python -m tests.benchmarks rul_corpus` makes them again, and scores them with each source of data
left out in turn. They come from 27 lots of 14 experiments, of which only two aged capacitors.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """The priors of the trend, the weights of the guides, and the widths of the interval."""

    # The prior odds of each family of shapes against a straight line. See `_trend`.
    slowing_odds: float
    settling_odds: float
    speeding_odds: float

    # How the guides are read and weighed. See `_guides`.
    level_share: float
    """The weight of a guide's answer by level, against its answer by age."""
    likeness_power: float
    """A guide's weight is its distance from the unit, to minus this power."""
    mean_power: float
    """The guides' lives are averaged to minus this power, so that a short one counts for more."""

    # What each doubt adds to the log of the life at an end of the 90 % interval. See `_interval`.
    least_doubt: float
    disagreement_doubt: float
    noise_doubt: float
    upper_widening: float
    """How many times wider those three are above the median than below it."""
    shape_doubt: float
    knee_rate: float
    """The share of the limit that a knee adds at the low end, in as long again as the age."""


LEARNT = Constants(
    slowing_odds=0.1,
    settling_odds=0.3,
    speeding_odds=6.0,
    level_share=0.25,
    likeness_power=2.0,
    mean_power=3.0,
    least_doubt=0.21,
    disagreement_doubt=0.45,
    noise_doubt=1.38,
    upper_widening=1.29,
    shape_doubt=1.4,
    knee_rate=0.64,
)
