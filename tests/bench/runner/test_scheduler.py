import threading
import time

from bench.runner.scheduler import Waker
from tests.support import simulated_engine, write_bench, write_campaign


def test_the_scheduler_ends_quietly_while_its_last_wake_is_still_returning(tmp_path, monkeypatch):
    class Slow(Waker):
        def _wake(self):
            super()._wake()
            time.sleep(0.3 * self._done.is_set())

    monkeypatch.setattr(threading, "excepthook", (crashes := []).append)
    with simulated_engine(write_campaign(tmp_path), write_bench(tmp_path), "a.db") as engine:
        Slow(engine).run()
    assert (engine.ended, crashes) == (True, [])
