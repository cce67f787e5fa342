"""Whole campaigns on the real drivers, with faults on the wire."""

import json

import pytest

from bench.errors import InputError
from bench.runner.start import open_engine
from drivers._visa.generators import driver as generators
from drivers.simulated.faults import Fault
from tests.support import DC, advance, column, rows, write_campaign

pytestmark = pytest.mark.wire

DB = "wire.db"
# A fault that starves a read costs half of this in real time; a spurious one is only retried.
QUICK = {"timeout_s": 3}


def eos(lab, hours=0.3, **changes):
    phase = {"kind": "electrical", "duration_h": hours, "high_v": 12}
    timing = {"schedule": {"every_h": hours / 2}, "capture": {"every_h": hours / 6}}
    return write_campaign(lab.folder, phases=[phase], **timing | changes)


def run(lab, campaign, bench, *steps):
    """Each step is (aging hours, what happens then). None in place of that is a crash."""
    with open_engine(campaign, bench, DB, clock=lab.clock) as engine:
        for at_h, happen in steps:
            advance(engine, until=lambda h=at_h: engine.journal.progress.aging_h >= h)
            if happen is None:
                return
            happen()
        advance(engine)


def assert_finished_and_true(lab, hours):
    world = lab.world
    assert rows(DB, "SELECT state, simulated FROM campaigns") == [("finished", 0)]
    assert column(DB, "SELECT message FROM events WHERE level = 'error'") == []
    assert (world.wave, world.oven.running) == (None, False)
    assert world.stress_relays == world.analyzer_relays == set()
    readings = rows(DB, "SELECT unit, aging_h, capacitance_f, esr_ohm, quality FROM readings")
    assert sorted(row[1] for row in readings) == pytest.approx(
        sorted([0, hours / 2, hours] * 2), abs=0.003
    )
    for unit, _, farads, ohms, quality in readings:
        part = world.capacitor(int(unit[1]))
        assert farads == pytest.approx(part.capacitance_f, rel=0.002)
        assert ohms == pytest.approx(part.esr_ohm, rel=0.01)
        assert quality == "good"


@pytest.mark.thorough
def test_electrical_overstress_through_a_late_reply_a_drop_and_a_daq_error(lab):
    generator, switch, dll = map(lab.fake, ("keysight-33220a", "keysight-34970a", "biologic-sp150"))
    bench = lab.write_bench(
        source=lab.table("keysight-33220a", burst_s=120, **QUICK),
        switch=lab.table("keysight-34970a", **QUICK),
        daq="ni-daqmx",
        analyzer="biologic-sp150",
    )
    run(
        lab,
        eos(lab),
        bench,
        (0.03, lambda: generator.faults.append("late")),
        (0.06, lambda: lab.ni.faults.append(-200279)),
        (0.12, lambda: switch.faults.append("drop")),
        (0.13, lambda: dll.faults.update(BL_GetData=[-200])),
    )
    assert generator.faults == switch.faults == lab.ni.faults == dll.faults["BL_GetData"] == []
    assert min(generator.connections, switch.connections) >= 2
    assert_finished_and_true(lab, 0.3)
    assert lab.world.capacitor(1).wear.stress_h == pytest.approx(0.3, abs=0.003)
    charged = column(DB, "SELECT capacitance_f FROM transients WHERE unit = 'C1'")
    assert charged == pytest.approx([lab.world.capacitor(1).capacitance_f] * 6, rel=0.005)


@pytest.mark.parametrize(
    ("chamber", "analyzer"), [("watlow-f4t", "biologic-sp150"), ("espec", "keysight-e4980a")]
)
@pytest.mark.thorough
def test_thermal_overstress_through_a_late_reply_a_drop_and_a_daq_error(lab, chamber, analyzer):
    oven = lab.fake(chamber)
    bench = lab.write_bench(
        chamber=lab.table(chamber, **QUICK),
        analyzer=analyzer,
        switch="ni-lines",
        daq="ni-daqmx",
        safety={"watch_every_s": 300},
    )
    phase = {"kind": "thermal", "duration_h": 2, "temperature_c": 105}
    sweep = {"stop_hz": 20, "points": 21}
    campaign = write_campaign(lab.folder, phases=[phase], schedule={"every_h": 1}, sweep=sweep)
    run(
        lab,
        campaign,
        bench,
        (0.3, lambda: oven.faults.append("late")),
        (0.6, lambda: lab.ni.faults.append(-88705)),
        (1.4, lambda: oven.faults.append("drop")),
    )
    assert oven.faults == lab.ni.faults == []
    assert (oven.connections >= 3, lab.ni.resets) == (True, 1)
    assert_finished_and_true(lab, 2)
    assert column(DB, "SELECT max(temperature_c) FROM climate") == [105]


@pytest.mark.parametrize("analyzer", ["hameg-hm8118", "scpi-lcr"])
@pytest.mark.thorough
def test_an_lcr_meter_serves_a_campaign_through_a_garbled_reply(lab, analyzer):
    meter = lab.fake(analyzer)
    bench = lab.write_bench(
        chamber="espec",
        analyzer=lab.table(analyzer, **QUICK),
        switch="ni-lines",
        daq="ni-daqmx",
        safety={"watch_every_s": 300},
    )
    phase = {"kind": "thermal", "duration_h": 2, "temperature_c": 105}
    sweep = {"stop_hz": 20, "points": 21, "amplitude_v": 0.5}
    campaign = write_campaign(lab.folder, phases=[phase], schedule={"every_h": 1}, sweep=sweep)
    run(lab, campaign, bench, (0.3, lambda: meter.faults.append("garbage")))
    assert (meter.faults, meter.connections > 1) == ([], True)
    assert_finished_and_true(lab, 2)


@pytest.mark.parametrize(("burst", "kind"), [({}, "unobserved"), ({"burst_s": 120}, "uncertain")])
def test_after_a_crash_the_hours_follow_what_the_generator_did(lab, burst, kind):
    bench = lab.write_bench(
        source=lab.table("keysight-33500b", **burst),
        switch="ni-lines",
        daq="ni-daqmx",
        analyzer="biologic-sp150",
        safety={"watch_every_s": 30},
    )
    campaign = eos(lab, 0.2)
    run(lab, campaign, bench, (0.02, None))
    lab.clock.sleep(200)
    assert (lab.world.wave is None) == bool(burst)
    run(lab, campaign, bench)
    assert kind in column(DB, "SELECT kind FROM events")
    assert_finished_and_true(lab, 0.2)
    assert 0.197 < lab.world.capacitor(1).wear.stress_h < 0.203 + burst.get("burst_s", 0) / 3600


@pytest.mark.parametrize(
    ("source", "switch", "method"),
    [
        ("keithley-2400", "keysight-34970a", "source meter"),
        ("keysight-e36300", "keysight-34970a", "fall"),
    ],
)
@pytest.mark.thorough
def test_a_dc_campaign_with_leakage_through_garbage_and_a_crash(lab, source, switch, method):
    heat = {"temperature_c": 45} if method == "source meter" else {}
    bench = lab.write_bench(
        source=lab.table(source, **QUICK),
        switch=switch,
        daq="ni-daqmx",
        analyzer="biologic-sp150",
        chamber="watlow-f4t" if heat else None,
        safety={"watch_every_s": 60},
    )
    campaign = write_campaign(
        lab.folder,
        phases=[DC | heat | {"duration_h": 0.1}],
        schedule={"every_h": 0.05},
        sweep={"points": 21},
        thermal={"settle_s": 900, "rest_s": 0},
        preparation={"recovery_h": 0.02},
        acceptance={"leakage_a": "220 uA", "leakage_after_s": 60},
    )
    lab.world.faults.append(Fault(kind="leaky", position=2))
    fake = lab.fake(source)
    run(lab, campaign, bench, (0.01, lambda: fake.faults.append("garbage")), (0.06, None))
    run(lab, campaign, bench)
    assert_finished_and_true(lab, 0.1)
    query = "SELECT leakage_a, detail FROM unit_readings WHERE unit = ? AND superseded_at IS NULL"
    pairs = zip(rows(DB, query, "C1"), rows(DB, query, "C2"), strict=True)
    for (sound_a, _), (leaky_a, detail) in pairs:
        assert json.loads(detail)["leakage"]["method"] == method
        assert 20e-6 < sound_a < 200e-6
        assert leaky_a - sound_a == pytest.approx(1e-3, rel=0.1)


def test_a_source_with_no_hold_is_refused_for_dc_alone(lab, monkeypatch):
    older = type("Older", (generators.SiglentSDG,), {"hold": None, "is_limiting": None})
    monkeypatch.setattr(generators, "SiglentSDG", older)
    bench = lab.write_bench(
        source="siglent-sdg", switch="ni-lines", daq="ni-daqmx", analyzer="biologic-sp150"
    )
    with pytest.raises(InputError, match="cannot give the DC"):
        run(lab, write_campaign(lab.folder, phases=[DC]), bench)
    run(lab, eos(lab, 0.02), bench)
    assert_finished_and_true(lab, 0.02)


def test_a_supply_that_cuts_its_output_trips_the_bench(lab):
    supply = lab.fake("rigol-dp800")
    bench = lab.write_bench(
        source="rigol-dp800", switch="ni-lines", daq="ni-daqmx", analyzer="biologic-sp150"
    )
    with open_engine(write_campaign(lab.folder, phases=[DC]), bench, DB, clock=lab.clock) as engine:
        advance(engine, until=lambda: engine.journal.progress.aging_h > 0.005)
        assert supply.values == {"VOLT": 10, "CURR": 0.3, "OVP": 11}
        supply.tripped = True
        supply.drive()
        advance(engine, until=lambda: engine.journal.progress.trip, wakes=50)
        assert "over-voltage protection" in engine.journal.progress.trip


def test_a_wrong_gain_trips_at_the_first_sample(lab):
    source = lab.table("siglent-sdg", gain=3)
    bench = lab.write_bench(
        source=source, switch="ni-lines", daq="ni-daqmx", analyzer="biologic-sp150"
    )
    with open_engine(eos(lab), bench, DB, clock=lab.clock) as engine:
        advance(engine, until=lambda: engine.journal.progress.trip)
        assert "over-voltage: the source shows" in engine.journal.progress.trip
    assert lab.world.wave is None
    assert lab.world.capacitor(1).wear.stress_h < 15 / 3600


def test_an_operator_and_a_watched_folder(lab):
    bench = lab.write_bench(
        source="rigol-dg1000z", switch="ni-lines", daq="ni-daqmx", analyzer="watched-folder"
    )

    def operator():
        for position in lab.world.analyzer_relays - operator.seen:
            name = f"p{position}_{lab.clock.monotonic():.0f}.txt"
            lab.clock.set_alarm("save", 30, lambda n=name: lab.save_sweep(n, hz))
        operator.seen = lab.world.analyzer_relays

    operator.seen, hz = frozenset(), [10 ** (5 - n / 6) for n in range(31)]
    lab.world.on_change = lambda world: operator()
    run(lab, eos(lab, 0.02), bench)
    assert_finished_and_true(lab, 0.02)
    asked = column(DB, "SELECT message FROM events WHERE kind = 'operator_needed'")
    assert [text[:10] for text in asked] == ["Position 1", "Position 2"] * 3
