"""A lab's own forecast model, from the manual's example to one that misbehaves."""

from pathlib import Path

import numpy as np
import pytest

import prognostics
from bench.resources import CONFIG
from prognostics.models import MODELS
from prognostics.plugins import ModelError
from tests.bench.cli.test_forecasting import table
from tests.manual.pages import DOCS, steps_of
from tests.own_package import installed
from tests.prognostics.lots import plain_lot
from tests.support import cli, column, finish, write_bench, write_campaign

NASA = CONFIG / "data" / "nasa_eos.csv"
STEPS = steps_of(DOCS / "how-to" / "own-model.md")
EXAMPLE = {Path(step.about).name: step.body for step in STEPS if step.kind == "save as"}
NAME = "recent-slope"
ANSWERING = """
from prognostics import Life

class RecentSlope:
    def __init__(self, history, threshold):
        pass

    def predict(self, aging_h, loss_pct):
        return {}
"""


def package(source=EXAMPLE["recent_slope.py"]):
    """Installs the manual's package, with this source in it."""
    folder = Path("package")
    folder.mkdir()
    (folder / "pyproject.toml").write_text(EXAMPLE["pyproject.toml"], encoding="utf-8")
    (folder / "recent_slope.py").write_text(source, encoding="utf-8")
    return installed(folder)


def run_campaign(folder):
    campaign = write_campaign(folder, units=2, forecast={"models": [NAME, "auto"]})
    finish(campaign, write_bench(folder), db := folder / "own.db")
    return db


def test_evaluate_scores_it_beside_the_built_in_models():
    straight = table("lot.csv", plain_lot(0, units=3, every_h=200))
    with package():
        scores = cli("evaluate", straight, "--json").json["scores"]
    assert [each["model"] for each in scores] == [*MODELS, NAME] * 2
    assert scores[-1]["mean_accuracy_pct"] > 80
    assert scores[-1]["coverage_pct"] > 0


def test_its_answer_has_the_form_of_a_built_in_one():
    hours = np.arange(0, 501, 100.0)
    with package():
        estimator = prognostics.fit(model=NAME)
        life = estimator.predict(hours, 0.02 * hours)
        assert estimator.predict(hours, 0.05 * hours).outlook == "failed"
    low_h, high_h = life.interval(0.9)
    assert low_h < life.rul_h == pytest.approx(500)
    assert high_h > 500
    assert np.quantile(life.paths.hours_to(20), 0.5, method="higher") == pytest.approx(500)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ("1 / 0", "failed in `predict`: ZeroDivisionError"),
        ("exit(3)", "failed in `predict`"),
        ("120.0", "expected a prognostics.Life, not float"),
        ("Life('soon', 120.0)", "the outlook 'soon'"),
        ("Life('failed', 0.0)", "the last reading is within the limit"),
        ("Life('forecast', float('nan'))", "rul_h must be a number of hours"),
        ("Life('forecast', 120.0, draws_h=[1, 2, 3])", "outside the 90 % interval"),
        ("Life('forecast', 120.0, {'slope': float('inf')})", "all finite"),
    ],
)
def test_a_wrong_answer_is_named(answer, cause):
    with package(ANSWERING.format(answer)), pytest.raises(ModelError, match=cause):
        prognostics.fit(model=NAME).predict([0, 10], [0, 1])


def test_a_model_that_fails_stops_predict_and_scores_nothing():
    with package(ANSWERING.format("1 / 0")):
        predicted = cli("predict", NASA, "--model", NAME)
        scored = cli("evaluate", NASA, "--model", NAME, "--json")
    assert predicted.code == 2
    assert f"C1 at 0 h: the model '{NAME}' failed" in predicted.err
    assert [each["mean_accuracy_pct"] for each in scored.json["scores"]] == [0, 0]
    assert "ZeroDivisionError" in scored.err


def test_a_model_that_does_not_load_is_refused_where_it_is_named():
    with package("import a_missing_library"):
        outcome = cli("predict", NASA, "--model", NAME)
    assert outcome.code == 2
    assert "does not load from recent_slope:RecentSlope" in outcome.err


def test_a_campaign_goes_on_when_it_fails_and_warns_once(tmp_path):
    with package(ANSWERING.format("1 / 0")):
        db = run_campaign(tmp_path)
    assert column(db, "SELECT state FROM campaigns") == ["finished"]
    assert column(db, "SELECT level FROM events WHERE kind = 'model_failed'") == ["warning"]
    assert column(db, f"SELECT max(rul_h) FROM forecasts WHERE model = '{NAME}'") == [None]


def test_its_forecasts_are_stored_and_the_campaign_opens_without_it(tmp_path):
    with package(ANSWERING.format("Life('forecast', 1234.0)")):
        db = run_campaign(tmp_path)
    units = cli("status", "--db", db, "--json").json[0]["units"]
    assert [unit["rul_h"] for unit in units] == [1234, 1234]
    assert cli("report", "--db", db).code == 0
    outcome = cli("forecast", "--db", db)
    assert outcome.code == 2
    assert f"'{NAME}' is not a model" in outcome.err
