"""The process of a service's runner, around a worker that stands in for the real one."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import bench
from bench.service.processes import ORDER, ProcessLock

# The worker leaves a thread behind, as a driver may, which outlasts the main one.
_RUNNER = """
import sys, threading, types
sys.path.insert(0, sys.argv[1])
from bench.errors import InputError
from bench.service import child
from bench.service.processes import ProcessLock

def carry_out(folder, stem, ending):
    def linger():
        threading.main_thread().join()
        if not ProcessLock.of_bench(folder, stem).is_taken():
            print("alive without the lock", flush=True)

    threading.Thread(target=linger).start()
    print("last words")
    if ending != "well":
        raise {"refused": InputError, "crashed": RuntimeError}[ending]("the cause")

sys.modules["bench.service.worker"] = types.SimpleNamespace(carry_out=carry_out)
child.main()
"""


@pytest.mark.parametrize(
    ("ending", "code", "complaint"),
    [
        ("well", 0, []),
        ("refused", 1, ["error: the cause"]),
        ("crashed", 1, ["RuntimeError: the cause"]),
    ],
)
def test_a_runner_keeps_its_lock_for_as_long_as_it_lives(tmp_path, ending, code, complaint):
    root = Path(bench.__file__).parents[1]
    runner = subprocess.run(
        [sys.executable, "-c", _RUNNER, str(root), str(tmp_path), "rig"],
        env=os.environ | {ORDER: json.dumps({"ending": ending})},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert runner.stdout == "last words\n"
    assert runner.returncode == code
    assert runner.stderr.splitlines()[-1:] == complaint
    assert not ProcessLock.of_bench(tmp_path, "rig").is_taken()
