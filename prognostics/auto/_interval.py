"""Puts a distribution round a median life, as wide as the errors on real lots call for.

The life at the quantile q is given by its inverse, the rate at which the limit comes nearer:

    1 / life(q) = exp(-s u) / median + k(q) / age        u = log(q / (1 - q)) / log 19

So u is ±1 at the ends of the 90 % interval. The spread s adds up, as variances, a floor, the
disagreement of the guides, the readings' noise, a last reading that may be a step, and, above the
median, the doubt about the trend's shape. k is a knee that no reading has shown. It grows from
nothing at the median, so it moves the low end and never the forecast.
"""

from typing import NamedTuple

import numpy as np

from prognostics._arrays import Floats
from prognostics._sampling import DRAWS
from prognostics.auto._flat import Line
from prognostics.auto.constants import Constants


class Doubts(NamedTuple):
    """What makes one forecast less sure than another."""

    unseen: float
    """The share of the way to the limit that no guide has been seen to go."""
    disagreement: float
    """The variance of the log of the life, among the guides and between them and the trend."""
    guides: float
    """How many guides of equal weight there are."""
    noise: float
    """A reading's noise, over the gap to the limit; at most 1."""
    stray: float
    """The log of what that gap would be multiplied by, if a stray last reading were true."""
    shape: float
    """The standard deviation of the log of the trend's rise, among the shapes that fit."""
    to_go: float
    """The gap, as a share of the limit."""
    known_h: float
    """The age up to which the lot has been seen."""


class Quantiles(NamedTuple):
    """Where on the distribution lives are wanted, in the forms that the formula takes."""

    below: Floats
    above: Floats
    """With `below`, the negative and the positive part of u."""
    knee: Floats
    """k(q), as a share of what it is at the low end."""

    @classmethod
    def at(cls, shares: Floats) -> "Quantiles":
        u = np.log(shares / (1 - shares)) / np.log(19)
        return cls(np.minimum(u, 0), np.maximum(u, 0), (np.maximum(0.5 - shares, 0) / 0.45) ** 3)


# Equally likely lives, from the shortest. The one that a `Life` takes as its median is at a half.
_EVENLY = Quantiles.at((np.arange(DRAWS) + 1) / (DRAWS + 2))


def lives_h(
    rul_h: float, doubts: Doubts, constants: Constants, quantiles: Quantiles = _EVENLY
) -> Floats:
    """The remaining life at each quantile. Columns of medians and doubts give a row for each."""
    variance = (
        constants.least_doubt**2 * (1 + (1 - doubts.unseen) / doubts.guides)
        + constants.disagreement_doubt**2 * doubts.disagreement
        + constants.noise_doubt**2 * doubts.noise
        + doubts.stray**2
    )
    of_shape = doubts.unseen * (constants.shape_doubt * doubts.shape) ** 2
    variance_above = constants.upper_widening**2 * variance + of_shape
    logs = variance**0.5 * quantiles.below + variance_above**0.5 * quantiles.above
    knee_per_h = constants.knee_rate * doubts.unseen / (doubts.to_go * doubts.known_h)
    return np.asarray(rul_h / (np.exp(-logs) + rul_h * knee_per_h * quantiles.knee))


def flat_rises(line: Line, threshold: float, constants: Constants) -> Floats:
    """For a unit that shows no aging: equally likely rises in as long again as it was read."""
    errors = 2 * line.rise_error * (_EVENLY.below + _EVENLY.above)
    return line.rise - errors + constants.knee_rate * threshold * _EVENLY.knee
