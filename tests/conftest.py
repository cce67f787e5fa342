import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import finish, shipped

pytest_plugins = ["tests.browsing"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """No test may meet the user's own store or state."""
    monkeypatch.chdir(tmp_path)
    for variable in ("DB", "TOKEN", "READ_TOKEN", "TOKENS"):
        monkeypatch.delenv(f"CAPBENCH_{variable}", raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since many tests wait for a socket or a process."""
    return (os.cpu_count() or 1) + 1


@pytest.fixture(scope="session")
def samples():
    if not (folder := os.environ.get("CAPBENCH_SAMPLES")):
        pytest.skip("CAPBENCH_SAMPLES is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def _finished_demo(tmp_path_factory):
    db = tmp_path_factory.mktemp("demo") / "demo.db"
    finish(*shipped("nasa-eos", "nasa-replay"), db)
    return db


@pytest.fixture
def demo_db(_finished_demo, tmp_path):
    """A private copy of a store that holds the finished NASA campaign."""
    return Path(shutil.copy(_finished_demo, tmp_path / "demo.db"))


@pytest.fixture(autouse=True)
def _mended_sqlite(monkeypatch):
    """What `check` and a runner say must not depend on this machine's SQLite."""
    monkeypatch.setattr("bench.store.db.sqlite_version.sqlite_version_info", (3, 51, 3))
