"""A bench in real time, of drivers that are no simulators. Its state outlives a runner."""

import threading
import time
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

import drivers
from bench.rig import locks
from bench.runner.start import drive, open_engine
from drivers import registry
from drivers.roles import ROLES
from tests.support import write_bench, write_campaign

HOT = {"kind": "thermal", "duration_h": 1000, "temperature_c": 85}
hardware = SimpleNamespace()


class Instrument:
    Options = drivers.Options

    def __init__(self, options, context):
        self.closed = threading.Event()

    def connect(self):
        return "plugged"

    def close(self):
        self.closed.set()


class Chamber(Instrument):
    def set_temperature(self, temperature_c):
        hardware.oven_c = temperature_c
        hardware.setpoints.append(temperature_c)

    def stop(self):
        hardware.oven_c = None

    def read(self):
        set_c = hardware.oven_c or 25.0
        sensed_c = hardware.strays.pop(0) if hardware.strays else hardware.forced_c or set_c
        return drivers.ChamberState(sensed_c, set_c, hardware.oven_c is not None)


class Switch(Instrument):
    def set_stress(self, positions):
        if hardware.stress and not positions:
            hardware.opened_at = time.monotonic()
        hardware.stress = positions

    def set_analyzer(self, position):
        hardware.analyzer = frozenset([position] if position else [])

    def state(self):
        return drivers.SwitchState(hardware.stress, hardware.analyzer)


class Analyzer(Instrument):
    def sweep_time_s(self, request):
        return 1.0

    def stop(self):
        pass

    def sweep(self, request, progress):
        hz = request.frequency_hz
        noise = np.random.default_rng(1).normal(0, 2e-4, hz.size)
        return drivers.Spectrum(hz, (0.05 + 1 / (2j * np.pi * hz * 2200e-6)) * (1 + noise))


class Source(Instrument):
    """Has lost its link, and says nothing."""

    def start(self, *wave):
        self.closed.wait()

    stop = is_on = start


@pytest.fixture
def plugged(tmp_path, monkeypatch):
    """The hardware, with `files(**bench_tables)` for a hot campaign on it."""
    monkeypatch.setattr(locks, "lasting_folder", lambda: tmp_path / "locks")
    monkeypatch.setattr(locks, "_runtime_folders", list)
    for role in ("chamber", "switch", "analyzer", "source"):
        monkeypatch.setitem(registry._BUILT_IN[role], "plugged", f"{__name__}:{role.title()}")

    def files(**tables):
        roles = dict.fromkeys(ROLES)
        roles |= {role: {"driver": "plugged"} for role in ("chamber", "switch", "analyzer")}
        bench = write_bench(tmp_path, **roles | {"safety": {"watch_every_s": 0.1}} | tables)
        quick = {"thermal": {"settle_s": 0, "rest_s": 0}, "schedule": {"every_h": 100}}
        return write_campaign(tmp_path, phases=[HOT], **quick), bench

    vars(hardware).update(oven_c=None, forced_c=None, strays=[], setpoints=[], files=files)
    vars(hardware).update(stress=frozenset(), analyzer=frozenset())
    return hardware


@contextmanager
def running(pair, db="capbench.db"):
    """An engine at work in a thread. `engine.error` is what ended it, if anything did."""
    with open_engine(*pair, db) as engine:
        engine.error = None

        def run():
            try:
                drive(engine)
            except Exception as error:
                engine.error = error

        (thread := threading.Thread(target=run)).start()
        try:
            yield engine
        finally:
            engine.interrupt.set()
            thread.join()
