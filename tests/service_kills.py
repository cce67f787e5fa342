"""Two benches and three campaigns under a real service, whose processes are killed at random."""

import random
import re
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import pytest

from bench.service.processes import stop_all
from tests.stores import query
from tests.support import BENCH, finish, spawn, wait_until, write_campaign, write_toml

PLACES = {"first": "left", "second": "right", "third": "left"}
# psutil passes on a bare OSError from Windows for a process that is just starting or ending.
_UNREADABLE = (psutil.Error, OSError)
_COUNTED = ("spectra", "unit_forecasts", "captures", "transients")


class Service:
    """`capbench service` as a process."""

    def __init__(self, folder, *options):
        self.folder, self._options = Path(folder).resolve(), options
        self._log = self.folder.with_name(f"{self.folder.name}.out")

    def __enter__(self):
        self.start()
        wait_until(self.url)
        return self

    def __exit__(self, *error):
        try:
            stop_all(self.folder, 60)
        finally:
            self.kill()
            for runner, _ in self.runners():
                _kill(runner)

    def start(self):
        with self._log.open("w") as log:
            arguments = ("service", self.folder, "--port", 0, *self._options)
            self.process = spawn(*arguments, stdout=log, stderr=log)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def url(self):
        text = self._log.read_text()
        assert self.process.poll() is None, text
        return (found := re.search(r"http://\S+(?=\n)", text)) and found[0]

    def submit(self, text, bench):
        body = {"campaign": text, "bench": bench}
        answer = httpx.post(f"{self.url()}api/campaigns", json=body, trust_env=False, timeout=60)
        return answer.raise_for_status().json()

    def runners(self):
        """Each with its bench, as the system lists them."""
        found = {}
        for pid in psutil.pids():
            with suppress(*_UNREADABLE):
                process = psutil.Process(pid)
                if (words := process.cmdline())[-2:-1] == [str(self.folder)] and "-P" in words:
                    found[pid] = process, words[-1], process.ppid()
        # On Windows a launcher stands before each Python.
        return [(each, bench) for each, bench, parent in found.values() if parent not in found]


def _kill(process):
    with suppress(*_UNREADABLE):
        process.kill()


def run_with_kills(db, campaign, kills, seed):
    """Returns how many of each kind were killed, and the readings found."""
    (benches := Path("lab/benches")).mkdir(parents=True)
    for name in set(PLACES.values()):
        write_toml(benches / f"{name}.toml", BENCH | {"name": name})
    finish(write_campaign(".", **campaign), benches / "left.toml", "undisturbed.db")
    ((commits,),) = query("undisturbed.db", "SELECT revision FROM campaigns")
    chance, killed = random.Random(seed), Counter()
    spacing = 2 * commits // kills

    with Service("lab", "--db", db, "--speed", "max") as service:

        def progress():
            assert service.process.poll() is None
            assert max(Counter(bench for _, bench in service.runners()).values(), default=0) <= 1
            assert query(db, "SELECT note FROM jobs WHERE state = 'held'") == []
            time.sleep(0.1)
            return query(db, "SELECT coalesce(sum(revision), 0) FROM campaigns")[0][0]

        def all_done():
            return not query(db, "SELECT 1 FROM jobs")

        for name, bench in PLACES.items():
            service.submit(write_campaign(".", **campaign | {"name": name}).read_text(), bench)
        for kind in chance.sample(["runner", "service", "both"] * (kills // 3), kills // 3 * 3):
            # Some kills follow at once, and so land in a start or a recovery.
            target = progress() + max(chance.randint(-spacing // 2, 2 * spacing), 0)
            wait_until(
                lambda at=target: (progress() >= at and service.runners()) or all_done(), 600
            )
            if kind != "service" and (runners := service.runners()):
                _kill(chance.choice(runners)[0])
                killed["runner"] += 1
            if kind != "runner" and not all_done():
                service.kill()
                service.start()
                killed["service"] += 1
        wait_until(lambda: progress() and all_done(), 600)
    return killed, _assert_whole(db)


def _assert_whole(db):
    def of(store, name, what, table, order=""):
        mine = f"campaign_id = (SELECT id FROM campaigns WHERE name = '{name}')"
        return query(store, f"SELECT {what} FROM {table} WHERE {mine} {order}")

    assert dict(query(db, "SELECT name, state FROM campaigns")) == dict.fromkeys(PLACES, "finished")
    assert query(db, "SELECT message FROM events WHERE level = 'error'") == []
    readings = ("unit, characterization, aging_h", "unit_readings", "ORDER BY 2, 1")
    expected = of("undisturbed.db", "trial", *readings)
    for name in PLACES:
        found = of(db, name, *readings)
        assert [row[:2] for row in found] == [row[:2] for row in expected]
        assert [row[2] for row in found] == pytest.approx([row[2] for row in expected], abs=0.5)
        for table in _COUNTED:
            assert of(db, name, "count(*)", table) == of(
                "undisturbed.db", "trial", "count(*)", table
            )
    first, third = (of(db, name, "min(id), max(id)", "events")[0] for name in ("first", "third"))
    assert first[1] < third[0], "two campaigns shared a bench"
    return len(expected) * len(PLACES)
