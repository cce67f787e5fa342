"""Life statistics, acceleration and the six-factor life model."""

from prognostics.life._acceleration import (
    arrhenius_factor,
    exponential_factor,
    power_factor,
    ramp_life,
)

__all__ = ["arrhenius_factor", "exponential_factor", "power_factor", "ramp_life"]
