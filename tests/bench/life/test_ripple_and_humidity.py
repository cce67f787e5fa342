"""Ripple and humidity as a campaign hands them to the fits, the pace and the six factors."""

from types import SimpleNamespace

import pytest

from bench.analysis.forecasting.stress import stages
from bench.life.fits.analysis import Law
from bench.life.sources import stored
from bench.life.sources.campaign_facts import facts_of
from bench.settings.campaign import Campaign
from bench.settings.forecasting import Forecasting
from bench.settings.phases import Phase
from tests.support import CAMPAIGN, DC, cli, simulated_engine, write_bench, write_campaign

HOT = DC | {"temperature_c": 85, "voltage_v": 8}


def groups(*currents_a):
    return [
        {"name": f"g{n}", "units": [f"C{n}"], "ripple_a": current_a}
        for n, current_a in enumerate(currents_a, 1)
    ]


def row(phase, **changes):
    campaign = Campaign.model_validate(CAMPAIGN | {"phases": [phase]} | changes)
    return SimpleNamespace(name="trial", aging_h=0.0, settings=campaign.model_dump(mode="json"))


def laws(*rows):
    return list(stored.usual_laws(rows))


def test_a_fit_gets_a_law_for_each_stress_that_differs():
    rippled = row(HOT, groups=groups(0, 2))
    assert laws(rippled) == [Law("ripple_a", "exponential")]
    facts = facts_of(rippled, {"C1": 1.0, "C2": 1.0})
    assert [each.history.steps[0]["ripple_a"] for each in facts] == [0, 2]
    damp = [row(HOT | {"humidity_pct": pct}) for pct in (60, 85)]
    assert laws(*damp) == [Law("humidity_pct", "power")]
    assert laws(row(HOT), row(HOT)) == []


@pytest.mark.parametrize(
    ("first", "second", "pace"),
    [
        ({"humidity_pct": 40}, {"humidity_pct": 80}, 2**2.7),
        ({}, {"ripple_a": 1}, 2**0.5),
        ({}, {"humidity_pct": 80}, 1),
        ({}, {"temperature_c": -40}, 1),
    ],
)
def test_the_pace_of_a_later_phase_knows_them(first, second, pace):
    phases = [Phase(**HOT | first), Phase(**HOT | second)]
    _, later = stages(phases, phases[0], Forecasting())
    assert later.pace == pytest.approx(pace)
    assert later.doubt > 0.5


def test_the_six_factors_take_a_groups_stresses(tmp_path):
    phase = HOT | {"humidity_pct": 85}
    campaign = write_campaign(tmp_path, phases=[phase], groups=groups(1, 2))
    with simulated_engine(
        campaign, write_bench(tmp_path, ripple={"driver": "simulated"}), "lab.db"
    ):
        pass
    rated = ["--rated-life", 2000, "--rated-temperature", 105, "--rated-humidity", 60]
    ask = ["life", "estimate", *rated, "--json"]
    in_test = [*ask, "--db", "lab.db", "--campaign", "trial"]
    assert "Give --group: g1, g2" in cli(*in_test).err
    assert "--rated-ripple" in cli(*in_test, "--group", "g2").err
    typed = ["--temperature", 85, "--humidity", 85, "--voltage", 8, "--rated-voltage", 10]
    expected = cli(*ask, *typed, "--ripple", 2, "--rated-ripple", 1).json
    found = cli(*in_test, "--group", "g2", "--rated-ripple", 1).json
    assert found["life_h"] == pytest.approx(expected["life_h"])
