"""`make benchmark`: each part prints its figures, and fails if an answer is wrong."""

import importlib
import os
import platform
import subprocess
import sys
import tempfile
from contextlib import chdir

PARTS = (
    "peers",
    "scale",
    "pages",
    "rul_corpus",
    "rul_lots",
    "rul_speed",
    "release",
    "life_bounds",
    "studies",
    "files",
    "limits",
    "write_lock",
    "safety",
    "kills",
    "example_kills",
    "service",
    "service_kills",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {min(unknown)}: choose from {', '.join(PARTS)}")
    if len(sys.argv) != 2:
        # A process each, so that no part's memory holds what another imported.
        for part in sys.argv[1:] or PARTS:
            subprocess.run([sys.executable, "-m", "tests.benchmarks", part], check=True)
    else:
        module = importlib.import_module(f"tests.benchmarks.{sys.argv[1]}")
        machine = (
            f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores"
        )
        print(f"\n{module.__doc__} ({machine})", flush=True)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, chdir(folder):
            module.main()
