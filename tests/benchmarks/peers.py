"""Each job beside its peer, on the same input."""

import contextlib
import io
import itertools
import sqlite3
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import prognostics
from bench.files.aging import read_aging
from bench.resources import CONFIG
from bench.settings.study import Study
from bench.store.campaigns.writes import Batch, create_campaign
from bench.store.db import schema
from bench.store.db.database import open_database
from bench.store.measured.raw import StoredCapture
from drivers import Context, SquareWave
from drivers.clock import SimulatedClock
from drivers.simulated.instruments import SimulatedDaq
from drivers.simulated.world import World, WorldSpec
from prognostics import life
from tests.benchmarks.timing import (
    command,
    never_the_same,
    once_s,
    report,
    report_faster,
    side_by_side,
)


def spectrum_fit(circuit, layout, guess, target):
    from impedance.models.circuits import CustomCircuit

    hz = np.geomspace(1e5, 1, 60)
    s, noise = 2j * np.pi * hz, np.random.default_rng(0).normal(0, 0.005, (2, 60))
    arc = 0.04 / (1 + s * 1.6e-4) if circuit == "oxide" else 0
    ohms = (0.06 + 1 / (s * 2e-3) + arc) * (1 + noise[0] + 1j * noise[1])

    def ours():
        return prognostics.fit_spectrum(hz, ohms, circuit)

    def peer():
        return CustomCircuit(layout, initial_guess=guess).fit(hz, ohms, weight_by_modulus=True)

    assert (ours().esr_ohm, ours().capacitance_f) == pytest.approx(peer().parameters_[:2], rel=1e-3)
    times_s = side_by_side(ours, peer, 25, 20)
    report_faster(f"{circuit} fit, 60 points", "impedance.py", times_s, target)


def remaining_life():
    from progpy import PrognosticsModel
    from progpy.predictors import MonteCarlo
    from progpy.uncertain_data import MultivariateNormalDist

    alpha, beta = 0.0163, -0.5653

    class Loss(PrognosticsModel):
        inputs, states, outputs, events = (), ("loss",), ("loss",), ("failed",)

        def next_state(self, x, u, dt):
            return self.StateContainer({"loss": (1 + alpha * dt) * x["loss"] - alpha * beta * dt})

        def output(self, x):
            return self.OutputContainer({"loss": x["loss"]})

        def event_state(self, x):
            return {"failed": 1 - x["loss"] / 20}

    for name in ("inputs", "states", "outputs", "events"):
        setattr(Loss, name, list(getattr(Loss, name)))
    *others, unit = read_aging(CONFIG / "data" / "nasa_eos.csv")
    hours, loss = unit.aging_h[:5], unit.loss_pct[:5]
    estimator = prognostics.fit([(other.aging_h, other.loss_pct) for other in others])
    losses = never_the_same(loss)

    def ours():
        result = estimator.predict(hours, next(losses))
        return result.rul_h, result.interval(0.9)

    predictor, found = MonteCarlo(Loss(x0={"loss": 0.0})), []
    belief = MultivariateNormalDist(["loss"], [loss[-1]], [[0.01]])
    times_s = side_by_side(
        ours, lambda: found.append(predictor.predict(belief, n_samples=1000, dt=1.0)), 7, 100
    )
    peer_h = np.median(found[0].time_of_event.key("failed"))
    papers = prognostics.fit(model="exponential", alpha=alpha, beta=beta).predict(hours, loss)
    assert papers.rul_h == pytest.approx(peer_h, abs=1.5)  # the peer steps by whole hours
    low_h, high_h = ours()[1]
    assert low_h < 184.24 - hours[-1] < high_h  # the unit's true life
    report_faster("RUL with interval (auto)", "ProgPy", times_s, 1000)


def weibull(count):
    import surpyval

    lives = 1000 * np.random.default_rng(count).weibull(2.5, count)
    failed, times = lives < 1100, np.minimum(lives, 1100)

    def ours():
        return life.fit(life.Lives.from_times(times, failed), bounds="fisher")

    def peer():
        return surpyval.Weibull.fit(times, c=(~failed).astype(int))

    assert ours().log_likelihood == pytest.approx(-peer().neg_ll(), abs=1e-3)
    report_faster(
        f"Censored Weibull, {count} lives", "surpyval", side_by_side(ours, peer, 25, 5), 5
    )


def waveforms(samples, axes, repeats=100):
    """Without a time axis QCoDeS stores half as much, but its data no longer explains itself."""
    from qcodes import dataset

    world = World(WorldSpec(), SimulatedClock(), range(1, 7))
    world.set_relays(stress=frozenset(range(1, 7)))
    world.set_wave(SquareWave(0, 12, 0.2))
    daq = SimulatedDaq(SimulatedDaq.Options(), Context(world.clock, world=world))
    capture = daq.capture(range(1, 7), samples / 10, samples)
    units = {f"C{position}": trace for position, trace in capture.positions.items()}
    volts = {name: trace.volts for name, trace in (units | {"source": capture.source}).items()}

    numbers, path = iter(range(10**6)), Path(f"ours-{samples}-{len(axes)}.db")
    peer_path = Path(f"qcodes-{samples}-{len(axes)}.db")
    dataset.initialise_or_create_database_at(peer_path)
    measurement = dataset.Measurement(dataset.load_or_create_experiment("x", "x"))
    measurement.register_custom_parameter("time", paramtype="array")
    for name in volts:
        measurement.register_custom_parameter(name, paramtype="array", setpoints=axes)
    results = [*volts.items(), *((axis, np.arange(samples) / capture.rate_hz) for axis in axes)]

    quiet = contextlib.redirect_stdout(io.StringIO())
    with open_database(path, create=True) as database, quiet, measurement.run() as saver:
        with database.write() as connection:
            campaign = create_campaign(connection, Study(name="x").model_dump(), state="imported")

        def ours():
            batch, now = Batch(), datetime.now(UTC)
            batch.add(
                StoredCapture(next(numbers), 0, now, "", capture.rate_hz, capture.source, units)
            )
            with database.write() as connection:
                batch.apply(connection, campaign)

        def peer():
            saver.add_result(*results)
            saver.flush_data_to_database(block=True)

        block = StoredCapture(0, 0, None, "", 1, capture.source, units).row()["block"]
        with bare_commits(f"bare-{path}", block) as bare:
            turns = [[once_s(work) for work in (ours, peer, bare)] for _ in range(repeats + 1)]
        *times_s, floor_s = np.median(turns[1:], axis=0)
        with database.read() as connection:
            stored = StoredCapture.from_row(connection.execute(schema.captures.select()).first())
    saver.dataset.conn.close()
    assert all(np.array_equal(stored.units[name].volts, units[name].volts) for name in units)
    rival = "QCoDeS" if axes else "QCoDeS without a time axis"
    report_faster(f"Storing 7 x {samples} samples", rival, times_s, 3)
    print(f"    a bare INSERT of the block: {floor_s * 1e3:.2f} ms, {times_s[1] / floor_s:.1f}x")
    ours_b, peer_b = (p.stat().st_size / ((repeats + 1) * 7 * samples) for p in (path, peer_path))
    report(
        "  bytes a sample, whole file", f"{ours_b:.2f}; QCoDeS {peer_b:.1f} (target 2)", ours_b <= 2
    )


@contextlib.contextmanager
def bare_commits(path, block):
    """The least that any durable store in SQLite can cost."""
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as store:
        store.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE t (b)")
        yield lambda: store.execute("INSERT INTO t VALUES (?)", [block])


def commands():
    demo_s = once_s(lambda: command("demo"))
    report("capbench demo", f"{demo_s:.1f} s for 194 h (target 15 s)", demo_s <= 15)
    python = [sys.executable, "-c", "import sqlalchemy.orm"]
    status_s, import_s = side_by_side(
        lambda: command("status"), lambda: subprocess.run(python, check=True), 11
    )
    figures = f"{status_s:.2f} s; the import {import_s:.2f} s; {status_s / import_s:.1f}x as long"
    report("capbench status", f"{figures} (target 2.5x)", status_s <= 2.5 * import_s)


def main():
    spectrum_fit("series", "R0-C0", [0.1, 1e-3], 20)
    spectrum_fit("oxide", "R0-C0-p(R1,C1)", [0.1, 1e-3, 0.02, 1e-3], 10)
    remaining_life()
    weibull(10)
    weibull(10_000)
    for samples, axes in itertools.product((1000, 50_000), (("time",), ())):
        waveforms(samples, axes)
    commands()
