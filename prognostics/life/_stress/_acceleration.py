"""Acceleration factors: life in use divided by life under stress.

The factors of independent stresses on one process multiply.
"""

import math

BOLTZMANN_EV_PER_K = 8.617333262e-5
ZERO_C_IN_K = 273.15


def arrhenius_factor(energy_ev: float, *, use_c: float, stress_c: float) -> float:
    """exp(Ea/k · (1/T_use − 1/T_stress)), with the temperatures in kelvin."""
    if not min(use_c, stress_c) > -ZERO_C_IN_K:
        raise ValueError("a temperature must be above absolute zero")
    inverse_k = 1 / (use_c + ZERO_C_IN_K) - 1 / (stress_c + ZERO_C_IN_K)
    return _exp(energy_ev / BOLTZMANN_EV_PER_K * inverse_k)


def power_factor(exponent: float, *, use: float, stress: float) -> float:
    """(stress / use) ** exponent."""
    if not (use > 0 and stress > 0):
        raise ValueError("the power law needs stresses above zero")
    return _exp(exponent * math.log(stress / use))


def exponential_factor(coefficient: float, *, use: float, stress: float) -> float:
    """exp(coefficient · (stress − use))."""
    return _exp(coefficient * (stress - use))


def ramp_life(life: float, exponent: float, *, stress: float, rate: float) -> float:
    """Time to failure under a stress that rises from zero at `rate`, by cumulative damage.

    `life` is the life at the constant `stress`, and `exponent` that of the power law.
    """
    if not (life > 0 and stress > 0 and rate > 0 and exponent > -1):
        raise ValueError("a ramp needs a life, a stress and a rate above zero")
    log_damage = math.log((exponent + 1) * life) + exponent * math.log(stress / rate)
    return _exp(log_damage / (exponent + 1))


def _exp(power: float) -> float:
    if not abs(power) < 700:
        raise ValueError("the acceleration factor is out of range: check the inputs' units")
    return math.exp(power)
