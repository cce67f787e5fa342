"""`auto` and `adaptive`, on lots whose true lives are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import prognostics
from prognostics.models import MODELS
from prognostics.remaining import Life, first_limit, life_from_draws
from tests.benchmarks import rul_lots
from tests.prognostics.corpus import Corpus
from tests.prognostics.lots import make_lot, plain_lot

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
with_and_without_history = pytest.mark.parametrize("others", [4, 0])


def answer(life):
    return life.rul_h, *life.interval(0.9)


@pytest.mark.parametrize(("case", "lots", "accuracy"), [("history", 10, 80), ("first", 4, 62)])
def test_auto_is_accurate_and_covers_on_lots_of_every_shape(case, lots, accuracy):
    total = rul_lots.overall(by_shape := rul_lots.study(case, range(500, 500 + lots)))
    line = rul_lots.overall(rul_lots.study(case, range(500, 500 + lots), "local line"))
    assert total.mean_accuracy_pct > max(accuracy, line.mean_accuracy_pct + 10)
    assert total.coverage_pct >= 85
    assert rul_lots.lean(by_shape) == pytest.approx(1, abs=0.08)


def test_on_real_lots_the_low_end_holds_and_the_interval_is_of_use(samples):
    corpus = Corpus(samples / "corpus")
    for knowledge, accuracy, interval_score in (("history", 73, 0.95), ("first", 50, 2.4)):
        cases = corpus.cases[knowledge]
        answers = cases.answers(lambda case: prognostics.fit(case.others, case.threshold))
        figures = cases.figures(answers, corpus.sources)
        assert figures.accuracy >= accuracy
        assert figures.interval_score <= interval_score
        assert 0.93 <= figures.low_holds <= 0.97


@pytest.mark.parametrize("model", ["auto", "adaptive", "evaporation"])
@with_and_without_history
def test_nothing_depends_on_the_scale_of_the_hours(model, others):
    ((hours, loss), *rest), threshold = make_lot("convex", 3, readings=20)

    def scaled(factor):
        estimator = prognostics.fit([(h * factor, y) for h, y in rest[:others]], threshold, model)
        return [
            each / factor
            for each in answer(estimator.predict(hours[:12] * factor, loss[:12]))
            if each
        ]

    assert scaled(1e-4) == pytest.approx(scaled(1), rel=1e-3)
    assert scaled(3600) == pytest.approx(scaled(1), rel=1e-3)


def test_an_estimator_remembers_nothing_and_changes_no_input():
    (hours, loss), *rest = plain_lot(0)
    for array in (hours, loss):
        array.flags.writeable = False
    estimator = prognostics.fit(rest)
    before = answer(estimator.predict(hours[:9], loss[:9]))
    estimator.predict(hours, loss)
    assert answer(estimator.predict(hours[:9], loss[:9])) == before
    assert answer(estimator.predict(hours[8::-1], loss[8::-1])) == before
    assert answer(estimator.predict([*hours[:9], 999], [*loss[:9], np.nan])) == before


@pytest.mark.parametrize("model", ["auto", "adaptive"])
@pytest.mark.parametrize(("place", "size"), [(-1, 4), (-1, -4), (-2, 4), (-6, -4)])
@with_and_without_history
def test_one_stray_reading_moves_the_forecast_little(model, place, size, others):
    (hours, loss), *rest = plain_lot(3, lambda hours: np.expm1(0.003 * hours))
    estimator, strayed = prognostics.fit(rest[:others], model=model), loss[:20].copy()
    strayed[place] += size  # taken at its word, it would move the forecast by half
    clean = estimator.predict(hours[:20], loss[:20]).rul_h
    assert estimator.predict(hours[:20], strayed).rul_h == pytest.approx(clean, rel=0.12)


@with_and_without_history
def test_after_a_lasting_step_the_forecast_goes_on_from_the_new_level(others):
    (hours, loss), *rest = plain_lot(4)
    stepped = loss[:12] + 5 * (hours[:12] >= 400)
    life = prognostics.fit(rest[:others]).predict(hours[:12], stepped)
    assert life.rul_h == pytest.approx(750 - 440, rel=0.12)


def test_a_unit_unlike_its_history_is_followed():
    (hours, loss), *_ = plain_lot(5, lambda hours: 0.04 * hours)
    life = prognostics.fit(plain_lot(6)).predict(hours[:8], loss[:8])
    assert life.rul_h == pytest.approx(500 - 280, rel=0.2)
    assert life.interval(0.9)[0] < 500 - 280 < life.interval(0.9)[1]


def test_the_first_of_many_noisy_readings_to_cross_ends_the_life():
    rng, hours = np.random.default_rng(0), np.arange(0, 1200, 0.25)
    lot = [(hours, 0.02 * hours + rng.normal(0, 0.5, hours.size)) for _ in range(8)]
    crossed_h = np.mean([hours[np.argmax(loss >= 20)] for _, loss in lot])
    life = prognostics.fit(lot[1:]).predict(hours[:3201], lot[0][1][:3201])
    assert crossed_h < 965
    assert 800 + life.rul_h == pytest.approx(crossed_h, abs=15)


@with_and_without_history
def test_a_unit_that_does_not_wear_is_given_no_early_end(others):
    (hours, loss), *rest = plain_lot(7, lambda hours: 0 * hours)
    life = prognostics.fit(rest[:others]).predict(hours, loss)
    assert life.outlook == "no_measurable_aging"
    assert (life.rul_h, life.interval(0.9)[1]) == (None, None)
    assert hours[-1] < life.interval(0.9)[0] < 5 * hours[-1]
    assert life.failure_probability(hours[-1]) < 0.01


@pytest.mark.parametrize("model", MODELS)
def test_too_few_readings_cannot_say_unless_the_limit_is_reached(model):
    estimator = prognostics.fit(model=model)
    for hours, loss in (([], []), ([0], [0]), ([0, 10], [0, 1]), ([5, 5, 5], [0, 1, 2])):
        life = estimator.predict(hours, loss)
        assert (life.outlook, *answer(life)) == ("cannot_say_yet", None, None, None)
    failed = estimator.predict([0, 10], [0, 25])
    assert (failed.outlook, failed.rul_h) == ("failed", 0)


def test_readings_that_never_change_or_start_late_are_taken():
    hours = 100 / 3 + np.arange(10.0)
    level = prognostics.fit([(hours, 0 * hours)] * 2).predict(hours, 0 * hours)
    assert level.outlook == "no_measurable_aging"
    (hours, loss), *rest = plain_lot(1)
    late = prognostics.fit([(h + 1e6, y) for h, y in rest]).predict(hours[:9] + 1e6, loss[:9])
    assert late.rul_h == pytest.approx(1000 - 320, rel=0.05)


def test_adaptive_learns_alpha_and_beta_from_a_wrong_start():
    (hours, loss), *_ = plain_lot(8, lambda hours: np.exp(0.003 * hours) - 1)
    true_h, start = np.log(21) / 0.003 - hours[20], {"alpha": 0.002, "beta": -0.5}
    life = prognostics.fit(model="adaptive", **start).predict(hours[:21], loss[:21])
    fixed = prognostics.fit(model="exponential", **start).predict(hours[:21], loss[:21])
    assert life.state["alpha"] == pytest.approx(0.003, rel=0.15)
    assert life.rul_h == pytest.approx(true_h, rel=0.1)
    assert fixed.rul_h > 1.4 * true_h


def test_the_failure_probability_matches_the_interval():
    (hours, loss), *rest = plain_lot(9)
    life = prognostics.fit(rest).predict(hours[:6], loss[:6])
    for level in (0.5, 0.9):
        chances = [life.failure_probability(end_h) for end_h in life.interval(level)]
        assert chances == pytest.approx([(1 - level) / 2, (1 + level) / 2], abs=0.005)


def test_the_first_of_two_limits_is_that_of_independent_lives():
    shares = (np.arange(4000) + 0.5) / 4000
    slow, fast = (life_from_draws(-mean * np.log(shares), {}, None) for mean in (300, 100))
    limit, life = first_limit({"capacitance": slow, "esr": fast})
    assert limit == "esr"
    assert life.draws_h.mean() == pytest.approx(1 / (1 / 300 + 1 / 100), rel=0.05)
    assert first_limit({"capacitance": slow, "esr": Life("cannot_say_yet")})[0] == "capacitance"


@st.composite
def odd_curves(draw):
    gaps = draw(st.lists(st.sampled_from([0, 1e-6, 0.1, 1, 1, 7, 1e4]), max_size=40))
    changes = st.sampled_from([0, 0, 1e-9, 0.1, 0.5, -0.5, 3, -30, 1e4])
    loss = np.cumsum([draw(changes) for _ in gaps])
    return draw(st.sampled_from([0, 0, -5, 1e6])) + np.cumsum(gaps), loss


@settings(max_examples=60)
@given(st.lists(odd_curves(), max_size=3), odd_curves(), st.sampled_from([0.01, 20, 300]))
def test_any_readings_get_an_orderly_answer(history, unit, threshold):
    for model in MODELS:
        life = prognostics.fit(history, threshold, model).predict(*unit)
        assert (life.rul_h is None) == (life.outlook not in ("forecast", "failed"))
        low, high = life.interval(0.9)
        known = [hours for hours in (low, life.rul_h, high) if hours is not None]
        assert known == sorted(known)
        assert all(0 <= hours < np.inf for hours in known)
        assert np.isfinite(list(life.state.values())).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "linear"}, "unknown model"),
        ({"threshold": float("nan")}, "positive percentage"),
        ({"model": "exponential", "alpha": 0.1}, "both alpha and beta"),
        ({"alpha": 0.1, "beta": 0}, "not to auto"),
        ({"model": "evaporation", "rate_pct_per_h": -1}, "must be positive"),
        ({"history": [([0, 1], [0])]}, "same length"),
    ],
)
def test_wrong_arguments_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        prognostics.fit(**options)
