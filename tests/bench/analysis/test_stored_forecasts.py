"""Forecasts in a store: while a campaign runs, on demand, and recomputed."""

from dataclasses import replace

import pytest

from bench.analysis.forecasting.forecasts import assess
from bench.analysis.forecasting.lots import check_history, sampled_numbers
from bench.analysis.forecasting.projection import projections
from bench.analysis.records.judging import judge
from bench.errors import InputError
from bench.quantities.readings import Reading
from bench.settings.study import Study
from bench.store.campaigns import queries
from bench.store.db.database import open_database
from bench.store.measured import measurements
from prognostics.models import MODELS
from tests.prognostics.lots import plain_lot
from tests.readings import changes
from tests.stores import adding, execute
from tests.support import ELECTRICAL, cli, column, finish, rows, write_bench, write_campaign

FORECASTS = "SELECT unit, aging_h, model, rul_h, rul_low_h, rul_high_h FROM forecasts ORDER BY 1, 2"
REST = {"kind": "rest", "duration_h": 100}


def rewrite(db, losses, *, every_h=10.0, rest_at=None):
    """Replaces the demo's readings by a list of losses a unit."""
    execute(db, "DELETE FROM unit_readings")
    with adding(db, "nasa-eos") as batch:
        for unit, own in losses.items():
            for n, loss in enumerate(own):
                rested = rest_at is not None and n > rest_at
                hours = (n - rested) * every_h, 100.0 * rested
                batch.add(Reading(unit, n, *hours, None, "good", values=changes(loss)))


def assessed(db, number, **changes):
    with open_database(db) as database, database.read() as connection:
        row = queries.find_campaign(connection, "nasa-eos")
        return assess(connection, row.id, Study.from_stored(row.settings | changes), number)


def line(count, slope=0.5):
    return [slope * n for n in range(count)]


def test_a_finished_store_gives_the_forecasts_that_were_made_at_the_time(demo_db):
    stored = rows(demo_db, FORECASTS.replace("ORDER", "WHERE aging_h = 116 ORDER"))
    again = assessed(demo_db, 5).forecasts
    assert [
        (f.unit, f.aging_h, f.model, f.rul_h, f.rul_low_h, f.rul_high_h) for f in again
    ] == stored


def test_a_lasting_step_raises_a_warning(demo_db):
    rewrite(demo_db, {"C1": [*line(10), 9.0, 9.5], **dict.fromkeys(("C2", "C3", "C4"), line(12))})
    assessment = assessed(demo_db, 11)
    assert [(f.level, f.kind, f.unit) for f in assessment.findings] == [
        ("warning", "sudden_step", "C1")
    ]
    stepped, other, *_ = (forecast.rul_h for forecast in assessment.forecasts)
    assert (stepped, other) == pytest.approx((210, 290), rel=0.2)


def test_swapped_units_are_told_once_and_neither_fails_by_it(demo_db):
    rewrite(demo_db, {"C1": [*line(10), 22.0], "C2": [*line(10, 2.2), 5.0]})
    assessment = assessed(demo_db, 10)
    assert [finding.kind for finding in assessment.findings] == ["units_swapped"]
    with open_database(demo_db) as database, database.read() as connection:
        readings = measurements.readings(connection, 1)
    readings = [replace(each, detail={"problems": []}) for each in readings]
    limits = Study(name="trial").life_limits()
    assert judge(readings, limits, ended=True, verified=(), reinstated={}).failures["C1"] == []
    assert assessment.forecasts[0].rul_h == pytest.approx(300, rel=0.2)


def test_a_swap_is_told_though_one_of_its_readings_is_doubted(demo_db):
    rewrite(demo_db, {"C1": [*line(10), 22.0], "C2": [*line(10, 2.2), 5.0]})
    execute(
        demo_db, "UPDATE unit_readings SET quality = 'doubtful' WHERE capacitance_loss_pct = 22"
    )
    assessment = assessed(demo_db, 10)
    assert [finding.kind for finding in assessment.findings] == ["units_swapped"]
    assert assessment.forecasts[0].rul_h == pytest.approx(300, rel=0.2)


def test_a_sweep_without_values_leaves_the_last_forecast_growing_older(demo_db):
    rewrite(demo_db, {"C1": [*line(10), None]})
    before, after = (assessed(demo_db, number).forecasts[0].rul_h for number in (9, 10))
    assert after == pytest.approx(before - 10)


def test_a_long_campaign_is_sampled_and_keeps_its_rest(demo_db):
    wear = line(3001, 0.004)
    rewrite(demo_db, {"C1": wear[:1002] + [each - 1 for each in wear[1001:]]}, rest_at=1001)
    phases = [ELECTRICAL | {"duration_h": 10010}, REST, ELECTRICAL]
    with open_database(demo_db) as database, database.read() as connection:
        numbers = sampled_numbers(connection, 1, Study(name="long", phases=phases), 3001)
    assert {0, 1001, 1002, 3000, 3001} < numbers
    assert len(numbers) < 170
    (forecast,) = assessed(demo_db, 3001, phases=phases).forecasts
    assert forecast.rul_h == pytest.approx(9 / 0.0004, rel=0.15)


def test_a_campaign_learns_from_a_stored_one_and_tracks_several_models(demo_db, tmp_path):
    forecast = {"models": ["auto", "exponential"], "history": ["nasa-eos"]}
    finish(write_campaign(tmp_path, forecast=forecast), write_bench(tmp_path), demo_db)
    query = "SELECT model, rul_h FROM forecasts WHERE campaign = 'trial' AND aging_h = 0"
    at_start = dict(rows(demo_db, query))
    assert at_start["auto"] == pytest.approx(180, rel=0.1)
    assert at_start["exponential"] == pytest.approx(215, rel=0.1)


@pytest.mark.parametrize(
    ("history", "simulated", "cause"),
    [
        ("nasa-eso", True, "nasa-eos"),
        ("trial", True, "its own history"),
        ("nasa-eos", False, "must not guide a forecast of real parts"),
    ],
)
def test_history_that_cannot_serve_is_refused(demo_db, history, simulated, cause):
    study = Study(name="trial", forecast={"history": [history]})
    with (
        open_database(demo_db) as database,
        database.read() as connection,
        pytest.raises(InputError, match=rf"^trial\.toml: .*{cause}"),
    ):
        check_history(connection, study, simulated=simulated, place="trial.toml")


def test_forecast_and_its_plot_agree_with_what_was_stored(demo_db):
    (stored_h,) = column(demo_db, "SELECT rul_h FROM forecasts WHERE unit = 'C1' AND aging_h = 194")
    flags = ("--model", "auto", "--model", "adaptive", "--service-voltage", 6, "--json")
    auto, adaptive, *others = cli("forecast", "--db", demo_db, *flags).json
    assert (auto["rul_h"], adaptive["model"]) == (stored_h, "adaptive")
    assert auto["service_rul_h"] == pytest.approx(stored_h * 2**2.5)
    assert {row["outlook"] for row in others} == {"failed"}
    with open_database(demo_db) as database, database.read() as connection:
        fan = projections(connection, queries.find_campaign(connection, None), "C1")["capacitance"]
    assert crossing_h(fan) == pytest.approx(194 + stored_h, rel=1e-4)


def crossing_h(fan):
    pairs = zip(fan.future_h, fan.median_loss_pct, strict=True)
    return next(hours for hours, loss in pairs if loss >= 20 - 1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_the_forecast_is_where_its_plot_crosses_the_limit(demo_db, model):
    (_, loss), *_ = plain_lot(2, until_h=200, every_h=10)
    rewrite(demo_db, {"C1": (loss - loss[0]).tolist()})
    (row,) = cli("forecast", "--db", demo_db, "--model", model, "--json").json
    with open_database(demo_db) as database, database.read() as connection:
        fan = projections(connection, queries.find_campaign(connection, None), "C1", model)[
            "capacitance"
        ]
    assert crossing_h(fan) - 200 == pytest.approx(row["rul_h"], rel=0.01)


def test_recompute_repeats_the_results_and_keeps_the_originals(demo_db):
    before, readings = (
        rows(demo_db, FORECASTS),
        rows(demo_db, "SELECT * FROM readings ORDER BY 2, 3"),
    )
    result = cli("recompute", "--db", demo_db, "--json").json
    assert (result["refitted_readings"], result["largest_change_pct"]) == (66, 0)
    assert rows(demo_db, FORECASTS) == before
    assert rows(demo_db, "SELECT * FROM readings ORDER BY 2, 3") == readings

    assert (
        cli("recompute", "--db", demo_db, "--model", "exponential", "--circuit", "oxide").code == 0
    )
    assert column(demo_db, "SELECT model FROM forecasts") == ["exponential"] * 66
    assert rows(demo_db, "SELECT * FROM readings ORDER BY 2, 3") != readings
    originals = FORECASTS.replace("forecasts", "unit_forecasts WHERE id <= 66")
    assert rows(demo_db, originals) == before
    assert column(demo_db, "SELECT count(*) FROM unit_readings") == [2 * 66]  # as they changed


@pytest.mark.parametrize("flags", ["--circuit oxid", "--model aut", "--history absent"])
def test_a_refused_recompute_changes_nothing(demo_db, flags):
    outcome = cli("recompute", "--db", demo_db, *flags.split())
    assert outcome.code == 2
    assert flags.split()[1] in outcome.err
    assert column(demo_db, "SELECT count(*) FROM unit_forecasts") == [66]


def test_a_running_campaign_is_not_recomputed(demo_db):
    running = "state = 'running', runner = 'elsewhere:1:a', alive_at = datetime('now')"
    execute(demo_db, f"UPDATE campaigns SET {running}")
    assert "is running" in cli("recompute", "--db", demo_db).err
