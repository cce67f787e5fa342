"""Learns the constants of `auto` from real lots, and scores them on sources left out."""

import os
import sys
from dataclasses import asdict, astuple, replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from prognostics._screening import screen
from prognostics.auto import Auto
from prognostics.auto._interval import Doubts, Quantiles, lives_h
from prognostics.auto.constants import LEARNT, Constants
from tests.prognostics.corpus import Corpus, Figures, interval_scores, young_straight_leans

# The values that each constant of the median may take, and the kind of case that judges it. Only
# units that failed can be scored, which favours short forecasts. So the odds of slowing shapes stay
# above 0, and those of speeding ones below where a young straight lot would be taken for one.
CHOICES = {
    "slowing_odds": ("first", (0.1, 0.3, 1.0)),
    "settling_odds": ("first", (0.0, 0.3, 1.0, 3.0)),
    "speeding_odds": ("first", (0.0, 1.0, 3.0, 6.0)),
    "level_share": ("history", (0.0, 0.25, 0.5)),
    "likeness_power": ("history", (0.0, 1.0, 2.0)),
    "mean_power": ("history", (1.0, 2.0, 3.0)),
}
DOUBTS = (
    "least_doubt",
    "disagreement_doubt",
    "noise_doubt",
    "upper_widening",
    "shape_doubt",
    "knee_rate",
)
# The search starts from no preference, so that a source that is left out has no say through it.
START = Constants(1.0, 1.0, 1.0, 0.5, 1.0, 1.0, *[0.5] * len(DOUBTS))
WIDTHS = (0.05, 3.0)  # the range in which each of the doubts is sought
ENDS = Quantiles.at(np.array([0.05, 0.95]))
MISS_PRICE = 50.0  # of the squared share by which the low end is off its 95 %
SOFTNESS = 0.03  # of the log of the remaining life
NO_AGING_H = 1e12


class Learner:
    """Chooses the constants that do best on some of a corpus's sources, each counting once."""

    def __init__(self, corpus):
        self.corpus = corpus
        self.medians = cache(self._medians)

    def learn(self, sources):
        return self._with_doubts(self._with_choices(START, sources), sources)

    def _with_choices(self, constants, sources):
        """Each constant in turn takes its most accurate value, until none changes."""
        for _ in range(3):
            before = constants
            for name, (knowledge, values) in CHOICES.items():
                candidates = [replace(constants, **{name: value}) for value in values]
                scores = [self._accuracy(each, knowledge, sources) for each in candidates]
                constants = candidates[int(np.argmax(scores))]
            if constants == before:
                break
        return constants

    def _accuracy(self, constants, knowledge, sources):
        cases = self.corpus.cases[knowledge]
        rul_h, _ = self.medians(_only_for(knowledge, constants), knowledge)
        return cases.weights(sources) @ cases.accuracies(rul_h[:, 0])

    def _with_doubts(self, constants, sources):
        """The widths with the lowest interval score, and a low end that holds as it should."""
        known = [
            (cases, cases.weights(sources), *self.medians(constants, knowledge))
            for knowledge, cases in self.corpus.cases.items()
        ]

        def with_widths(widths):
            return replace(constants, **dict(zip(DOUBTS, map(float, widths), strict=True)))

        def cost(widths):
            total = 0.0
            for cases, weights, rul_h, doubts in known:
                low_h, high_h = lives_h(rul_h, doubts, with_widths(widths), ENDS).T
                # A soft count of the misses, so that the search has a slope and one best answer.
                misses = weights @ expit(np.log(low_h / cases.true_h) / SOFTNESS)
                total += weights @ interval_scores(cases, low_h, high_h)
                total += MISS_PRICE * (misses - 0.05) ** 2
            return total

        start = [getattr(START, name) for name in DOUBTS]
        best = minimize(cost, start, method="SLSQP", bounds=[WIDTHS] * len(DOUBTS), tol=1e-8)
        return with_widths(best.x.round(2))

    def _medians(self, constants, knowledge):
        """A column of each case's median life, and its doubts as columns."""
        rows = []
        for case in self.corpus.cases[knowledge]:
            model = Auto(case.others, case.threshold, constants)
            estimate = model.estimate(screen(case.readings, case.threshold))
            if estimate is None:
                rows.append((NO_AGING_H, *Doubts(1, 0, 1, 0, 0, 0, 1, case.age_h)))
            else:
                rows.append((estimate.rul_h, *estimate.doubts))
        rul_h, *doubts = np.array(rows).T[:, :, None]
        return rul_h, Doubts(*doubts)


def _only_for(knowledge, constants):
    """With the constants that the other kind of case judges as they start, to save most runs."""
    others = (name for name, (judge, _) in CHOICES.items() if judge != knowledge)
    return replace(constants, **{name: getattr(START, name) for name in others})


def answers(cases, constants_for):
    """The median and both ends for each case, by the constants for its source."""
    return cases.answers(lambda case: Auto(case.others, case.threshold, constants_for(case.source)))


def print_figures(title, corpus, constants_for):
    print(f"\n  {title:34}{Figures.HEADER}")
    for knowledge, cases in corpus.cases.items():
        given = answers(cases, constants_for)
        groups = {"all sources": corpus.sources, "capacitors": corpus.capacitor_sources}
        for name, sources in groups.items():
            print(f"  {f'{knowledge}, {name}':34}{cases.figures(given, sources)}")
        each = [cases.figures(given, [source]) for source in corpus.sources]
        accuracies = sorted(figures.accuracy for figures in each)
        print(
            f"    one source: accuracy {accuracies[0]:.0f} to {accuracies[-1]:.0f}, "
            f"low end holds at least {min(figures.low_holds for figures in each):.0%}"
        )


def print_parts(corpus, left_out):
    """What the figures on sources left out are without each part that a constant switches off."""
    print(f"\n  {'Left out, and without':34}{Figures.HEADER}")
    for name in (*CHOICES, *DOUBTS):
        if name in ("mean_power", "upper_widening"):
            continue
        without = {source: replace(each, **{name: 0.0}) for source, each in left_out.items()}
        for knowledge in CHOICES[name][:1] if name in CHOICES else corpus.cases:
            cases = corpus.cases[knowledge]
            figures = cases.figures(answers(cases, without.get), corpus.sources)
            print(f"  {f'{name}, {knowledge}':34}{figures}", flush=True)


def main(folder=None):
    if folder is None and "CAPBENCH_SAMPLES" not in os.environ:
        print("  Skipped: CAPBENCH_SAMPLES does not name the folder that holds `corpus`.")
        return
    corpus = Corpus(Path(folder or Path(os.environ["CAPBENCH_SAMPLES"]) / "corpus"))
    learner = Learner(corpus)
    learnt = learner.learn(corpus.sources)
    left_out = {
        source: learner.learn([each for each in corpus.sources if each != source])
        for source in corpus.sources
    }
    print("  For prognostics/auto/constants.py, with the range when a source is left out:")
    for name, value in asdict(learnt).items():
        values = [getattr(each, name) for each in left_out.values()]
        print(f"    {name}={value},  # {min(values)} to {max(values)}")
    # The search for the widths ends on a flat floor, a little differently on each machine.
    is_in_use = np.allclose(astuple(learnt), astuple(LEARNT), rtol=0.1)
    print(f"  They {'are' if is_in_use else 'are NOT'} the constants in use, within a tenth.")
    print_figures("Learnt from every source", corpus, lambda _: learnt)
    print_figures("Each source left out in turn", corpus, left_out.get)
    leans = young_straight_leans(lambda lot: Auto(lot, 20.0, learnt))
    print("\n  Straight lots at 4, 8 and 16 % of the limit lean", *(f"{x:.2f}" for x in leans))
    print_parts(corpus, left_out)


if __name__ == "__main__":
    main(*sys.argv[1:])
