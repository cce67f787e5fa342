from typing import get_args

import pytest
from pytest import approx

from bench.errors import InputError
from bench.life.in_service.estimate import EstimateRequest, filled
from prognostics import life
from tests.support import cli

PART = "--rated-life 2000 --rated-temperature 105"
IN_USE = f"{PART} --temperature 65 --rated-voltage 10 --voltage 8V --rated-ripple 2"
TEST = "--test-units 30 --test-duration 1000 --test-failures 2 --test-temperature 125"


def run(command, flags):
    return cli("life", command, "--json", *flags.split())


def test_all_six_factors_and_the_life_that_remains():
    more = "--rated-humidity 60 --humidity 40 --rated-vibration 4 --vibration 1 --served 50124"
    found = run("estimate", f"{IN_USE} --ripple 1000mA {more}").json
    factors = list(found["conditions"][0]["factors"].values())
    assert factors == approx([16, 1.25, 2**0.375, 1, 2.4109, 2], rel=1e-5)
    assert (found["life_h"], found["remaining_h"]) == approx((250124, 200000), rel=1e-5)
    assert any("15 years" in warning for warning in found["warnings"])


def test_ripple_currents_are_carried_to_the_rated_frequency():
    found = run("estimate", f"{IN_USE} --ripple 0.6 --ripple 1.2:1.5").json
    assert found["life_h"] == approx(51873.58)


def test_a_profile_and_a_history(tmp_path):
    (tmp_path / "use.csv").write_text(
        "Duration (min);Temperature (°F)\n5;113\n5;131\n5;149\n", "utf-8"
    )
    (tmp_path / "past.csv").write_text("hours,temperature_c,Remarks\n500,95,lab\n")
    flags = "--rated-life 1000 --rated-temperature 105 --profile use.csv --history past.csv"
    found = run("estimate", flags).json
    assert (found["life_h"], found["used_share"]) == approx((27428.57, 0.25))
    assert found["remaining_h"] == approx(0.75 * 27428.57)


def test_the_measured_state_decides_the_action():
    health = run("estimate", f"{IN_USE} --esr-increase 85").json["health"]
    assert health["action"] == "plan replacement"
    assert "ESR rise is high" in health["rules"][0]["text"]


def test_fit_from_a_test_alone_or_beside_an_estimate():
    alone = run("estimate", f"{TEST} --temperature 55").json
    assert (alone["failure_rate"]["fit"], alone["failure_rate"]["fit_high"]) == approx(
        (858.604, 1333.146)
    )
    both = run("estimate", f"{PART} {TEST} --temperature 55").json
    assert (both["life_h"], both["failure_rate"]) == (64000, alone["failure_rate"])


def test_the_form_names_each_bad_field_and_offers_every_rule():
    with pytest.raises(InputError, match=r"Datasheet life \(h\): is required\nRated temperature"):
        filled(EstimateRequest, {"rated_life_h": "", "rated_temperature_c": "hot"})
    assert get_args(EstimateRequest.model_fields["rule"].annotation) == life.RULES


def test_a_screened_bath_tub_from_the_command_line():
    parts = (
        "scale=10000,shape=0.005",
        "scale=200,shape=1",
        "scale=25,shape=4",
        "scale=0.3,shape=6,share=0.1",
    )
    flags = " ".join(f"--part weibull:{part}" for part in parts)
    row = run("model", f"{flags} --time 0.3").json["at_times"][0]
    assert (row["reliability"], row["hazard"]) == approx((0.362019, 0.806227), rel=1e-5)
    screened = run("model", f"{flags} --time 10 --screen 0.45 --plot m.html").json
    assert screened["at_times"][0]["cdf"] == approx(0.0844357, rel=1e-5)
    assert screened["screened_out"] == approx(1 - 0.346873, rel=1e-5)


def test_banks_mixtures_size_and_availability():
    bank = run("model", "--part exponential:scale=200,count=3 --combine parallel").json
    assert bank["mean"] == approx(200 * (1 + 1 / 2 + 1 / 3))
    large = run("model", "--part weibull:scale=25,shape=4,size=4 --time 17.67767").json
    assert large["at_times"][0]["cumulative_hazard"] == approx(1, rel=1e-5)
    mixed = "--part normal:mu=10,sigma=1,share=0.25 --part normal:mu=30,sigma=1,share=0.75"
    assert run("model", f"{mixed} --combine mixture").json["standard_deviation"] == approx(
        76**0.5, rel=1e-3
    )
    repaired = run("model", "--part exponential:scale=100 --repair 2 --time 2").json
    assert repaired["at_times"][0]["availability"] == approx(0.987463, rel=1e-5)


@pytest.mark.parametrize(
    ("command", "flags", "words"),
    [
        ("estimate", "", "--rated-life: is required"),
        ("estimate", PART, "ambient temperature is required"),
        ("estimate", f"{PART} --temperature 65 --voltage 8", "rated value is needed"),
        ("estimate", f"{PART} --temperature 65V", "--temperature: '65V' has the wrong unit"),
        ("estimate", f"{IN_USE} --ripple 2000", "check their units"),
        ("estimate", f"{IN_USE} --ripple=-1", "zero or more"),
        ("estimate", "--test-units 30 --temperature 55", "--test-duration: is required"),
        ("estimate", f"{PART} --profile typo.csv", "'temprature_c' is not one of"),
        ("estimate", f"{PART} --profile zero.csv", "line 3: hours: should be greater than 0"),
        ("estimate", f"{PART} --rated-ripple 2 --profile gap.csv", "ripple_a is empty on some"),
        ("model", "--part weibul:scale=1", "Did you mean 'weibull'"),
        ("model", "--part weibull:scale=1", "needs shape"),
        ("model", "--part weibull:scale=1,shape=nan", "shape must be above zero"),
        ("model", "--part exponential:scale=1 --combine parallel --needed 2", "between 1 and 1"),
        ("model", "--part exponential:scale=1,share=0.5 --combine mixture", "add up to 1"),
    ],
)
def test_bad_input_is_named(tmp_path, command, flags, words):
    (tmp_path / "typo.csv").write_text("hours,temprature_c\n1,45\n")
    (tmp_path / "gap.csv").write_text("hours,temperature_c,ripple_a\n1,45,\n2,55,1\n")
    (tmp_path / "zero.csv").write_text("hours,temperature_c\n1,45\n0,55\n")
    outcome = run(command, flags)
    assert outcome.code == 2
    assert words in outcome.err


def test_a_profiles_row_of_sums_is_left_out(tmp_path):
    (tmp_path / "sums.csv").write_text("mode,hours,temperature_c\nA,1,45\nB,2,55\nTotal,3,100\n")
    outcome = run("estimate", f"{PART} --profile sums.csv")
    assert outcome.json["life_h"] == approx(3 / (1 / 128_000 + 2 / 64_000))
    assert "Total" in outcome.err
