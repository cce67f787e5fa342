import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from prognostics import life
from prognostics.life import Lives, NoFitError, Weibull
from prognostics.life._fits import _likelihood

FAMILIES = ["weibull", "lognormal", "normal", "exponential"]


def censored_every_way(seed, rows=40):
    rng = np.random.default_rng(seed)
    time, kind = 1000 * rng.weibull(rng.uniform(1.5, 5), rows), rng.integers(4, size=rows)
    before, after = time * rng.uniform(0.5, 1, rows), time * rng.uniform(1, 1.5, rows)
    lower = np.choose(kind, [time, before, 0, before])
    upper = np.choose(kind, [time, np.inf, after, after])
    return Lives(lower, upper, rng.integers(1, 4, rows))


def watched_until(time, end):
    return Lives.from_times(np.minimum(time, end), time <= end)


def height(lives, model):
    return life.goodness(lives, model).log_likelihood


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_surpyval_under_every_censoring(name, seed):
    surpyval = pytest.importorskip("surpyval")
    lives = censored_every_way(seed)
    model = getattr(surpyval, {"lognormal": "LogNormal"}.get(name, name.title()))
    flag = np.select([lives.exact, ~lives.failed, lives.lower == 0], [0, 1, -1], 2)
    ends = [
        np.where(flag == -1, lives.upper, lives.lower),
        np.where(flag == 1, lives.lower, lives.upper),
    ]
    peer = model.fit(x=np.column_stack(ends), c=flag, n=lives.count.astype(int))
    fit = life.fit(lives, name, bounds="fisher")
    values = [estimate.value for estimate in fit.parameters.values()]
    assert values == approx(1 / peer.params if name == "exponential" else peer.params, rel=2e-4)
    assert fit.log_likelihood == approx(-peer.neg_ll(), abs=1e-5)
    if name == "weibull":
        for key, own in (("alpha", "scale"), ("beta", "shape")):
            assert fit.parameters[own][1:] == approx(peer.param_cb(key, alpha_ci=0.1), rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_likelihood_bounds_lie_where_the_profile_has_dropped_enough(seed):
    lives = censored_every_way(seed, rows=8)
    fit = life.fit(lives, confidence=0.95, bounds="likelihood")

    def drop(model_of, limits):
        best = optimize.minimize_scalar(lambda v: -height(lives, model_of(v)), bounds=limits)
        return 2 * (fit.log_likelihood + best.fun)

    wanted = approx(stats.chi2.ppf(0.95, 1), abs=1e-3)
    for time in fit.b_life(10)[1:]:
        assert (
            drop(lambda b, t=time: Weibull(t / (-math.log(0.9)) ** (1 / b), b), (0.3, 40)) == wanted
        )
    for share in fit.reliability(600)[1:]:
        assert (
            drop(lambda b, r=share: Weibull(600 / (-math.log(r)) ** (1 / b), b), (0.3, 40))
            == wanted
        )
    for shape in fit.parameters["shape"][1:]:
        assert drop(lambda scale, b=shape: Weibull(scale, b), (400, 3000)) == wanted


def test_adjusted_bounds_are_students_for_a_complete_normal_sample():
    time = np.array([91.0, 97, 104, 118])
    exact = stats.t.interval(0.9, 3, time.mean(), stats.sem(time))
    assert life.fit(Lives.from_times(time), "normal").parameters["mu"][1:] == approx(
        exact, rel=1e-4
    )


def test_bounds_cover_the_truth_about_as_often_as_they_say():
    rng, truth = np.random.default_rng(5), Weibull(100, 3).b_life(10)
    found = [life.fit(watched_until(100 * rng.weibull(3, 8), 120)).b_life(10) for _ in range(300)]
    assert np.mean([low <= truth <= high for _, low, high in found]) == approx(0.9, abs=0.045)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("unit", [1e-150, 1e-9, 1e12, 1e150])
def test_the_unit_of_time_changes_nothing(name, unit):
    lives = censored_every_way(0)
    scaled = Lives(lives.lower * unit, lives.upper * unit, lives.count)
    found = np.array(life.fit(scaled, name).b_life(10)) / unit
    assert found == approx(life.fit(lives, name).b_life(10), rel=1e-5)


@pytest.mark.parametrize(
    "lives",
    [
        Lives.from_times([3, 700, 1000], [1, 1, 0], [1, 1, 10**7]),
        Lives.from_times([1e9 + 1, 1e9 + 2, 1e9 + 4, 1e9 + 5], [1, 1, 1, 0]),
        Lives.from_times([1e-8, 1e-2, 1e5, 1e13]),
        Lives.from_times([1, 999, 1000, 1001], [0, 1, 1, 1], [10**6, 1, 1, 1]),
    ],
)
def test_hard_data_solve_the_textbook_equation(lives):
    log_time = np.log(lives.lower / lives.lower.max())
    failed_mean = np.average(log_time, weights=lives.count * lives.failed)

    def score(log_shape):
        weights = lives.count * np.exp(math.exp(log_shape) * log_time)
        return np.average(log_time, weights=weights) - math.exp(-log_shape) - failed_mean

    shape = life.fit(lives).parameters["shape"]
    assert shape.value == approx(math.exp(optimize.brentq(score, -10, 30)), rel=1e-4)
    assert shape.low < shape.value < shape.high


def test_the_fallback_reaches_the_same_maximum(monkeypatch):
    lives = censored_every_way(1)
    expected = life.fit(lives).log_likelihood
    monkeypatch.setattr(_likelihood, "_MOST_STEPS", 2)
    assert life.fit(lives).log_likelihood == approx(expected, abs=1e-6)


ROW = st.tuples(st.integers(0, 12), st.sampled_from([0, 0, 1, 5, math.inf]), st.integers(1, 50))


@settings(max_examples=150)
@given(
    st.lists(ROW.filter(lambda r: r[0] + r[1] > 0), min_size=1, max_size=6),
    st.sampled_from(FAMILIES),
)
def test_any_lives_give_ordered_bounds_or_a_reason(rows, name):
    lower, width, count = np.array(rows).T
    lives = Lives(lower, lower + width, count)
    try:
        fit = life.fit(lives, name)
    except NoFitError as error:
        assert "no clear maximum" not in str(error)
        return
    assert fit.log_likelihood == approx(height(lives, fit.distribution), abs=1e-6)
    for value, low, high in (*fit.parameters.values(), fit.b_life(10), fit.reliability(5)):
        assert low <= value <= high


@pytest.mark.parametrize(
    ("lives", "reason"),
    [
        (Lives.from_times([100, 100], [0, 0]), "no unit has failed"),
        (Lives.from_times([50, 100], [1, 0]), "one failure cannot"),
        (Lives.from_times([50, 50, 50]), "at one moment"),
        (Lives([10, 10, 20], [20, 20, 30]), "at one moment"),
        (Lives([0, 0], [10, 20]), "from above"),
        (Lives([0, 10, 0, 20], [10, np.inf, 20, np.inf], [3, 1, 1, 3]), "does not rise"),
    ],
)
def test_data_that_cannot_say_get_a_reason(lives, reason):
    with pytest.raises(NoFitError, match=reason):
        life.fit(lives)


def test_no_failures_still_bound_life():
    lives = Lives.from_times([1000], [0], [22])
    bound = life.survival_bound(lives, 0.9)
    assert (bound.time, bound.reliability) == approx((1000, 0.1 ** (1 / 22)))
    assert life.weibull_bound(lives, 3, 0.9).reliability(1000) == approx(bound.reliability)


def test_one_failure_gives_the_binomial_bound():
    bound = life.survival_bound(Lives.from_times([10, 1000], [1, 0], [1, 29]), 0.9)
    assert stats.binom.cdf(1, 30, 1 - bound.reliability) == approx(0.1)


def test_three_parameters_agree_with_scipy():
    time = 500 + 300 * np.random.default_rng(2).weibull(2.2, 80)
    fit = life.fit(Lives.from_times(time), "weibull3", confidence=0.99)
    shape, location, scale = stats.weibull_min.fit(time, 2, loc=480, scale=300)
    assert vars(fit.distribution) == approx(
        {"scale": scale, "shape": shape, "location": location}, rel=1e-3
    )
    assert fit.parameters["location"].low < 500 < fit.parameters["location"].high
    assert fit.b_life(10).low < Weibull(300, 2.2, 500).b_life(10) < fit.b_life(10).high
    assert fit.reliability(100) == (1, 1, 1)


def test_an_unbounded_three_parameter_likelihood_is_no_fit():
    time = 500 + 300 * np.random.default_rng(2).weibull(0.6, 30)
    with pytest.raises(NoFitError, match="keeps rising"):
        life.fit(Lives.from_times(time), "weibull3")


@pytest.mark.parametrize(
    ("name", "truth", "parameters"),
    [
        (
            "mixture",
            life.Mixture([Weibull(50, 1.5), Weibull(1000, 5)], [0.25, 0.75]),
            (50, 1.5, 1000, 5, 0.25),
        ),
        ("competing", life.Series([Weibull(4000, 0.7), Weibull(1000, 5)]), (4000, 0.7, 1000, 5)),
        (
            "bathtub",
            life.Series([Weibull(1e5, 0.25), life.Exponential(1500), Weibull(1000, 8)]),
            (1e5, 0.25, 1000, 8, 1500),
        ),
    ],
)
def test_several_processes_are_found_again(name, truth, parameters):
    lives = watched_until(truth.quantile(np.random.default_rng(3).uniform(size=600)), 1150)
    fit = life.fit(lives, name, confidence=0.99)
    assert fit.log_likelihood >= height(lives, truth)
    assert fit.aic < life.fit(lives).aic - 10
    for (_, low, high), true in zip(fit.parameters.values(), parameters, strict=True):
        assert low < true < high
    assert fit.b_life(50).low < truth.b_life(50) < fit.b_life(50).high < 1.5 * truth.b_life(50)


def test_a_b_life_on_a_mixtures_plateau_has_bounds_that_span_it():
    shares = (np.arange(40) + 0.5) / 40
    time = [*Weibull(50, 2).quantile(shares[2::4]), *Weibull(5000, 6).quantile(shares)]
    fit = life.fit(Lives.from_times(time), "mixture")
    _, low, high = fit.b_life(15)
    assert low < 100 and high > 2000
    assert (fit.reliability(low).low, fit.reliability(high).high) == approx((0.85, 0.85), abs=1e-3)


def test_one_population_is_not_split_in_two():
    lives = Lives.from_times(Weibull(100, 3).quantile((np.arange(40) + 0.5) / 40))
    for name in ("competing", "mixture", "bathtub"):
        try:
            assert life.fit(lives, name).aic > life.fit(lives).aic
        except NoFitError as error:
            assert "do not show" in str(error)


def test_known_causes_are_each_censored_by_the_others():
    rng = np.random.default_rng(4)
    dry, short = 1000 * rng.weibull(5, 60), 2000 * rng.weibull(1, 60)
    time = np.minimum(dry, short)
    fit = life.fit_causes(Lives.from_times(time), np.where(dry < short, "dry", "short"))
    alone = life.fit(Lives.from_times(time, dry < short), bounds="fisher")
    assert fit.parameters["dry.shape"] == approx(alone.parameters["shape"])
    assert fit.b_life(10).low < fit.distribution.b_life(10) < alone.b_life(10).value


def test_the_wrong_family_fails_the_goodness_test():
    time = 100 * np.random.default_rng(6).weibull(4, 60)
    inspected = Lives(np.floor(time / 10) * 10, np.floor(time / 10) * 10 + 10)
    for lives in (watched_until(time, 110), inspected):
        assert life.fit_p_value(lives, "weibull", samples=59) > 0.1
        assert life.fit_p_value(lives, "exponential", samples=59) < 0.02


def test_the_distance_is_kolmogorovs():
    time = 100 * np.random.default_rng(6).weibull(4, 25)
    found = life.goodness(Lives.from_times(time), Weibull(95, 3)).distance
    assert found == approx(stats.kstest(time, stats.weibull_min(3, 0, 95).cdf).statistic)


@pytest.mark.parametrize(
    "rows",
    [([-1], [2]), ([3], [2]), ([0], [0]), ([1], [math.nan]), ([1], [2], [0.5]), ([1], [2, 3])],
)
def test_impossible_lives_are_refused(rows):
    with pytest.raises(ValueError):
        Lives(*rows)


def test_a_fit_does_not_load_scipy_stats():
    code = (
        "import sys; from prognostics import life; life.fit(life.Lives([1, 2, 4], [1, 2, 5]))"
        ".b_life(10); sys.exit('scipy.stats' in sys.modules)"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=Path(life.__file__).parents[2]).returncode
        == 0
    )
