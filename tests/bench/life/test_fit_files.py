import csv
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from bench.resources import CONFIG
from prognostics import life
from tests.bench.studies.makers import pace
from tests.support import cli

PLAIN = "time_h,failed,count\n100,1,1\n250,1,2\n300,1,1\n400,0,3\n"
LIVES = life.Lives.from_times([100, 250, 300, 400], [1, 1, 1, 0], [1, 2, 1, 3])


@pytest.fixture
def fit(tmp_path):
    def run(text, *flags, command="fit"):
        (tmp_path / "lives.csv").write_text(text, encoding="utf-8")
        return cli("life", command, "lives.csv", "--json", *flags)

    return run


def published(samples, name):
    return json.loads((samples / "samples" / "expected.json").read_text())[f"life/{name}"]


def fitted(samples, name, *flags):
    return cli("life", "fit", samples / "samples" / "life" / name, "--json", *flags).json


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        (
            "glass_capacitors_zelen.csv",
            "--stress temperature_c:exponential --stress voltage_v:exponential",
        ),
        ("device_a.csv", "--stress temperature_c:arrhenius --distribution lognormal"),
    ],
)
def test_published_fits_across_stress_levels(samples, name, flags):
    known, found = published(samples, name), fitted(samples, name, *flags.split())
    expected, parameters = known["fits"][0], found["parameters"]
    sigma = (
        parameters["sigma"]["value"] if "sigma" in parameters else 1 / parameters["shape"]["value"]
    )
    assert (found["units"], found["failures"]) == (known["units"], known["failures"])
    for figures, tolerance in ((expected["refit_here"], 1e-4), (expected["published"], 5e-3)):
        assert found["coefficients"] == approx(figures["coefficients"], rel=tolerance)
        assert sigma == approx(figures["sigma"], rel=tolerance)
        assert found["log_likelihood"] == approx(figures["log_likelihood"], rel=tolerance)


@pytest.mark.parametrize(
    ("name", "index", "flags"),
    [
        ("generator_fans_nelson.csv", 0, []),
        *(
            ("insulating_fluid_nelson.csv", index, ["--where", f"voltage_kv={kv}"])
            for index, kv in enumerate((26, 30, 34, 38))
        ),
    ],
)
def test_published_weibull_fits(samples, name, index, flags):
    expected, found = published(samples, name)["fits"][index], fitted(samples, name, *flags)
    values = {f"weibull_{key}": each["value"] for key, each in found["parameters"].items()}
    assert values == approx(expected["published"], rel=1e-4)
    assert found["log_likelihood"] == approx(expected["refit_here"]["log_likelihood"], rel=1e-5)


def test_pooled_levels_are_pointed_out(samples):
    found = fitted(samples, "insulating_fluid_nelson.csv")
    assert found["time_unit"] == "min"
    assert "different voltage" in found["notes"][0] and "but they differ" in found["notes"][0]
    assert len(found["groups"]) == 4


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\n", "\nh,-,-\n", 1),
        "Time (h);Status;Qty\n100,0;F;1\n250,0;F;2\n300,0;failed;1\n400,0;S;3\n",
        "hours,censored,n\n100,no,1\n250,FALSE,2\n300,0.0,1\n400,1.0,3\n500,1,0\n",
        "lower_h,upper_h,count\n100,100,1\n250,250,2\n300,300,1\n400,,3\n",
        "from (h),to (h),failed,count\n100,100,1,1\n250,250,1,2\n300,300,1,1\n400,400,0,3\n",
    ],
)
def test_tables_as_people_write_them(fit, text):
    found = fit(text).json
    assert found["log_likelihood"] == approx(life.fit(LIVES).log_likelihood)
    assert (found["units"], found["time_unit"]) == (7, "h")
    assert not any("not used" in note for note in found["notes"])


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.tuples(st.floats(1e-3, 1e7), st.booleans(), st.integers(1, 99)), min_size=1, max_size=8
    )
)
def test_any_table_gets_a_fit_or_a_reason_and_keeps_its_units(fit, rows):
    found = fit("time_h,failed,count\n" + "".join(f"{t:.5f},{f:d},{n}\n" for t, f, n in rows)).json
    assert found["units"] == sum(n for *_, n in rows)
    assert found["failures"] == sum(n for _, failed, n in rows if failed)
    assert (found["log_likelihood"] is None) == bool(found["explanation"])


def test_a_column_that_was_not_understood_is_named(fit):
    assert '--answer "Menge=count"' in fit(PLAIN.replace("count", "Menge")).err
    assert '--answer "kaputt=failed"' in fit("time_h,kaputt\n100,ja\n200,ja\n300,nein\n").err


def test_kelvin_gives_the_same_energy(fit):
    rows = [(900, 85), (1300, 85), (200, 105), (330, 105)]
    energies = [
        fit(
            f"time_h,temperature_{unit}\n" + "".join(f"{t},{c + zero}\n" for t, c in rows),
            f"--stress=temperature_{unit}:arrhenius",
        ).json["stresses"][0]["activation_energy_ev"]
        for unit, zero in (("c", 0), ("k", 273.15))
    ]
    assert energies[0] == approx(energies[1])


def test_an_aging_table_is_interval_censored():
    found = cli("life", "fit", CONFIG / "data" / "nasa_eos.csv", "--json").json
    read_off_the_table = life.Lives([161, 171, 194], [171, 194, np.inf], [1, 4, 1])
    assert found["log_likelihood"] == approx(life.fit(read_off_the_table).log_likelihood)


def test_an_aging_table_with_a_stress_for_each_unit(fit):
    pace = {"A": (85, 1.0), "B": (85, 1.25), "C": (105, 4.0), "D": (105, 5.0)}
    text = "unit,aging_h,capacitance_loss_pct,temperature_c\n" + "".join(
        f"{unit},{hours},{rate * hours / 100},{celsius}\n"
        for unit, (celsius, rate) in pace.items()
        for hours in range(0, 1300, 300)
    )
    flags = ["--stress", "temperature_c:arrhenius", "--threshold", "10", "--interpolate"]
    energy_ev = fit(text, *flags).json["stresses"][0]["activation_energy_ev"]["value"]
    assert life.arrhenius_factor(energy_ev, use_c=85, stress_c=105) == approx(4)


@pytest.mark.parametrize(
    ("text", "reason", "reliability"),
    [
        ("time_h,failed,count\n1000,0,22\n", "no unit has failed", 0.1 ** (1 / 22)),
        ("time_h,failed,count\n400,1,1\n1000,0,9\n", "one failure cannot", 0.66315),
    ],
)
def test_too_few_failures_get_a_bound_and_no_fit(fit, text, reason, reliability):
    found = fit(text).json
    assert reason in found["explanation"]
    assert found["log_likelihood"] is found["parameters"] is found["life"] is None
    assert found["bound"] == approx({"time": 1000, "reliability": reliability}, rel=1e-4)
    assert "There is no fit" in cli("life", "fit", "lives.csv").out


def test_one_level_gets_its_own_fit_but_no_law(fit):
    text = "time_h,failed,temperature_c\n100,1,105\n200,1,105\n250,1,105\n"
    found = fit(text, "--stress", "temperature_c:arrhenius", "--at", "temperature_c=65").json
    assert "one level cannot show" in found["explanation"]
    assert found["life"] is found["stresses"][0]["activation_energy_ev"] is None
    assert found["levels"][0]["own_fit"]["B10"] == fit(text).json["life"]["b_lives"]["B10"]


def test_a_test_without_failures_bounds_life_in_use_under_stated_assumptions(fit):
    flags = ["--stress", "temperature_c:arrhenius=0.7", "--at", "temperature_c=55", "--shape", "3"]
    bound = fit("time_h,failed,count,temperature_c\n1000,0,22,125\n", *flags).json["bound"]
    assert bound["time"] == approx(77645.4, rel=1e-5)
    assert bound["b_lives"]["B10"] == approx(bound["time"], rel=0.01)


def test_a_bank_fails_when_too_few_units_work(fit):
    bank = fit(PLAIN, "--bank", 6, "--needed", 5).json["life"]["bank"]["b_lives"]["B10"]
    expected = life.Parallel([life.fit(LIVES).distribution] * 6, needed=5).b_life(10)
    assert bank["low"] < bank["value"] == approx(expected)


def test_least_squares_and_unbiasing_are_within_reach(fit):
    text = "time_h\n13.9\n16.7\n18.8\n20.5\n22.1\n23.6\n25.1\n26.7\n28.6\n31.1\n"
    found = fit(text, "--method", "wls").json
    assert found["parameters"]["shape"] == {"value": approx(4.536755), "low": None, "high": None}
    assert found["unbiased_shape"]["value"] == approx(4.19100, rel=1e-5)
    by_means = fit(text, "--method", "ls", "--positions", "mean").json
    assert by_means["parameters"]["shape"]["value"] == approx(3.995994)


def test_a_weak_lot_is_found_by_comparison_and_by_cause(fit):
    text = (CONFIG / "examples" / "simulated_weak_lot.csv").read_text()
    found = fit(text, command="compare").json
    assert found["simulated"]
    assert found["models"][0]["distribution"] == "mixture"
    assert next(m for m in found["models"] if m["distribution"] == "weibull")["p_value"] < 0.05
    rows = list(csv.DictReader(text.splitlines()[1:]))
    dry = life.Lives.from_times(
        *np.array(
            [(r["time_h"], int(r["cause"] == "dry-out"), r["count"]) for r in rows], dtype=float
        ).T
    )
    shape = fit(text, "--by-cause").json["parameters"]["dry-out.shape"]["value"]
    assert shape == approx(life.fit(dry).distribution.shape)


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("time_h,failed\n10,1\n-5,1\n", "", "line 3: a time must be zero or more"),
        ("time_h,failed\n10,1\n0,1\n", "", "line 3: a failure at time zero"),
        ("time_h,status\n10,1\n20,2\n", "", "line 3: column 'status': '2' is neither"),
        ("time_h,censor\n10,1\n20,0\n", "", "name the column `failed`"),
        ("time_h,failed,count\n10,1,1.5\n", "", "line 2: a count must be a whole"),
        ("lower_h,upper_h\n10,20\n30,25\n", "", "line 3: the interval ends before"),
        ("lower_h,upper_min\n10,20\n", "", "same unit"),
        ("time_h,failed,v\n10,1,0\n20,1,5\n", "--stress v:power", "needs values above 0"),
        ("time_h,failed,v\n10,1,1\n20,1,5\n", "--stress v:power --time 5", "needs a value for"),
        (PLAIN, "--stress heat:arrhenius", "no column is named 'heat'"),
        (PLAIN, "--stress count", "expected COLUMN:LAW"),
        (PLAIN, "--stress count:arhenius", "Did you mean 'arrhenius'"),
        (PLAIN, "--distribution weibul", "Did you mean 'weibull'"),
        (PLAIN, "--distribution normal --shape 2", "only the two-parameter Weibull"),
        (PLAIN, "--at temperature_c=65", "--stress temperature_c:arrhenius"),
        (PLAIN, "--where count=9", "It holds: 1, 2, 3"),
        (PLAIN, "--threshold 10", "holds lives already"),
        (PLAIN, "--confidence 100", "--confidence"),
        (PLAIN, "--needed 2", "--bank"),
        (PLAIN, "--by-cause", "no column named cause"),
        (PLAIN, "--plot lives.csv", "ends in .html"),
    ],
)
def test_bad_input_is_named(fit, text, flags, words):
    outcome = fit(text, *flags.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err


def test_the_order_of_the_rows_does_not_move_a_comparison():
    rows = [f"{hours},{int(hours < 900)}\n" for hours in (210, 340, 480, 520, 700, 810, 900, 950)]
    p_values = []
    for own in (rows, rows[::-1]):
        Path("lives.csv").write_text("time_h,failed\n" + "".join(own))
        models = cli("life", "compare", "lives.csv", "--json").json["models"]
        p_values.append({each["distribution"]: each["p_value"] for each in models})
    assert p_values[0] == p_values[1]


def test_lives_under_steps_of_stress_are_fitted_by_cumulative_exposure():
    hours = np.arange(0, 2001, 100)
    celsius = np.where(hours <= 1200, 105, 125)
    exposure = np.cumsum(np.diff(hours, prepend=0) * pace(0.7, celsius))
    lives_h = 1800 * np.random.default_rng(0).weibull(2, 60)
    rows = [
        f"C{unit},{h},{c},{min(20 * aged / life_h, 60):.2f}\n"
        for unit, life_h in enumerate(lives_h)
        for h, c, aged in zip(hours, celsius, exposure, strict=True)
    ]
    Path("steps.csv").write_text("unit,aging_h,temperature_c,loss_pct\n" + "".join(rows))
    flags = ("--stress", "temperature_c:arrhenius", "--at", "temperature_c=105", "--json")
    found = cli("life", "fit", "steps.csv", *flags, "--confidence", 99, "--plot", "steps.html").json
    energy = found["stresses"][0]["activation_energy_ev"]
    b10 = found["life"]["b_lives"]["B10"]
    assert 0 < energy["low"] < 0.7 < energy["high"]
    assert b10["low"] < 1800 * (-np.log(0.9)) ** 0.5 < b10["high"]
    plots = Path("steps.html").read_text(encoding="utf-8")
    assert '"name":"As tested"' in plots and '"name":"125 °C"' not in plots
