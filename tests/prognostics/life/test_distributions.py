import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from prognostics import life
from prognostics.life import Exponential, Lognormal, Mixture, Normal, Parallel, Series, Weibull

AT_TWENTY = [
    (Normal(25, 5), (0.158655, 0.0483941, 0.0575200, 0.172754, 25), stats.norm(25, 5)),
    (
        Lognormal(3, 0.5),
        (0.496595, 0.0398928, 0.0792459, 0.686360, 22.7599),
        stats.lognorm(0.5, scale=math.exp(3)),
    ),
    (Weibull(25, 4), (0.336084, 0.0543880, 0.08192, 0.4096, 22.6601), stats.weibull_min(4, 0, 25)),
    (
        Weibull(25, 4, 5),
        (0.121553, 0.0303591, 0.03456, 0.1296, 27.6601),
        stats.weibull_min(4, 5, 25),
    ),
    (Exponential(200), (0.0951626, 0.00452419, 0.005, 0.1, 200), stats.expon(0, 200)),
]
COMMON = [Weibull(10000, 0.005), Weibull(200, 1), Weibull(25, 4)]
TABLE_14_1 = Mixture([Series(COMMON), Series([*COMMON, Weibull(0.3, 6)])], [0.9, 0.1])


@pytest.mark.parametrize(("model", "golden", "peer"), AT_TWENTY)
def test_families_give_the_golden_values_and_agree_with_scipy(model, golden, peer):
    found = (model.cdf(20), model.pdf(20), model.hazard(20), model.cumulative_hazard(20))
    assert (*found, model.mean) == approx(golden, rel=1e-5)
    times = np.array([0.5, 4, 20, 60])
    assert model.reliability(times) == approx(peer.sf(times), rel=1e-9)
    assert model.pdf(times) == approx(peer.pdf(times), rel=1e-9)
    assert model.variance == approx(peer.var())
    assert model.b_life(10) == approx(peer.ppf(0.1))


@pytest.mark.parametrize(
    ("time", "reliability", "hazard", "after_short", "after_long"),
    [
        (0.01, 0.393252, 0.471627, 0, 0),
        (0.1, 0.388797, 0.0604234, 0.0113290, 0),
        (0.3, 0.362019, 0.806227, 0.0794233, 0),
        (0.45, 0.346873, 0.0157604, 0.117938, 0),
        (1, 0.344605, 0.00978520, 0.123704, 0.00653749),
        (10, 0.317585, 0.0157230, 0.192415, 0.0844357),
        (25, 0.110709, 0.165194, 0.718478, 0.680836),
    ],
)
def test_a_bath_tub_with_a_weak_population(time, reliability, hazard, after_short, after_long):
    assert TABLE_14_1.reliability(time) == approx(reliability, rel=1e-5)
    assert TABLE_14_1.hazard(time) == approx(hazard, rel=1e-5)
    assert life.Screened(TABLE_14_1, 0.01).cdf(time) == approx(after_short, rel=1e-5)
    assert life.Screened(TABLE_14_1, 0.45).cdf(time) == approx(after_long, rel=1e-5)


def test_a_shape_far_below_one_fails_most_units_in_the_first_hour():
    assert COMMON[0].cdf(1 / 8760) == approx(0.6, abs=0.005)


def test_the_hazards_of_a_mixture_do_not_add():
    mixed = Mixture([Weibull(1, 0.6), Weibull(20, 3)], [4 / 13, 9 / 13])
    assert mixed.hazard([1, 10, 20]) == approx([0.0846468, 0.0393753, 0.150090], rel=1e-5)


def test_size_scaling_is_a_series_of_equal_parts():
    assert Weibull(25, 4).resized(4).scale == approx(17.67767, rel=1e-5)
    series, resized = Series([Weibull(25, 4)] * 4), Weibull(25, 4).resized(4)
    found = (series.mean, series.variance, series.b_life(1))
    assert found == approx((resized.mean, resized.variance, resized.b_life(1)))


def test_the_weibull_mean_falls_furthest_below_the_scale_near_a_shape_of_two():
    shapes = np.arange(2.0, 2.3, 0.001)
    means = np.array([Weibull(1, shape).mean for shape in shapes])
    assert (shapes[means.argmin()], 1 - means.min()) == approx((2.166, 0.1144), abs=1e-4)


def test_parallel_exponentials_have_a_harmonic_mean_life():
    assert Parallel([Exponential(200)] * 3).mean == approx(200 * (1 + 1 / 2 + 1 / 3))


def test_a_parallel_system_fails_with_its_last_part():
    parts = [Weibull(25, 4), Lognormal(3, 0.5)]
    failed = math.prod(part.cdf(20) for part in parts)
    hazard = failed / (1 - failed) * sum(part.pdf(20) / part.cdf(20) for part in parts)
    assert (Parallel(parts).cdf(20), Parallel(parts).hazard(20)) == approx((failed, hazard))


def test_a_bank_with_spares_is_binomial():
    unit = Weibull(25, 4)
    bank = Parallel([unit] * 6, needed=4)
    assert bank.reliability(20) == approx(stats.binom.sf(3, 6, unit.reliability(20)))
    assert integrate.quad(bank.pdf, 0, 20)[0] == approx(bank.cdf(20))


def test_availability():
    assert life.availability(100, 2, time=2) == approx(0.987463, rel=1e-5)
    assert life.availability(100, 2) == approx(100 / 102)


@pytest.mark.parametrize(
    "call",
    [
        lambda: Weibull(-1, 2),
        lambda: Lognormal(math.nan, 1),
        lambda: Weibull(25, 4).b_life(100),
        lambda: Mixture([Weibull(1, 1), Weibull(2, 2)], [0.5, 0.6]),
        lambda: Parallel([Weibull(1, 1)], needed=2),
        lambda: life.Screened(Weibull(1, 4), 100),
    ],
)
def test_impossible_models_are_refused(call):
    with pytest.raises(ValueError):
        call()
