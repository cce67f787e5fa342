"""A health grade and an action, from fuzzy rules on wear and stress.

A zero-order Sugeno system: triangular sets that add up to 1, a product for "and", and a weighted
mean of the rules' scores. So more wear or more stress can never raise the score.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

_WEAR = {"low": 0.2, "moderate": 0.55, "high": 0.85, "near its limit": 1.0}
_STRESS = ("mild", "near its rating", "above its rating")
_PEAKS = {  # of the three stress sets; temperature in K above its rating, the rest as ratios
    "temperature": (-30.0, 0.0, 15.0),
    "voltage": (0.8, 1.0, 1.15),
    "ripple": (0.6, 1.0, 1.3),
    "humidity": (0.7, 1.0, 1.2),
    "vibration": (0.5, 1.0, 1.5),
}
_SCORES = ((100, 85, 65), (70, 60, 45), (40, 32, 22), (10, 10, 10))  # a row for each wear set
_OUTCOMES = (
    (75, "good", "keep"),
    (50, "fair", "watch"),
    (20, "poor", "plan replacement"),
    (0, "spent", "replace"),
)


@dataclass(frozen=True)
class FiredRule:
    """A rule in words, with its share of the score."""

    text: str
    strength: float


@dataclass(frozen=True)
class Health:
    """A unit's score, with its grade, what to do with it, and the rules that gave it."""

    score: float
    """It runs from 100 for a sound unit under mild stress down to 0 for a failed one."""
    grade: str
    action: str
    rules: tuple[FiredRule, ...]
    """The rules that fired, with the strongest first."""


def grade_health(wear: Mapping[str, float], stress: Mapping[str, float]) -> Health:
    """The worst wear and the worst stress decide.

    `wear` gives each sign of age, by any name, as a share of its limit. `stress` may hold
    `temperature` in kelvin above the rating, and `voltage`, `ripple`, `humidity` and `vibration`
    as ratios to theirs.
    """
    if unknown := set(stress) - set(_PEAKS):
        raise ValueError(f"{min(unknown)!r} is not one of {', '.join(_PEAKS)}")
    if not wear or not all(map(math.isfinite, (*wear.values(), *stress.values()))):
        raise ValueError("a grade needs at least one sign of wear, and finite values")
    sign = max(wear, key=lambda name: wear[name])
    if wear[sign] >= 1:
        return _health(0.0, [FiredRule(f"If {sign} has reached its limit, replace", 1.0)])
    severity = {name: float(np.interp(stress[name], _PEAKS[name], range(3))) for name in stress}
    worst = max(severity, key=lambda name: severity[name], default=None)
    worn = float(np.interp(wear[sign], list(_WEAR.values()), range(len(_WEAR))))
    score = 0.0
    rules = []
    for row, wear_word in enumerate(_WEAR):
        for column, stress_word in enumerate(_STRESS):
            strength = _member(worn, row) * _member(severity[worst] if worst else 0.0, column)
            if strength <= 1e-9:
                continue
            score += strength * _SCORES[row][column]
            condition = f"{sign} is {wear_word}"
            if worst:
                condition += f" and {worst if column else 'stress'} is {stress_word}"
            _, action = _outcome(_SCORES[row][column])
            rules.append(FiredRule(f"If {condition}, {action}", strength))
    return _health(score, rules)


def _member(position: float, peak: int) -> float:
    return max(1 - abs(position - peak), 0.0)


def _outcome(score: float) -> tuple[str, str]:
    return next((grade, action) for floor, grade, action in _OUTCOMES if score >= floor)


def _health(score: float, rules: list[FiredRule]) -> Health:
    return Health(score, *_outcome(score), tuple(sorted(rules, key=lambda rule: -rule.strength)))
