"""Commands on a table of readings, in processor time beside the earlier releases."""

import compileall
import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.benchmarks.timing import report
from tests.prognostics.lots import plain_lot
from tests.releases import unpack

READINGS = 50
ROUNDS = 3
TODAY = Path(__file__).resolve().parents[2]
COMMANDS = {
    "predict": ("predict", "lot.csv"),
    "predict --json": ("predict", "lot.csv", "--json"),
    "import": ("import", "lot.csv", "--campaign", "lot", "--db", "lot.db"),
    "recompute": ("recompute", "lot", "--db", "lot.db"),
    "evaluate": ("evaluate", "lot.csv"),
}
# For each release: the units of the table, and how many times faster each command should be.
TARGETS = {
    "1b9b387": (
        15,
        {"predict": 3, "predict --json": 3, "import": 3, "recompute": 2, "evaluate": 4},
    ),
    "394435d": (40, {"predict": 2, "import": 1.5, "evaluate": 2}),
}


def table(folder, units, readings):
    """Straight wear, in which most units fail shortly before the end."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    lot = plain_lot(0, units=units, until_h=1225, every_h=1225 / (readings - 1))
    rows = [
        f"C{n},{at:.3f},{2200 * (1 - each / 100):.3f}"
        for n, (hours, loss) in enumerate(lot, 1)
        for at, each in zip(hours, loss, strict=True)
    ]
    (folder / "lot.csv").write_text("\n".join(["unit,aging_h,capacitance_uf", *rows]))
    return folder


def processor_s(source, folder, arguments):
    """Of the whole process, with its start."""
    settings = os.environ | {"PYTHONPATH": str(source), "OMP_NUM_THREADS": "1"}
    before = os.times()
    command = [sys.executable, "-c", "from bench.cli import main; main()", *arguments]
    subprocess.run(command, cwd=folder, env=settings, capture_output=True, check=True)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def best_times_s(runs, names, rounds):
    """For each command, its best time in each run: a source, its units and their readings."""
    times = {name: [[] for _ in runs] for name in names}
    for _ in range(rounds):
        folders = [table(Path(f"lot-{n}"), *size) for n, (_, *size) in enumerate(runs)]
        for name in names:
            for (source, *_), folder, own in zip(runs, folders, times[name], strict=True):
                own.append(processor_s(source, folder, COMMANDS[name]))
    return {name: [min(own) for own in each] for name, each in times.items()}


def compiled(source):
    for package in ("bench", "drivers", "prognostics"):
        compileall.compile_dir(source / package, quiet=1)
    return source


def compare(release, rounds=ROUNDS):
    units, targets = TARGETS[release]
    print(f"  {units} units of {READINGS} readings, beside {release}")
    sources = unpack(release, release), TODAY
    runs = [(compiled(source), units, READINGS) for source in sources]
    for name, (old_s, new_s) in best_times_s(runs, targets, rounds).items():
        figures = f"{new_s:.2f} s; the release {old_s:.2f} s; {old_s / new_s:.1f}x"
        report(name, f"{figures} (target {targets[name]}x)", old_s / new_s >= targets[name])


def main(rounds=ROUNDS):
    for release in TARGETS:
        compare(release, rounds)
    print("  15 units, with ten times the readings")
    runs = [(TODAY, 15, READINGS), (TODAY, 15, 10 * READINGS)]
    for name, (new_s, tenfold_s) in best_times_s(runs, COMMANDS, rounds).items():
        figures = f"{tenfold_s:.1f} s; {tenfold_s / new_s:.1f}x as long (target 12x)"
        report(name, figures, tenfold_s <= 12 * new_s)
    ((large_s,),) = best_times_s([(TODAY, 200, 200)], ["predict"], 1).values()
    print(f"  predict on 200 units of 200 readings: {large_s:.1f} s")
