"""`import capbench` gives what the commands give."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import capbench
from tests.bench.datapackage.packages import rows_in
from tests.bench.studies import makers
from tests.bench.verdict import lots
from tests.stores import ROOT
from tests.support import cli, rows, wait_until, write_bench, write_campaign, write_toml


def test_a_run_ends_as_the_command_would_and_is_not_run_twice(capsys):
    campaign, bench = write_campaign("."), write_bench(".")
    result = capbench.run(str(campaign), bench, db="lab.db", speed="max")
    assert "Characterization 0" in capsys.readouterr().err
    assert (result["state"], result["aging_h"]) == ("finished", 6)
    assert result == cli("run", campaign, "--bench", bench, "--db", "lab.db", "--json").json
    assert capbench.run(campaign, bench, db="lab.db", speed=1e6) == result


@pytest.mark.skipif(sys.platform == "win32", reason="there, os.kill ends the process")
def test_an_interrupt_makes_the_bench_safe_and_is_raised_and_the_same_call_continues():
    def interrupt_once_it_ages():
        wait_until(
            lambda: Path("lab.db.state").exists() and rows("lab.db", "SELECT * FROM readings")
        )
        os.kill(os.getpid(), signal.SIGINT)

    files = write_campaign("."), write_bench(".")
    threading.Thread(target=interrupt_once_it_ages, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        capbench.run(*files, db="lab.db", speed=600)
    assert rows("lab.db", "SELECT state, runner FROM campaigns") == [("interrupted", None)]
    assert capbench.run(*files, db="lab.db", speed="max")["state"] == "finished"


def test_bad_input_raises_what_the_command_prints():
    campaign, bench = write_campaign(".", units=0), write_bench(".")
    with pytest.raises(capbench.InputError) as raised:
        capbench.run(campaign, bench, speed="max")
    assert cli("run", campaign, "--bench", bench).err == f"error: {raised.value}\n"
    with pytest.raises(capbench.InputError, match="positive number"):
        capbench.run(write_campaign("."), bench, speed=0)
    with pytest.raises(capbench.InputError, match="no such database"):
        capbench.open_store("absent.db")


def test_a_store_gives_the_views_and_the_verdict():
    groups = [{"name": "A", "units": ["C1"], "maker": "Acme"}, {"name": "B", "units": ["C2"]}]
    lots.begin(groups=groups)
    lots.read_through("C1", "C2")
    with capbench.open_store() as store:
        units, values = store.units("trial"), store.values("trial")
        assert store.verdict("trial") == lots.verdict()
        assert rows_in(store.write_package("trial", "t.zip"), "units.csv")[0]["maker"] == "Acme"
        with pytest.raises(capbench.InputError, match="Did you mean 'trial'"):
            store.units("trail")
    for frame, view in ((units, "unit_details"), (values, "reading_values")):
        columns = [name for _, name, *_ in rows("capbench.db", f"PRAGMA table_info({view})")]
        expected = {tuple(row) for row in rows("capbench.db", f"SELECT * FROM {view}")}
        found = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
        assert (list(frame.columns), set(found)) == (columns, expected)
    assert pd.api.types.is_float_dtype(units["voltage_v"])


def test_plots_are_plotly_figures_of_the_stored_numbers(demo_db):
    with capbench.open_store(demo_db) as store:
        of_lot, of_unit = store.plots("nasa-eos"), store.plots("nasa-eos", "C2")
        readings = store.readings("nasa-eos", unit="C2")
        assert "C2" in store.write_report("nasa-eos", "report.html").read_text(encoding="utf-8")
    assert {type(figure) for figure in (*of_lot.values(), *of_unit.values())} == {go.Figure}
    curve = next(trace for trace in of_lot["Capacitance loss"].data if trace.name == "C2")
    assert list(curve.y) == pytest.approx(list(readings["capacitance_loss_pct"]), abs=1e-4)
    assert {"Nyquist", "Capacitance loss and forecast"} <= of_unit.keys()


def test_importing_it_loads_neither_the_server_nor_the_statistics():
    code = "import sys, capbench; print(*{'fastapi', 'scipy', 'plotly'} & sys.modules.keys())"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("", "")


def test_a_study_gives_the_commands_answer_as_tables_and_figures():
    Path("lots.csv").write_text(makers.table(makers.MAKERS, np.random.default_rng(3), units=3))
    settings = {
        "name": "q",
        "tables": ["lots.csv"],
        "compare": "maker",
        "use": {"temperature_c": 55},
    }
    answer = capbench.study(write_toml(Path("q.toml"), settings))
    assert dict(answer) == cli("study", "q.toml", "--json").json
    assert str(answer).startswith("\n".join(answer["answer"]))

    ranking = answer.ranking().set_index("group")
    assert list(ranking.index) == [group["name"] for group in answer["groups"]]
    assert ranking.loc["Gamma", "limited_by"] == "esr"
    assert all(ranking["b10_low_h"] < ranking["b10_h"])
    first = answer.ratios().iloc[0]
    lives = ranking["b10_h"]
    assert first["ratio"] == pytest.approx(lives[first["longer"]] / lives[first["shorter"]])
    assert {type(figure) for figure in answer.plots().values()} == {go.Figure}
