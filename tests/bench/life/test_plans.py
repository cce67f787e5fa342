import sys
from pathlib import Path

import pytest
from pytest import approx

from bench.preflight import pairing
from bench.resources import CONFIG
from bench.settings.bench import load_bench
from bench.settings.campaign import load_campaign
from tests.support import cli, finish, shipped, write_bench, write_campaign

HEAT, VOLTS = "temperature_c=65,75,85,95,105", "voltage_v=8,9,10,11,12V"


def design(*factors, base=None, out="plan"):
    flags = [f"--factor={factor}" for factor in factors] + (["--from", base] if base else [])
    return cli("life", "design", "--out", out, "--json", *flags)


@pytest.mark.parametrize("name", ["eos-12v", "tos-105c"])
def test_each_run_is_the_base_campaign_at_its_own_stress(name):
    base, bench = shipped(name)
    found = design(HEAT, VOLTS, "duty_pct=30,40,50,60,70", "rh=1,2,3,4,5", base=base).json
    assert found["set_by_hand"] == ["rh"]
    for run, path in zip(found["runs"], sorted(Path("plan").glob("*.toml")), strict=True):
        campaign = load_campaign(path)
        (phase,) = campaign.phases
        stress = (phase.temperature_c, phase.high_v, phase.duty_pct)
        assert stress == (run["temperature_c"], run["voltage_v"], run["duty_pct"])
        assert campaign.name == run["campaign"]
        assert f"rh = {run['rh']:g} (set by hand)" in campaign.description
        changed = {"name", "description", "phases"}
        assert campaign.model_dump(exclude=changed) == load_campaign(base).model_dump(
            exclude=changed
        )
        assert not list(pairing.judge(campaign, load_bench(bench)))


@pytest.mark.thorough
def test_runs_age_on_the_bench_and_their_lives_come_back(tmp_path):
    base = write_campaign(
        tmp_path,
        name='=Prüfung "7"',
        phases=[{"kind": "electrical", "duration_h": 12, "high_v": 12}],
        schedule={"every_h": 2},
        end_of_life={"capacitance_loss_pct": 3},
    )
    assert design("voltage_v=11,12,13,14,15", "temperature_c=40,50,60,70,80", base=base).code == 0
    for run in (10, 20, 25):
        bench = write_bench(tmp_path, safety={"watch_every_s": 900})
        finish(Path(f"plan/run-{run}.toml"), bench, "capbench.db")
    found = cli("life", "effects", "plan/plan.csv", "--factor", "voltage_v", "--json").json
    effect = found["effects"][0]
    assert (found["runs"], found["simulated"], effect["levels"]) == (3, True, [12, 14, 15])
    assert effect["mean_life"][0] / effect["mean_life"][1] == approx((14 / 12) ** 6, rel=0.15)
    assert "22 runs" in found["notes"][-1]


def test_an_earlier_plan_is_never_overwritten():
    design(HEAT)
    Path("plan/plan.csv").write_text("months of results")
    assert "exists already" in design(HEAT, base=shipped("eos-12v")[0]).err
    assert [path.read_text() for path in Path("plan").iterdir()] == ["months of results"]


@pytest.mark.parametrize(
    ("factor", "base", "words"),
    [
        ("temperature_c=65,75", None, "five different levels"),
        ("65,75,85,95,105", None, "expected a name and levels"),
        ("rh=1,2,3,4,wet", None, "'wet' is not a number"),
        ("temperature_c=65,75,85,95,900", "tos-105c", "Run 21"),
        ("duty_pct=10,20,30,40,50", "tos-105c", "no square wave"),
        (HEAT, "eos-phases", "one phase"),
    ],
)
def test_a_bad_plan_writes_nothing(factor, base, words):
    outcome = design(factor, base=base and shipped(base)[0])
    assert outcome.code == 2
    assert words in outcome.err
    assert not Path("plan").exists()


@pytest.fixture
def example():
    return CONFIG / "examples" / "simulated_l25.csv"


def test_effects_rank_the_factors(example):
    found = cli("life", "effects", example, "--plot", "effects.html", "--json").json
    top = found["effects"][0]
    assert (top["factor"], top["life_ratio"]) == ("temperature_c", approx(16, rel=0.15))
    assert found["balanced"] and len(found["effects"]) == 6
    assert "SIMULATED" in Path("effects.html").read_text(encoding="utf-8")


def test_regression_and_network_are_both_scored(example):
    pytest.importorskip("sklearn")
    found = cli("life", "regress", example, "--network", "--json").json
    terms = {term["name"]: term["coefficient"] for term in found["regression"]["terms"]}
    assert terms["ln vibration_g"] == approx(-0.5, abs=0.1)
    assert 0.9 < found["regression"]["held_out_r_squared"] < found["regression"]["r_squared"]
    assert found["network"]["held_out_r_squared"] > 0.9


def test_the_network_names_its_extra(example, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.neural_network", None)
    assert "`learn` extra" in cli("life", "regress", example, "--network").err


def test_survivors_are_not_taken_for_lives(tmp_path):
    (tmp_path / "r.csv").write_text("volts,life_h,failed\n8,900,0\n10,500,1\n12,100,1\n")
    assert "holds survivors" in cli("life", "effects", "r.csv").err


def test_runs_of_several_makers_are_not_pooled_in_silence():
    rows = [f"{'AB'[run % 2]},{65 + 10 * (run // 2)},{9000 - 1000 * run}\n" for run in range(8)]
    Path("runs.csv").write_text("maker,temperature_c,life_h\n" + "".join(rows))
    notes = cli("life", "effects", "runs.csv", "--json").json["notes"]
    assert any("different maker (A and B) are pooled" in note for note in notes)
