"""Ross and Koopmans' Tables 14.2 to 14.4."""

import math

import numpy as np
import pytest
from pytest import approx

from prognostics import life
from prognostics.life._fits._ranks import rank_moments, turnbull

TIMES = [13.9, 16.7, 18.8, 20.5, 22.1, 23.6, 25.1, 26.7, 28.6, 31.1]
COMPLETE = life.Lives.from_times(TIMES)
CENSORED = life.Lives.from_times(
    [13.9, 20.5, 22.1, 28.6, 31.1, 14.0, 14.3, 21.3, 22.3, 23.1], [1] * 5 + [0] * 5
)


@pytest.mark.parametrize(
    ("lives", "name", "golden"),
    [
        (COMPLETE, "weibull", (24.74671, 5.087573, -30.43941)),
        (CENSORED, "weibull", (27.22584, 5.375856, -17.40977)),
        (COMPLETE, "lognormal", (3.095655, 0.237647, -30.77623)),
        (CENSORED, "lognormal", (3.209070, 0.278519, -18.01608)),
        (COMPLETE, "normal", (22.71, 5.116532, -30.51415)),
        (CENSORED, "normal", (25.18735, 5.84857, -17.60110)),
        (COMPLETE, "exponential", (22.71, -41.22805)),
        (CENSORED, "exponential", (42.24, -23.71684)),
    ],
)
def test_maximum_likelihood(lives, name, golden):
    fit = life.fit(lives, name)
    values = [estimate.value for estimate in fit.parameters.values()]
    assert (*values, fit.log_likelihood) == approx(golden, rel=1e-5)
    assert fit.aic == approx(2 * len(values) - 2 * golden[-1], rel=1e-5)
    assert life.goodness(lives, fit.distribution).log_likelihood == approx(fit.log_likelihood)


def test_a_given_shape_has_a_closed_form():
    fit = life.fit(CENSORED, shape=4)
    assert fit.distribution.scale == approx(((CENSORED.lower**4).sum() / 5) ** 0.25)
    assert fit.parameters["shape"] == approx((4, 4, 4))
    assert fit.free_parameters == 1


@pytest.mark.parametrize(
    ("positions", "weighted", "complete", "censored"),
    [
        ("expected", False, (24.99238, 4.696014), (28.93095, 4.111155)),
        ("approximate", False, (24.93847, 4.687957), (28.84858, 4.111019)),
        ("median", False, (24.85627, 4.453737), (28.80320, 3.870348)),
        ("mean", False, (25.01763, 3.995994), (29.03532, 3.454384)),
        ("expected", True, (25.02155, 4.536755), (28.71738, 4.389290)),
        ("approximate", True, (24.96976, 4.510890), (28.65488, 4.368599)),
    ],
)
def test_least_squares(positions, weighted, complete, censored):
    for lives, golden in ((COMPLETE, complete), (CENSORED, censored)):
        line = life.fit_least_squares(lives, positions=positions, weighted=weighted).distribution
        assert (line.scale, line.shape) == approx(golden, rel=1e-5)


def test_the_complete_table_is_the_quantiles_at_the_mean_positions():
    assert life.Weibull(25, 4).quantile(np.arange(1, 11) / 11) == approx(TIMES, abs=0.05)


def test_adjusted_ranks_and_their_moments():
    _, ranks = life.adjusted_ranks(CENSORED)
    mean, variance = rank_moments(ranks, 10)
    assert ranks == approx([1, 2.25, 3.708333, 6.138889, 8.569444], rel=1e-5)
    assert mean == approx([-2.879801, -1.662232, -0.974445, -0.219441, 0.448751], rel=1e-5)
    assert variance == approx([1.644934, 0.558518, 0.312336, 0.185599, 0.148479], rel=1e-5)


def test_a_failure_ranks_before_a_survivor_at_the_same_time():
    grouped = life.Lives.from_times([5, 5, 9], [0, 1, 1], count=[2, 2, 1])
    assert life.adjusted_ranks(grouped)[1] == approx([1, 2, 4])


@pytest.mark.parametrize("units", [1, 10, 40, 5000])
def test_expected_positions_hold_where_the_textbook_sum_fails(units):
    mean, _ = rank_moments(np.arange(1, units + 1), units)
    assert mean[0] == approx(-np.euler_gamma - math.log(units), rel=1e-6)
    assert mean.mean() == approx(-np.euler_gamma, rel=1e-6)


def test_the_approximate_position_is_within_its_stated_error():
    rough = np.log(-np.log1p(-life.plot_points(COMPLETE, "approximate").fraction))
    exact = np.log(-np.log1p(-life.plot_points(COMPLETE, "expected").fraction))
    assert np.abs(rough - exact).max() == approx(0.025, abs=0.001)


@pytest.mark.parametrize(
    ("method", "shape", "unbiased", "simulated", "inverse"),
    [
        ("ml", 5.087573, 4.36702, 0.855, 9.82 / 9.06),
        ("wls", 4.536755, 4.19100, 0.924, 1),
        ("ls", 4.696014, 4.25114, 0.905, 1),
    ],
)
def test_unbiasing(method, shape, unbiased, simulated, inverse):
    factor, _ = life.unbiasing(10, method)
    assert factor * shape == approx(unbiased, rel=1e-5)
    assert factor == approx(simulated, rel=0.005)
    assert life.unbiasing(10, method, inverse=True)[0] == approx(inverse)


@pytest.mark.parametrize("method", ["ml", "ls", "wls"])
def test_unbiased_shapes_scatter_as_stated(method):
    rng, shapes = np.random.default_rng(1), []
    for _ in range(600):
        lives = life.Lives.from_times(rng.exponential(size=10))
        line = life.fit_least_squares(lives, weighted=method == "wls")
        shapes.append((life.fit(lives) if method == "ml" else line).distribution.shape)
    for inverse, values in ((False, np.array(shapes)), (True, 1 / np.array(shapes))):
        factor, deviation = life.unbiasing(10, method, inverse=inverse)
        assert factor * values.mean() == approx(1, abs=0.035)
        assert factor * values.std() == approx(deviation, rel=0.15)


def test_the_distribution_free_estimate_is_kaplan_and_meiers_for_exact_times():
    from scipy import stats

    data = stats.CensoredData.right_censored(CENSORED.lower, ~CENSORED.failed)
    steps = turnbull(CENSORED)
    assert steps.fraction == approx(stats.ecdf(data).cdf.evaluate(steps.upper))
    assert steps.lower.tolist() == steps.upper.tolist() == [13.9, 20.5, 22.1, 28.6, 31.1]


def test_overlapping_intervals_share_their_units():
    # The likelihood is p²(1 − p)(p + 1 − p), so p is 2/3.
    steps = turnbull(life.Lives([0, 1, 0], [1, 2, 2], [2, 1, 1]))
    assert steps.fraction == approx([2 / 3, 1], abs=1e-6)


def test_least_squares_refuses_intervals():
    with pytest.raises(ValueError, match="exact failure times"):
        life.fit_least_squares(life.Lives([1, 2, 3], [2, 3, 4]))
