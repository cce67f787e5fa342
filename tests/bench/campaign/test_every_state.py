"""Every state of the engine meets every fault, singly and in pairs.

Each pair meets one seeded state, or all of them with CAPBENCH_EVERY_PAIR=1. The steps that
use DC meet a seeded share of the single faults, or then all.
"""

import os
from itertools import combinations
from random import Random

import pytest

from bench.campaign.states import MOVES, State
from bench.rig.watch.dangers import Finding
from drivers.protocols import SquareWave
from drivers.roles import ROLES
from drivers.simulated.faults import Fault
from tests.bench.campaign.test_faults import DB, disk, files
from tests.support import BENCH, DC, ELECTRICAL, advance, cli, simulated_engine

WATCH_S, LASTS_S = 60, 360
CAMPAIGN = {
    "phases": [ELECTRICAL | {"kind": "combined", "temperature_c": 45, "high_v": 7}],
    "schedule": {"every_h": 0.2},
    "capture": {"periods": 60, "rate_hz": 20},
    "sweep": {"points": 8, "stop_hz": 0.02},
    "thermal": {"settle_s": 0, "rest_s": 0},
}

UNDER_DC = CAMPAIGN | {
    "phases": [
        {"kind": "rest", "duration_h": 0.01},
        DC | {"temperature_c": 45, "voltage_v": 7},
    ],
    "sweep": {"points": 8},
    "part": {"capacitance_f": "2200 uF", "rated_voltage_v": 7},
    "acceptance": {"leakage_a": "200 uA"},
    "preparation": {"treatment_h": 0.1, "recovery_h": 0.1},
}


def doing(words):
    return lambda engine: words in (engine.journal.display.activity or "")


def in_state(state):
    return lambda engine: engine.state is state


SITUATIONS = {
    "starting": in_state(State.UNKNOWN),
    "ramping": doing("going to 45"),
    "aging": lambda engine: engine.journal.progress.aging_h > 0.1,
    "capturing": lambda engine: (
        "pause" in engine.station.interruptions.yields_to and engine.journal.progress.aging_h
    ),
    "sweeping": doing("sweeping C2 ("),
    "asking": doing("the operator"),
    "paused": in_state(State.PAUSED),
    "fault": in_state(State.FAULT),
    "tripped": in_state(State.TRIPPED),
    "no store": in_state(State.NO_STORE),
}
DC_SITUATIONS = {
    "leakage": lambda engine: engine.station.outputs.expected.stress.applied,
    "treatment": lambda engine: engine.journal.progress.treated_s > 0,
    "recovery": doing("recovering"),
    "dc": SITUATIONS["aging"],
}
FAULTS = {
    "runaway": {"kind": "stuck_heater"},
    "over-voltage": {"kind": "over_voltage"},
    "dead source": {"kind": "lost_stress"},
    "stress relay": {"kind": "stuck_stress_relay", "position": 1},
    "analyzer relay": {"kind": "stuck_analyzer_relay", "position": 2},
    "full disk": None,
    **{f"no {role}": {"kind": "timeout", "instrument": role} for role in ROLES if role in BENCH},
}


def cases():
    chance = Random(13)
    yield from ((state, (fault,)) for state in SITUATIONS for fault in FAULTS)
    for state in DC_SITUATIONS:
        every = os.environ.get("CAPBENCH_EVERY_PAIR")
        others = [name for name in FAULTS if name not in ("runaway", "over-voltage")]
        some = ["runaway", "over-voltage", *(others if every else Random(state).sample(others, 3))]
        yield from ((state, (fault,)) for fault in some)
    for pair in combinations(FAULTS, 2):
        every = os.environ.get("CAPBENCH_EVERY_PAIR")
        yield from ((s, pair) for s in (SITUATIONS if every else [chance.choice([*SITUATIONS])]))


class Story:
    """Leads the engine into a situation, strikes there, and notes what the hardware does."""

    def __init__(self, engine, full, situation, faults):
        self.engine, self.full, self.situation, self.faults = engine, full, situation, faults
        self.world, self.struck_s, self.led = engine.station.rig.world, None, False
        self.history, self.alerts, self.states = [], [], []
        engine.journal._post = self.alerts.append
        self.world.on_change = lambda world: self.note()
        sleep = self.world.clock.sleep
        self.world.clock.sleep = lambda seconds: (self.strike_on_cue(), sleep(seconds))

    @property
    def now_s(self):
        return self.world.clock.monotonic()

    def note(self):
        world = self.world
        self.history.append(
            (self.now_s, bool(world.wave and world.stress_relays), world.oven.running)
        )

    def plant(self, fault, seconds=LASTS_S):
        with self.world.present():
            span = {"at_h": max(self.now_s - 1e-3, 0) / 3600, "for_h": seconds / 3600}
            self.world.faults.append(Fault(**fault, **span))

    def strike_on_cue(self):
        if self.struck_s is None and (SITUATIONS | DC_SITUATIONS)[self.situation](self.engine):
            self.struck_s = self.now_s
            for name in self.faults:
                if FAULTS[name]:
                    self.plant(FAULTS[name])
            self.full[0] |= "full disk" in self.faults
            if "runaway" in self.faults:
                self.world.oven.temperature_c = 90.0
            self.note()

    def goes_on(self):
        engine = self.engine
        self.strike_on_cue()
        self.states.append(engine.state)
        if engine.journal.progress.aging_h > 0.05 and not self.led:
            self.led = True
            self.lead_on()
        return self.struck_s is None or self.now_s < self.struck_s + LASTS_S - WATCH_S

    def lead_on(self):
        if self.situation == "paused":
            cli("pause")
        elif self.situation == "fault":
            self.plant({"kind": "lost_stress"}, 2 * LASTS_S)
        elif self.situation == "tripped":
            self.engine.station.watch._respond_to(Finding("a test"))
        elif self.situation == "no store":
            self.full[0] = True

    def longest_s(self, column):
        """The longest unbroken time after the strike with that output on."""
        self.note()
        longest_s, since_s = 0.0, None
        for row in (row for row in self.history if row[0] >= self.struck_s):
            longest_s = max(longest_s, 0.0 if since_s is None else row[0] - since_s)
            since_s = (row[0] if since_s is None else since_s) if row[column] else None
        return longest_s


@pytest.mark.parametrize(("situation", "faults"), list(cases()), ids=str)
@pytest.mark.thorough
def test_no_rule_is_broken_danger_is_met_in_time_and_someone_is_told(tmp_path, situation, faults):
    bench = {"safety": {"watch_every_s": WATCH_S, "store_patience_s": 120}}
    bench |= {"switch": None} if situation == "asking" else {}
    pair = files(tmp_path, bench=bench, **(UNDER_DC if situation in DC_SITUATIONS else CAMPAIGN))
    with simulated_engine(*pair, DB) as engine, disk(engine) as full:
        story = Story(engine, full, situation, faults)
        advance(engine, lambda: not story.goes_on(), wakes=3000)
    told = [alert.key.partition(":")[0] for alert in story.alerts]

    assert story.world.violations == []
    if "over-voltage" in faults or "runaway" in faults:
        assert story.longest_s(1) <= 2 * WATCH_S
    if "runaway" in faults and "no chamber" not in faults:
        assert story.longest_s(2) <= 2 * WATCH_S
        assert "the chamber is at" in engine.journal.progress.trip
        assert any("the chamber is at" in alert.message for alert in story.alerts)
    if "no chamber" in faults or "no daq" in faults:
        assert "fault" in told
    for state, kind in ((State.TRIPPED, "trip"), (State.FAULT, "fault")):
        assert state not in story.states or kind in told


def test_a_source_switched_on_by_hand_is_switched_off_and_told(tmp_path):
    with simulated_engine(*files(tmp_path, bench={"safety": {"watch_every_s": 10}}), DB) as engine:
        cli("pause")
        advance(engine, lambda: engine.state is State.PAUSED)
        world, alerts = engine.station.rig.world, []
        engine.journal._post = alerts.append
        world.set_wave(SquareWave(0, 12, 0.2))
        since_s = world.clock.monotonic()
        advance(engine, lambda: alerts)
        assert (world.wave, "the source is" in alerts[0].message) == (None, True)
        assert world.clock.monotonic() - since_s <= 20


def test_every_state_can_be_reached_and_every_live_one_can_trip():
    assert set(MOVES) == set(State) == set().union(*MOVES.values())
    assert [state for state, moves in MOVES.items() if State.TRIPPED not in moves] == [State.ENDED]
