"""`make benchmark`: each part prints its figures, and fails if an answer is wrong."""

import importlib
import os
import platform
import sys
import tempfile
from contextlib import chdir

PARTS = ("peers", "scale", "kills")

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {min(unknown)}: choose from {', '.join(PARTS)}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for part in sys.argv[1:] or PARTS:
        module = importlib.import_module(f"tests.benchmarks.{part}")
        print(f"\n{module.__doc__}", flush=True)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, chdir(folder):
            module.main()
