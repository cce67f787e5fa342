"""Maximum likelihood for one population of one family."""

from prognostics.life._fits._likelihood import Likelihood
from prognostics.life._fits._maximum import Bounds, Maximum
from prognostics.life._models._families import Family
from prognostics.life._models._lives import Lives, NoFitError, need_failures


def simple_maximum(
    lives: Lives, family: Family, slope: float | None, reach: float = 0.0, bounds: Bounds = "fisher"
) -> Maximum:
    """Fit lives with no stress. Raises NoFitError, with the reason, if they allow no maximum."""
    need_failures(lives, 2 if slope is None else 1, "both a typical life and its scatter")
    last_alive = float(lives.lower.max())
    first_failed = float(lives.upper.min())
    if last_alive == 0:
        raise NoFitError(
            f"every unit had failed by its first inspection (at {lives.upper.max():g} or sooner), "
            "so life can only be bounded from above"
        )
    if slope is None and last_alive <= first_failed:
        when = f"between {last_alive:g} and" if last_alive < first_failed else "at"
        raise NoFitError(
            f"all the failures could have come at one moment ({when} {first_failed:g}), "
            "so the data do not show how lives scatter"
        )
    return Maximum.find(Likelihood(lives, family), slope, reach, bounds)
