"""Life-stress laws, each as the covariate that makes log life a straight line."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats
from prognostics.life._models._distributions import floats
from prognostics.life._stress._acceleration import BOLTZMANN_EV_PER_K, ZERO_C_IN_K

LAWS = {
    "arrhenius": "activation_energy_ev",
    "power": "exponent",
    "exponential": "gamma",
    "ramp": "exponent",
}
"""Each law with the name of its constant, which is positive where stress shortens life."""


@dataclass(frozen=True)
class Stress:
    """One stress on each row of the lives. `assumed` fixes the law's constant.

    Arrhenius takes °C. For `ramp` the values are rates of rise from zero, and the fit is then
    asked about a constant stress.
    """

    name: str
    law: str
    values: ArrayLike
    assumed: float | None = None

    def __post_init__(self) -> None:
        if self.law not in LAWS:
            raise ValueError(f"{self.law!r} is not one of {', '.join(LAWS)}")
        if self.assumed is not None and not 0 <= self.assumed < np.inf:
            raise ValueError(f"{self.name}: an assumed {LAWS[self.law]} must be zero or more")
        self.covariate(self.values)

    def covariate(self, values: ArrayLike) -> Floats:
        """Turn levels of the stress into x, such that ln life = intercept + constant · x."""
        stress = floats(values)
        floor = {"arrhenius": -ZERO_C_IN_K, "exponential": -np.inf}.get(self.law, 0.0)
        if not (np.isfinite(stress) & (stress > floor)).all():
            need = "finite values" if self.law == "exponential" else f"values above {floor:g}"
            raise ValueError(f"{self.name}: the {self.law} law needs {need}")
        if self.law == "arrhenius":
            return 1 / (BOLTZMANN_EV_PER_K * (stress + ZERO_C_IN_K))
        return -stress if self.law == "exponential" else -np.log(stress)

    @property
    def assumed_slope(self) -> float:
        """The slope of ln life on the covariate if the constant is assumed, and else zero.

        Under a ramp, the time to failure goes as the rate to the power −p/(p + 1).
        """
        constant = self.assumed or 0.0
        return constant / (constant + 1) if self.law == "ramp" else constant
