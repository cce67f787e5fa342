"""One campaign, killed 1000 times at seeded random moments."""

import io
import multiprocessing
import random
import time
from contextlib import redirect_stderr, redirect_stdout

from bench.cli import main as capbench
from tests.benchmarks.timing import report
from tests.kills import MIXED_CAMPAIGN, assert_same_campaign, revision
from tests.support import column, finish, write_bench, write_campaign

KILLS, DB = 1000, "capbench.db"


def run(campaign, bench):
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        capbench(["run", str(campaign), "--bench", str(bench), "--speed", "max"])


def main():
    # A fork server spares each new process the imports, where the system has one.
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    processes = multiprocessing.get_context("forkserver" if forks else "spawn")
    multiprocessing.set_forkserver_preload([__name__, "bench.cli.running"])
    longer = MIXED_CAMPAIGN | {"phases": MIXED_CAMPAIGN["phases"] * 15}
    pair = write_campaign(".", **longer), write_bench(".")
    finish(*pair, "undisturbed.db")

    chance, spacing = random.Random(1), revision("undisturbed.db") // KILLS
    for _ in range(KILLS):
        # From inside the start-up and the recovery to well past them.
        target = revision(DB) + chance.randint(0, 2 * spacing)
        runner = processes.Process(target=run, args=pair)
        runner.start()
        while revision(DB) < target and runner.is_alive():
            time.sleep(0.001)
        time.sleep(chance.uniform(0, 0.005 if revision(DB) >= target > 0 else 0.05))
        assert runner.is_alive(), "the campaign ended before the kills did"
        runner.kill()
        runner.join()
    runner = processes.Process(target=run, args=pair)
    runner.start()
    runner.join()
    assert runner.exitcode == 0

    worst_h = assert_same_campaign(DB, "undisturbed.db")
    (readings,) = column(DB, "SELECT count(*) FROM readings")
    figures = f"all {readings} readings, none twice; aging hours differ by at most {worst_h:.4f} h"
    report(f"{KILLS} kills", figures, met=worst_h <= 0.5)
