import json

import numpy as np
import pytest
from pytest import approx

from bench.figures import theme
from bench.figures.life import life_figures
from bench.life.fits.analysis import Law, Question, analyse
from bench.life.sources.sample import Sample
from prognostics import life

TIME = life.Weibull(1000, 3).quantile((np.arange(1, 21) - 0.3) / 20.4)


def figures(lives, stresses=None, **question):
    return dict(
        life_figures(analyse(Sample("x", lives, "h", stresses or {}), Question(**question)))
    )


def test_a_weibull_is_straight_on_its_paper_and_inside_its_band():
    band, line, points = figures(life.Lives.from_times(TIME))["Probability plot"]["data"]
    assert points["y"] == approx(3 * np.log(TIME / 1000))
    low, high = np.split(band["x"], 2)
    middle = np.exp(np.interp(np.split(band["y"], 2)[0], line["y"], np.log(line["x"])))
    assert (low < middle).all() and (middle < high[::-1]).all()


def test_a_law_is_straight_on_its_scale_and_reaches_the_use_condition():
    lives = life.Lives.from_times(np.concatenate((TIME, TIME / 4)))
    name = "<b>heat"
    drawn = figures(
        lives, {name: np.repeat([85.0, 105.0], 20)}, laws=(Law(name, "arrhenius"),), use={name: 55}
    )
    traces = {trace["name"]: trace for trace in drawn[f"Life against {name}"]["data"]}
    b10 = traces["B10"]
    assert np.ptp(np.diff(np.log(b10["y"])) / np.diff(b10["x"])) < 1e-6
    assert traces["B10 in use"]["y"] == approx(b10["y"][:1])
    assert "<b>" not in json.dumps(json.loads(theme.to_json(list(drawn.values()))))


@pytest.mark.parametrize(("failed", "headings"), [([0, 0], []), ([1, 0], ["Probability plot"])])
def test_nothing_is_drawn_that_was_not_fitted(failed, headings):
    drawn = figures(life.Lives.from_times([10, 20], failed))
    assert list(drawn) == headings
    assert all(trace["mode"] == "markers" for each in drawn.values() for trace in each["data"])


def test_a_large_sample_is_thinned_but_keeps_its_first_failure():
    time = np.random.default_rng(0).weibull(2, 20_000)
    points = figures(life.Lives.from_times(time))["Probability plot"]["data"][-1]
    assert len(points["x"]) <= 400
    assert points["x"][0] == time.min()
