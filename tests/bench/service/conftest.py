"""A service in this process, looked after by hand. Its runners are threads."""

import math
import threading

import pytest

from bench.service import board, dispatch, processes, queueing, worker
from bench.service.lab import Lab
from bench.service.supervisor import Supervisor
from bench.store.campaigns import queries
from bench.store.control import jobs
from tests.support import BENCH, wait_until, write_campaign, write_toml


class Child(threading.Thread):
    def __init__(self, site, folder, stem, order):
        super().__init__()
        self._work = site, folder, stem, order
        self.start()

    def run(self):
        site, folder, stem, order = self._work
        with processes.ProcessLock.of_bench(folder, stem).taken() as ours:
            if ours and not site.runners_die:
                worker.carry_out(folder, stem, **order)

    def poll(self):
        return None if self.is_alive() else 0


class Site:
    def __init__(self, folder, db=None):
        (folder / "benches").mkdir(parents=True)
        self.add_bench(folder, "rig")
        self.lab, self.runners_die, self.launched = Lab(folder, db, math.inf), False, []
        self.lab.prepare()
        self.supervisor = Supervisor(self.lab)

    @staticmethod
    def add_bench(folder, stem, **changes):
        return write_toml(folder / "benches" / f"{stem}.toml", BENCH | {"name": stem} | changes)

    def launch(self, folder, stem, order):
        self.launched.append(child := Child(self, folder, stem, order))
        return child

    def submit(self, name, bench="rig", mounted=None, **changes):
        return queueing.submit(self.lab, self.text(name, **changes), bench, mounted)

    def text(self, name, **changes):
        return write_campaign(self.lab.folder, name=name, **changes).read_text(encoding="utf-8")

    def until(self, condition):
        return wait_until(lambda: self.supervisor.move_queues() or condition(), 60)

    def settle(self):
        for _ in range(3):
            self.supervisor.move_queues()

    def read(self, query, *arguments):
        with self.lab.database.read() as connection:
            return query(connection, *arguments)

    def status(self, stem="rig"):
        return self.read(board.bench_at, self.lab.site, stem)

    def job(self, name):
        return self.read(jobs.named, name)

    def row(self, name):
        return self.read(queries.campaign_named, name)

    def reach(self, name, state):
        """Of the campaign or of its job."""
        self.until(lambda: state in (x.state for x in (self.row(name), self.job(name)) if x))

    def stop(self):
        processes.state_of(self.lab.folder).mkdir(parents=True, exist_ok=True)
        processes.stop_all(self.lab.folder, 60)
        for child in self.launched:
            child.join()
        processes.stop_flag(self.lab.folder).unlink()
        self.supervisor = Supervisor(self.lab)


@pytest.fixture
def sites(tmp_path, monkeypatch):
    """Makes a service's folder, with the simulated bench `rig`."""
    made = {}
    monkeypatch.setattr(processes, "launch", lambda at, *rest: made[at].launch(at, *rest))
    monkeypatch.setattr(processes, "secure_apart", lambda _, __, order: worker.secure(**order))
    monkeypatch.setattr(worker, "_POLL_S", 0.05)
    monkeypatch.setattr(worker, "_BUSY_RETRY_S", 0.05)
    monkeypatch.setattr(dispatch, "BACK_OFF_S", (0.0,) * 3)

    def make(name, db=None):
        site = Site(tmp_path / name, db)
        return made.setdefault(site.lab.folder, site)

    yield make
    for site in made.values():
        site.stop()
        site.lab.close()


@pytest.fixture
def site(sites):
    return sites("lab")
