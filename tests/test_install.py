"""The built wheel holds all that the product needs, and works away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support import column

ROOT = Path(__file__).parent.parent


@pytest.mark.thorough
def test_the_demo_runs_from_the_wheel_alone(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall("site")
    names = {path.name for path in Path("site").iterdir() if path.suffix != ".dist-info"}
    assert names == {"bench", "capbench", "drivers", "prognostics"}

    code = "import bench.cli, bench.resources as r; print(r.CONFIG, r.MIGRATIONS); bench.cli.main()"
    done = subprocess.run(
        [sys.executable, "-c", code, "demo"],
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site"), "PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        encoding="cp1252",  # what a pipe is on Windows
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[0].count(str(tmp_path / "site")) == 2
    assert column("capbench.db", "SELECT count(*) FROM readings") == [66]
