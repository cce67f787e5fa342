"""Seeded synthetic lots of many shapes, scales and noises. No estimator knows these laws."""

import numpy as np


def _shape(name, rng):
    """A function that rises from 0 at age 0 to 1 at age 1."""
    u = rng.uniform
    a, b = u(), u()
    laws = {
        "straight": lambda x: x,
        "concave": lambda x: x ** (0.35 + 0.45 * a),
        "convex": lambda x: 0.3 * b * x + x ** (1.4 + 1.4 * a),
        "exponential": lambda x: np.expm1(np.minimum((1 + 3 * a) * x, 30)),
        "runaway": lambda x: 1 / np.maximum(1 - (0.4 + 0.35 * a) * x, 0.05) - 1,
        "saturating": lambda x: -np.expm1(-(0.8 + a) * x) + 0.1 * x,
        "settling": lambda x: x - (0.2 + 0.6 * a) * np.expm1(-x / (0.02 + 0.08 * b)),
        "knee": lambda x: x + (1 + 4 * a) * 0.05 * np.logaddexp(0, (x - 0.5 - 0.35 * b) / 0.05),
        "s-curve": lambda x: np.tanh((x - 0.5 - 0.4 * b) * (1.5 + 1.5 * a)) + 0.3 * x,
        "step": lambda x: x + (0.1 + 0.2 * a) * (x > 0.3 + 0.5 * b),
    }
    law = laws[name]
    return lambda x: (law(x) - law(0.0)) / (law(1.0) - law(0.0))


SHAPES = (
    *("straight", "concave", "convex", "exponential", "runaway"),
    *("saturating", "settling", "knee", "s-curve", "step"),
)


def make_lot(shape, seed, campaign=0, *, readings=None, own_hours=False):
    """Curves and their threshold. Everything but the family of the shape is drawn by the seed.

    Another `campaign` tests the same part again: new units, hours, bench errors and lot pace.
    `readings` fixes their number in a life; with `own_hours` each unit misses some of them.
    """
    rng = np.random.default_rng([seed, SHAPES.index(shape)])

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    law, life_h, threshold = _shape(shape, rng), between(30, 1e5), between(5, 60)
    per_life, uneven, length = between(8, 60), rng.choice([0, 0.6]), rng.uniform(1.15, 1.8)
    spread, in_time = between(0.04, 0.3), rng.choice([0.0, 0.5, 1.0])
    noise, wander, rough = between(0.002, 0.025), between(0.03, 0.35), between(0.005, 0.06)
    memory, bench_error = rng.choice([0.15, 1e9]), rng.choice([0, 1])
    ends_at_failure, count = rng.random() < 0.4, round(between(3, 15))
    growing = rng.choice([0, 0, 0.8])  # the share of the noise that is in proportion to the loss
    climate = rng.choice([0, between(0.05, 0.4)])  # changes of pace that the whole lot shares

    rng = np.random.default_rng([seed, SHAPES.index(shape), campaign + 1])
    per_life = readings or per_life
    gaps = rng.uniform(1 - uneven, 1 + uneven, max(200, 3 * round(per_life))) / per_life
    age = np.append(0, np.cumsum(gaps))
    age = age[age < length]
    gaps = np.diff(age)
    lot_pace = rng.lognormal(0, spread / 3) * _wander(rng, gaps, climate, 0.15)
    shared = bench_error * noise * rng.standard_normal(age.size)
    curves = []
    for _ in range(count):
        pace = lot_pace * rng.lognormal(0, spread * in_time) * _wander(rng, gaps, wander, memory)
        own_age = np.append(0, np.cumsum(gaps * pace))
        change = np.diff(law(own_age ** rng.lognormal(0, 0.05)))
        change = change + rough * np.sqrt(abs(change)) * rng.standard_normal(change.size)
        loss = np.append(0, np.cumsum(change)) * rng.lognormal(0, spread * (1 - in_time))
        errors = shared + 0.8 * noise * rng.standard_t(5, age.size)
        loss += errors * (1 - growing + 2 * growing * np.clip(loss, 0, 1.5))
        loss[1:] += (rng.random(gaps.size) < min(0.005, 0.3 / per_life)) * rng.normal(
            0, 0.15, gaps.size
        )
        loss -= loss[0]
        read = np.append(True, rng.random(gaps.size) < 0.5) if own_hours else slice(None)
        past = np.flatnonzero(loss[read] >= (1 if ends_at_failure else 3))
        end = past[0] + 1 if past.size else None
        curves.append((life_h * age[read][:end], threshold * loss[read][:end]))
    return curves, threshold


def _wander(rng, gaps, size, memory):
    """A factor on the pace that drifts, and returns to 1 over `memory` lives."""
    brief = memory < 1
    logs = [brief * size * rng.standard_normal()]
    for gap in gaps[1:]:
        kick = size * (3 if brief else 0.7) * np.sqrt(gap) * rng.standard_normal()
        logs.append(logs[-1] * np.exp(-gap / memory) + kick)
    return np.exp(logs)


def plain_lot(seed, law=lambda hours: 0.02 * hours, *, units=5, until_h=1200, every_h=40):
    """Units of 5 % spread, read with 0.05 points of noise. By default 20 % takes 1000 h."""
    rng, hours = np.random.default_rng(seed), np.arange(0.0, until_h + 1, every_h)
    sizes = np.append(1, rng.lognormal(0, 0.05, units - 1))
    return [(hours, size * law(hours) + rng.normal(0, 0.05, hours.size)) for size in sizes]
