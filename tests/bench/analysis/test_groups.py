"""Groups with their own part, stress and hours: how they are judged, forecast, fitted and shown."""

from pathlib import Path

import pytest

from bench.analysis.forecasting.cohorts import Forecasters
from bench.analysis.forecasting.tracks import Lot
from bench.quantities.readings import Origin, Reading, Value
from bench.settings import doubts
from bench.settings.study import Study
from bench.store.campaigns import queries
from bench.store.db.database import open_database
from bench.views.analyses import life
from bench.views.by_hand import hand_setup
from bench.views.campaign import plots
from bench.views.campaign.view import CampaignView
from bench.views.editor.form import fill_in
from tests.bench.campaign.test_several_sources import DB, files
from tests.dashboard import Html
from tests.support import DC, ELECTRICAL, cli, finish, rows, write_toml

TWO_PARTS = {
    "name": "two",
    "part": {"capacitance_f": "2200 uF", "rated_voltage_v": 10},
    "phases": [DC | {"duration_h": 100}],
    "groups": [
        {"name": "large", "units": "C1-C2"},
        {"name": "small", "units": "C3-C4", "capacitance_f": "470 uF", "voltage_v": 8},
    ],
}
ACCEPTANCE = {
    "leakage_a": "limit",
    "initial": {"capacitance_tolerance_pct": 20, "leakage_a": "0.01 CV"},
}


def study_of(**changes):
    return Study.model_validate(TWO_PARTS | changes)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("C1-C3, C7", ("C1", "C2", "C3", "C7")),
        ("A09-A11", ("A09", "A10", "A11")),
        ("L2-9-L2-10", ("L2-9", "L2-10")),
        (["C1-C3"], ("C1-C3",)),
    ],
)
def test_a_groups_units_may_be_a_range(text, names):
    assert study_of(groups=[{"name": "all", "units": text}]).groups[0].units == names


@pytest.mark.parametrize("text", ["C3-C1", "C1-C999999999"])
def test_a_range_that_is_backwards_or_endless_is_refused(text):
    with pytest.raises(ValueError, match="should count upwards"):
        study_of(groups=[{"name": "all", "units": text}])


def test_a_groups_capacitance_is_questioned():
    study = study_of(groups=[{"name": "all", "units": "C1-C4", "capacitance_f": 470}])
    assert [doubt.key for doubt in doubts.unconfirmed(study)] == ["groups[1].capacitance_f"]


def test_an_end_of_life_in_cv_is_each_parts_own():
    ends = {"limits": [{"quantity": "leakage_a", "above": "2 x limit"}]}
    limit = study_of(acceptance=ACCEPTANCE, end_of_life=ends).life_limits()[-1]
    values = {"leakage_a": Value("number", 200e-6, Origin("typed"))}
    large, small = (
        Reading(unit, 1, 50.0, 0.0, None, "good", values=values) for unit in ("C1", "C3")
    )
    assert limit.share_used(large) == pytest.approx(200 / 440)
    assert limit.share_used(small) == pytest.approx(200 / 94)
    assert "for large" in limit.describe()


def test_typed_values_are_judged_by_each_units_own_part(tmp_path):
    path = tmp_path / "two.toml"
    write_toml(path, TWO_PARTS | {"units": 4, "acceptance": ACCEPTANCE})
    for unit, farads in (("C1", "2200uF"), ("C3", "470uF")):
        typed = ("--unit", unit, "--capacitance", farads, "--leakage", "100uA")
        outcome = cli("enter", path, "--at-h", 0, *typed, "--db", DB)
        assert outcome.code == 0, outcome.err
    units = cli("verdict", "two", "--db", DB, "--json").json["units"]
    initial = {
        each["unit"]: [c["verdict"] for c in each["criteria"] if c["stage"] == "initial"]
        for each in units
    }
    assert (initial["C1"], initial["C3"]) == (["pass", "pass"], ["pass", "fail"])
    told = cli("verdict", "two", "--db", DB).out
    assert "Before the test: small" in told
    assert "max 47 µA" in told
    volts = dict(rows(DB, "SELECT unit, voltage_v FROM unit_details"))
    assert volts == {"C1": 10, "C2": 10, "C3": 8, "C4": 8}


def lot_losing(study, rates):
    """Ten readings of each unit, which loses this many points from one to the next."""
    readings = [
        Reading(unit, n, 10.0 * n, 0.0, None, "good", values={"capacitance_f": loss(rate * n, n)})
        for n in range(10)
        for unit, rate in rates.items()
    ]
    return Lot.of_study(readings, study)


def loss(points, number):
    points += 0.02 * (-1) ** number * bool(number)
    return Value("number", 1e-3 * (1 - points / 100), Origin("typed"), change_pct=-points)


def test_a_cohorts_forecast_owes_nothing_to_another():
    study = study_of()
    lives_h = []
    for others in (0.1, 1.9):
        lot = lot_losing(study, {"C1": 1.0, "C2": 1.1, "C3": others, "C4": others})
        forecaster = Forecasters(lot, [], study).of("C1")
        lives_h.append(forecaster.life(lot.tracks["C1"], "auto")[1].rul_h)
    assert lives_h[0] == lives_h[1] is not None


def test_of_a_history_with_several_parts_only_the_same_part_counts():
    study = study_of()
    large, small = lot_losing(study, {"C1": 1.0, "C3": 1.0}).cohorts(study)
    assert (small.learns_from(small), small.learns_from(large)) == (True, False)
    assert small.phases[0].voltage_v == 8


def test_a_swap_between_two_cohorts_is_noticed():
    study = study_of()
    lot = lot_losing(study, {"C1": 0.3, "C3": 1.2})
    one, other = (track.loss_as_read_pct for track in lot.tracks.values())
    one[-1], other[-1] = other[-1], one[-1]
    found = Forecasters(lot, [], study).anomalies(lot.tracks)
    assert {(each.unit, each.other) for each in found} == {("C1", "C3"), ("C3", "C1")}


def test_the_forms_edit_a_groups_own_values():
    table = {"groups": [{"name": "all", "units": ["C1"]}]}
    fill_in(table, {"groups[1].units": "C1-C77", "groups[1].high_v": "14"})
    assert table["groups"] == [{"name": "all", "units": "C1-C77", "high_v": 14}]
    posted = {"groups[2].rated_voltage_v": "16", "groups[1].capacitance_f": "1000"}
    stored = study_of().model_dump(mode="json") | {"units": ["C1", "C2", "C3", "C4"]}
    large, small = hand_setup.SetUp(posted, stored).plan().study.groups
    assert large.capacitance_f == pytest.approx(1000e-6)
    assert (small.capacitance_f, small.rated_voltage_v, small.voltage_v) == (470e-6, 16, 8)


def test_everything_downstream_follows_two_voltages_and_an_outage(tmp_path):
    fault = {"kind": "lost_stress", "instrument": "source B", "at_h": 4, "for_h": 2}
    changes = {
        "phases": [ELECTRICAL | {"duration_h": 18}],
        "end_of_life": {"limits": [{"quantity": "mass_g", "loss_pct": 5}]},
    }
    finish(*files(tmp_path, [fault], **changes), DB)
    status = cli("status", "--db", DB, "--json").json
    [status] = status if isinstance(status, list) else [status]
    low, high = status["own_hours"]
    assert (low["aging_h"], high["group"]) == (pytest.approx(18, abs=0.01), "high")
    assert 13 < high["aging_h"] < 17

    lives = cli("forecast", "--service-voltage", 10, "--db", DB, "--json").json
    factors = {each["unit"]: each["service_factor"] for each in lives}
    assert factors["C1"] == 1 < factors["C3"]
    for extra, levels in (((), [10, 14]), (("--where", "group=high"), [])):
        fit = cli("life", "degrade", *extra, "--db", DB, "--json").json
        assert [each["condition"]["voltage_v"] for each in fit["levels"]] == levels

    with open_database(DB) as database, database.read() as connection:
        view = CampaignView(connection, queries.find_campaign(connection, None))
        assert [each.heading[-4:] for each in life.of_campaign(view)] == [" low", "high"]
        assert [each.heading[-4:] for each in plots.waveforms(view)] == [" low", "high"]

    assert cli("report", "--out", "report.html", "--db", DB).code == 0
    report = Html(Path("report.html").read_text(encoding="utf-8")).text
    assert "0 of 2 in low; 0 of 2 in high" in report
    assert f"Hours of high (2 units) {high['aging_h']:.1f} h" in report

    assert cli("export", "--out", "readings.csv", "--db", DB).code == 0
    assert cli("import", "readings.csv", "--campaign", "again", "--db", "again.db").code == 0
    ages = "SELECT unit, round(aging_h, 3) FROM readings ORDER BY unit, aging_h"
    assert rows("again.db", ages) == rows(DB, ages)

    typed = ("enter", view.name, "--unit", "C3", "--value", "mass_g=3.2", "--db", DB)
    assert "has missed some of the stress" in cli(*typed, "--at-h", 18).err
    assert cli(*typed, "--at-h", round(high["aging_h"], 1)).code == 0
    assert cli("exclude", "--at-h", 18, "--why", "a cold room", "--db", DB).code == 0
    assert len(rows(DB, "SELECT unit FROM decisions WHERE kind = 'exclude'")) == 4
