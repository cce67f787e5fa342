"""Reads a corpus of real lots, and scores forecasts on it so that each source counts once.

The folder holds `index.csv`, with the columns lot, source, kind and threshold, and for each lot
`lots/LOT.csv` with unit, aging_h and loss_pct. A source is one experiment, and may have many lots.
"""

import csv
import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from prognostics.evaluation import true_life_h

UNITS_OF_A_LOT = 4
FORECASTS_OF_A_UNIT = 6
FIRST_PLACE = {"history": 1, "first": 3}
LONGEST_LIFE = 100  # times the age: the price of an open end


class Case(NamedTuple):
    """One forecast to make, and its right answer."""

    source: str
    lot: str
    threshold: float
    others: list
    readings: tuple
    age_h: float
    true_h: float


class Figures(NamedTuple):
    accuracy: float
    interval_score: float
    low_holds: float
    covers: float
    within_twofold: float
    open_ended: float

    HEADER = "accuracy  score  low holds  covers  within 2x  open end"

    def __str__(self):
        return "{:8.1f}{:7.2f}{:11.1%}{:8.0%}{:11.0%}{:10.0%}".format(*self)


class Cases(list):
    """The cases of one kind: with the other units' whole curves, or their readings so far."""

    def __init__(self, cases):
        super().__init__(cases)
        self.age_h = np.array([case.age_h for case in self])
        self.true_h = np.array([case.true_h for case in self])
        self._sources = np.array([case.source for case in self])
        of_lot = Counter((case.source, case.lot) for case in self)
        lots_of = Counter(source for source, _ in of_lot)
        self._shares = np.array([1 / (of_lot[c.source, c.lot] * lots_of[c.source]) for c in self])

    def weights(self, sources):
        """Of each case. These sources weigh the same, and so do the lots of each."""
        return self._shares * np.isin(self._sources, sources) / len(sources)

    def answers(self, estimator_for):
        """The forecasts, their low ends and their high ends. A missing one is infinite."""
        lives = (estimator_for(case).predict(*case.readings) for case in self)
        hours = [(life.rul_h, *life.interval(0.9)) for life in lives]
        return np.nan_to_num(np.array(hours, float), nan=math.inf).T

    def accuracies(self, rul_h):
        return 100 * (1 - np.minimum(abs(rul_h - self.true_h) / self.true_h, 1))

    def figures(self, answers, sources):
        rul_h, low_h, high_h = answers
        holds = low_h <= self.true_h
        each = (
            self.accuracies(rul_h),
            interval_scores(self, low_h, high_h),
            holds,
            holds & (self.true_h <= high_h),
            (self.true_h / 2 <= rul_h) & (rul_h <= 2 * self.true_h),
            np.isinf(high_h),
        )
        return Figures(*(np.array(each) @ self.weights(sources)))


class Corpus:
    def __init__(self, folder):
        with (folder / "index.csv").open(encoding="utf-8", newline="") as file:
            index = list(csv.DictReader(file))
        self.sources = sorted({row["source"] for row in index})
        self.capacitor_sources = sorted({r["source"] for r in index if r["kind"] == "capacitor"})
        lots = [(row, _read_lot(folder / "lots" / f"{row['lot']}.csv")) for row in index]
        self.cases = {
            knowledge: Cases(case for lot in lots for case in _cases_of(*lot, knowledge))
            for knowledge in FIRST_PLACE
        }


def interval_scores(cases, low_h, high_h):
    """Gneiting and Raftery's score of a 90 % interval, on the log of the whole life."""
    true, low, high = (
        np.log1p(np.minimum(hours / cases.age_h, LONGEST_LIFE - 1))
        for hours in (cases.true_h, low_h, high_h)
    )
    return high - low + 20 * abs(true - true.clip(low, high))


def young_straight_leans(fit, noise=0.03, units=10):
    """Forecast over truth for straight lots that have used 4, 8 and 16 % of a limit of 20."""
    rng = np.random.default_rng(100)
    hours = np.linspace(0, 600, 7)
    leans = []
    for used in (0.04, 0.08, 0.16):
        ratios = []
        for _ in range(15):
            slopes = used * 20 / hours[-1] * rng.lognormal(0, 0.1, units)
            lot = [(hours, slope * hours + rng.normal(0, noise, hours.size)) for slope in slopes]
            rul_h = fit(lot).predict(*lot[0]).rul_h or math.inf
            ratios.append(rul_h / (20 / slopes[0] - hours[-1]))
        leans.append(float(np.median(ratios)))
    return leans


def _read_lot(path):
    unit, hours, loss = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    return [(hours[unit == each], loss[unit == each]) for each in np.unique(unit)]


def _cases_of(row, curves, knowledge):
    """A few units that failed after their fourth reading, each at a few of its readings."""
    threshold = float(row["threshold"])
    lives_h = {n: true_life_h(curve, threshold) for n, curve in enumerate(curves)}
    alive = {n: int(np.searchsorted(curves[n][0], h)) for n, h in lives_h.items() if h}
    scored = [n for n, readings in alive.items() if readings > FIRST_PLACE["first"]]
    for n in _evenly(scored, UNITS_OF_A_LOT):
        hours, loss = curves[n]
        for place in _evenly(range(FIRST_PLACE[knowledge], alive[n]), FORECASTS_OF_A_UNIT):
            now_h = hours[place]
            others = [curve for other, curve in enumerate(curves) if other != n]
            if knowledge == "first":
                others = [(h[h <= now_h], y[h <= now_h]) for h, y in others]
            readings = hours[: place + 1], loss[: place + 1]
            yield Case(
                row["source"], row["lot"], threshold, others, readings, now_h, lives_h[n] - now_h
            )


def _evenly(items, most):
    return [items[round(at)] for at in np.linspace(0, len(items) - 1, min(most, len(items)))]
