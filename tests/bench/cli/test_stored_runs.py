import subprocess
import sys
from pathlib import Path

import pytest

import bench
from tests.support import cli


def test_init_writes_examples_and_never_overwrites():
    assert cli("init", "my lab").code == 0
    edited = Path("my lab/campaigns/eos-12v.toml")
    assert edited.read_text(encoding="utf-8").startswith("#")
    edited.write_text("mine")
    assert "kept" in cli("init", "my lab").out
    assert edited.read_text() == "mine"
    assert cli("init", edited).code == 2


def test_status_runs_and_show_agree_and_mark_simulated_data(demo_db, monkeypatch):
    monkeypatch.setenv("CAPBENCH_DB", str(demo_db))
    for command in ("status", "runs", "show"):
        assert "simulated" in cli(command).out
    (status,), (run,), shown = (
        cli(command, "--json").json for command in ("status", "runs", "show")
    )
    assert run.items() <= status.items() <= shown.items()
    assert [unit["status"] for unit in status["units"]] == ["active"] + ["failed"] * 5
    assert len(shown["readings"]) == 66
    assert len(cli("show", "--unit", "C6", "--json").json["readings"]) == 11


@pytest.mark.parametrize("command", ["status", "runs", "show", "pause", "backup"])
def test_a_missing_store_is_named_and_not_created(command):
    outcome = cli(command)
    assert (outcome.code, "no such database" in outcome.err) == (2, True)
    assert not Path("capbench.db").exists()


def test_a_misspelled_campaign_gets_the_nearest(demo_db):
    assert "Did you mean 'nasa-eos'" in cli("show", "nasa_eos", "--db", demo_db).err


def test_status_loads_no_heavy_library(demo_db):
    root = str(Path(bench.__file__).parent.parent)
    code = (
        f"import sys, atexit; sys.path.insert(0, {root!r}); from bench.cli import main\n"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main()"
    )
    command = [sys.executable, "-c", code, "status", "--db", demo_db]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())
    assert "sqlalchemy" in loaded
    assert not loaded & {"numpy", "pandas", "alembic", "scipy", "fastapi", "plotly"}
