"""Simulated lots aged at three temperatures. They share no formula with the fit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prognostics import life

USE = {"temperature_c": 55.0}


@dataclass(frozen=True)
class SimulatedLot:
    """`loss` takes thousands of hours at 105 °C, and two standard normal draws of the unit."""

    path: str
    loss: Callable
    threshold: float = 20.0
    energy_ev: float = 0.7
    noise_pct: float = 0.2
    proportional: float = 0.0
    baseline_pct: float = 0.0
    wander_pct: float = 0.0
    shared_pct: float = 0.0
    """An error that the units of one oven share at each reading, the baseline among them."""
    units: int = 8
    readings: int = 10

    def pace(self, celsius):
        return np.exp(self.energy_ev * 11604.518 * (1 / 378.15 - 1 / (celsius + 273.15))) / 1000

    def draw(self, rng):
        celsius = np.repeat([85.0, 105.0, 125.0], self.units)
        hours = np.linspace(0, 2000, self.readings + 1)
        age = self.pace(celsius)[:, None] * hours
        loss = self.loss(age, *rng.standard_normal((2, celsius.size, 1)))
        steady, relative, steps = rng.standard_normal((3, *loss.shape))
        loss = loss * (1 + self.proportional * relative) + self.noise_pct * steady
        loss += self.wander_pct * (np.sqrt(np.diff(age, prepend=0)) * steps).cumsum(axis=1)
        loss += self.baseline_pct * rng.standard_normal((celsius.size, 1))
        if self.shared_pct:
            room = np.repeat(rng.standard_normal((3, hours.size)), self.units, axis=0)
            loss += self.shared_pct * (room - room[:, :1])
        loss[:, 0] = 0
        return [(hours, each) for each in loss], life.Stress("temperature_c", "arrhenius", celsius)

    def b_life(self, percent):
        """By bisection on 100,000 units without noise."""
        draws, low, high = np.random.default_rng(1).standard_normal((2, 100_000)), 1e-3, 1e3
        for _ in range(22):
            age = np.sqrt(low * high)
            with np.errstate(over="ignore"):
                failed = np.mean(self.loss(age, *draws) >= self.threshold)
            low, high = (age, high) if failed < percent / 100 else (low, age)
        return age / self.pace(USE["temperature_c"])


def _line(age, u, _):
    return 2.5 * np.exp(0.25 * u) * age


def _root(age, u, _):
    return 5 * np.exp(0.15 * u) * age**0.5


LOTS = {
    "straight": SimulatedLot("linear", _line),
    "straight, 3 units a level": SimulatedLot("linear", _line, units=3),
    "straight, noisy, with bad baselines": SimulatedLot(
        "linear", _line, noise_pct=0.6, baseline_pct=0.6
    ),
    "straight, with a shared error": SimulatedLot("linear", _line, shared_pct=0.4),
    "square root": SimulatedLot("power", _root, proportional=0.03),
    "square root that wanders": SimulatedLot("power", _root, wander_pct=0.3),
    "power, each unit its own": SimulatedLot(
        "power", lambda age, u, v: 4 * np.exp(0.2 * u) * age ** (0.7 + 0.05 * v)
    ),
    "speeding up": SimulatedLot(
        "exponential",
        lambda age, u, v: 3 * np.exp(0.1 * v) * np.expm1(0.35 * np.exp(0.15 * u) * age),
    ),
    "levelling off": SimulatedLot(
        "plateau", lambda age, u, v: -30 * np.exp(0.1 * v) * np.expm1(-0.3 * np.exp(0.3 * u) * age)
    ),
    "a drop, then straight": SimulatedLot(
        "offset", lambda age, u, v: 3 + 0.5 * v + _line(age, u, v)
    ),
}
