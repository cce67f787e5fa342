"""Reading and importing, at several sizes: processor time and memory should grow in proportion."""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path

import numpy as np

from bench.files.aging import read_aging
from bench.files.captures import read_capture
from bench.files.options import ReadOptions
from bench.files.spectra import read_spectra
from bench.life.tables.files import file_sample
from tests.bench.files import dialects
from tests.bench.files import makers as make
from tests.benchmarks.timing import report
from tests.support import cli

QUANTITIES = (("Capacitance (uF)", 2200, -300), ("ESR (mOhm)", 50, 30))
HZ = np.geomspace(1e4, 0.1, 60)
TURNS = 3


def sweeps(points):
    return make.save(make.eclab(np.tile(HZ, points // HZ.size)))


def capture(rows):
    return make.save(make.lvm(samples=rows))


def touchstone(points):
    hz = np.geomspace(1e6, 1, points)
    return make.save(dialects.touchstone("shunt", hz=hz, z=make.impedance(hz)))


def traces(points):
    hz = np.geomspace(1e6, 1, points)
    return make.save(dialects.traces(hz=hz, z=make.impedance(hz)))


def scope(rows):
    return make.save(dialects.scopes(rows)["Tektronix TDS"])


def table(readings):
    """A hundred units, each read at ages of its own."""
    unit, step = np.divmod(np.arange(readings), readings // 100)
    share = step / step.max()
    noise = np.random.default_rng(1).normal(0, 2, readings)
    microfarads = 2200 - (300 + unit) * share**2 + noise
    hours = step * (1 + unit / 1e4)
    return make.save("unit,hours,C (uF)\n" + make.lines(unit, hours, microfarads, form=".8g"))


def blocks(readings):
    """A thousand units across, under a title for each of their quantities and temperatures."""
    hours, units = np.arange(readings // 1000), range(500)
    text = ""
    for celsius, (title, start, slope) in product((85, 105), QUANTITIES):
        values = [start + unit / 10 + slope * hours / hours[-1] for unit in units]
        names = ",".join(f"C{unit}" for unit in units)
        text += f"{celsius} °C\n{title}\nHours,{names}\n{make.lines(hours, *values, form='.8g')}\n"
    return make.save(text)


def workbook(readings):
    """A sheet for each of twenty units, with dates."""
    start = datetime.fromisoformat("2025-01-01")
    rows = [[start + timedelta(hours=h), 2200 - h / 100] for h in range(readings // 20)]
    return make.save(make.workbook(**{f"C{n}": [["Date", "C (uF)"], *rows] for n in range(20)}))


def lives(rows):
    hours = np.random.default_rng(1).weibull(3, rows) * 1000 + 1
    cells = (f"U{n},{min(h, 1200):.1f}{'+' * int(h > 1200)}\n" for n, h in enumerate(hours))
    return make.save("Unit,Hours to failure\n" + "".join(cells))


def read_lives(path):
    return file_sample(path, ReadOptions())


def folder(files):
    """Twenty units."""
    for number in range(files):
        step, unit = divmod(number, 20)
        farads = make.FARADS * (1 - (3 + unit / 10) * step / files)
        text = make.eclab(HZ, make.impedance(HZ, farads, make.OHMS + unit / 1e3))
        make.save(text, f"{files}/C{unit}_{step}h.mpt")
    return str(files)


def store(path):
    outcome = cli("import", path, "--campaign", "lot", "--db", f"{time.monotonic_ns()}.db")
    assert outcome.code == 0, outcome.err


WORK = {
    "read .mpt, points": (sweeps, read_spectra, (30_000, 120_000, 480_000)),
    "read .s2p, points": (touchstone, read_spectra, (10_000, 40_000, 160_000)),
    "read 4294A traces, points": (traces, read_spectra, (10_000, 40_000, 160_000)),
    "read oscilloscope CSV, rows": (scope, read_capture, (10_000, 40_000, 160_000)),
    "read .lvm, rows": (capture, read_capture, (100_000, 400_000, 1_600_000)),
    "read aging table, readings": (table, read_aging, (48_000, 480_000)),
    "read blocks of a wide table, readings": (blocks, read_aging, (40_000, 400_000)),
    "read workbook with dates, readings": (workbook, read_aging, (10_000, 100_000)),
    "read table of lives, rows": (lives, read_lives, (30_000, 300_000)),
    "import aging table, readings": (table, store, (5_000, 20_000, 80_000)),
    "import folder, files": (folder, store, (250, 1_000, 4_000)),
}


def cost(work, path):
    """Processor seconds, and the megabytes that were added at the peak."""
    before, start = peak_bytes(), time.process_time()
    work(path)
    return time.process_time() - start, (peak_bytes() - before) / 2**20


def peak_bytes():
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def apart(function, *arguments):
    """In a new process, since a peak of memory cannot be reset."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    for name, (maker, work, sizes) in WORK.items():
        paths = [
            Path(apart(maker, n)).rename(f"{work.__name__}-{maker.__name__}-{n}") for n in sizes
        ]
        # In turns and the best of each, or the machine's drift would pass for growth.
        costs = np.min([[apart(cost, work, path) for path in paths] for _ in range(TURNS)], axis=0)
        figures = [f"{n:,}: {s:.1f} s {mb:.0f} MB" for n, (s, mb) in zip(sizes, costs, strict=True)]
        growth = costs[-1] / costs[-2] / (sizes[-1] / sizes[-2])
        report(name, "; ".join(figures), met=(growth <= 1.2).all())
