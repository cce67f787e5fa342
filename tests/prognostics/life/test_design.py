import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from prognostics import life

PLAN = life.l25_plan(dict.fromkeys("abcdef", (1, 2, 3, 4, 5)))
FACTORS = {name: np.array([run[name] for run in PLAN], dtype=float) for name in "abcdef"}
POWER_LAW = 5000 * FACTORS["a"] ** -2.0 * FACTORS["c"] ** 0.5
NOISE = np.random.default_rng(0).lognormal(0, 0.05, 25)


def test_every_pair_of_levels_meets_once():
    for first, second in itertools.combinations("abcdef", 2):
        assert len({(run[first], run[second]) for run in PLAN}) == len(PLAN) == 25
    assert list(PLAN[7].values()) == [2, 3, 4, 5, 1, 2]
    assert life.is_balanced(FACTORS)
    assert not life.is_balanced({name: values[1:] for name, values in FACTORS.items()})


@pytest.mark.parametrize(
    "factors", [{}, {"a": (1, 2, 3, 4, 4)}, dict.fromkeys("abcdefg", range(5))]
)
def test_a_plan_needs_five_levels_of_up_to_six_factors(factors):
    with pytest.raises(ValueError):
        life.l25_plan(factors)


def test_main_effects_separate_the_factors():
    first, second, *rest = life.main_effects(FACTORS, POWER_LAW)
    assert (first.factor, first.life_ratio, second.factor) == ("a", approx(25), "c")
    assert first.signal_to_noise_db == approx(20 * np.log10(first.mean_life))
    assert first.share_of_variation + second.share_of_variation == approx(1)
    assert [effect.life_ratio for effect in rest] == approx([1] * 4)


def test_regression_agrees_with_scipy():
    found = life.regress({"a": FACTORS["a"]}, POWER_LAW * NOISE)
    peer = stats.linregress(np.log(FACTORS["a"]), np.log(POWER_LAW * NOISE))
    term = found.terms[1]
    ours = (term.coefficient, term.standard_error, term.p_value, found.r_squared)
    assert ours == approx((peer.slope, peer.stderr, peer.pvalue, peer.rvalue**2), rel=1e-6, abs=0)


def test_regression_finds_the_factors_that_matter():
    found = life.regress(FACTORS, POWER_LAW * NOISE)
    assert [t.name for t in found.terms if t.p_value < 1e-3] == ["intercept", "ln a", "ln c"]
    assert found.held_out_error_pct < 8
    assert found.predict(dict.fromkeys("abcdef", 2)) == approx(5000 / 4 * 2**0.5, rel=0.05)


def test_a_factor_that_reaches_zero_enters_as_it_is():
    found = life.regress({"g": FACTORS["a"] - 1}, np.exp(-0.3 * FACTORS["a"]))
    assert (found.terms[1].name, found.terms[1].coefficient) == ("g", approx(-0.3))


def test_the_network_learns_a_law_but_gets_no_credit_for_noise():
    pytest.importorskip("sklearn")
    assert (
        life.train_network(FACTORS, np.exp(FACTORS["b"] - FACTORS["a"])).held_out_r_squared > 0.95
    )
    # Each run twice: a model that could see a held-out row's twin would score perfectly.
    twice = {name: np.tile(values, 2) for name, values in FACTORS.items()}
    assert life.train_network(twice, np.tile(NOISE, 2)).held_out_r_squared < 0.2
