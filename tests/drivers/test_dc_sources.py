"""The drivers of the source meter and the bench supplies against their fakes."""

import sys

import pytest

from drivers import (
    DcLevel,
    Demand,
    InstrumentError,
    SafetyError,
    SetupError,
    SquareWave,
    SweepRequest,
)
from drivers.protocols import Metering, Sensing
from drivers.simulated.faults import Fault
from tests.drivers.lab import DC_ONLY

pytestmark = pytest.mark.wire

METER = "keithley-2400"
SUPPLIES = ["keysight-e36300", "rigol-dp800"]
LEVEL = DcLevel(10.0, 0.05, 11.0)


def objections(source, **asked):
    return list(source.objections(Demand((1,), SweepRequest(1, 1e5, 1, 51), **asked)))


@pytest.mark.parametrize("name", DC_ONLY)
class TestEach:
    def test_a_square_wave_is_refused(self, lab, name):
        source, wave = lab.connect("source", name), SquareWave(0, 12, 0.2)
        assert ["gives only DC" in text for text in objections(source, waves=(wave,))] == [True]
        with pytest.raises(SetupError, match="use a function generator"):
            source.start(wave)
        assert set(lab.fake(name).heard) <= {"*IDN?", "IDN?", "ADR 6"}

    @pytest.mark.parametrize("setting", ["VOLT", "CURR", "OVP"])
    def test_a_setting_that_does_not_read_back_keeps_the_output_off(self, lab, name, setting):
        lab.fake(name).deaf, delivered = {setting}, []
        lab.world.on_change = lambda world: delivered.append(world.wave)
        with pytest.raises(SetupError, match=r"so the output stays off|Cannot exceed"):
            lab.connect("source", name).hold(LEVEL)
        assert delivered == []

    def test_it_limits_while_charging_and_into_a_short(self, lab, name):
        lab.world.set_relays(stress=frozenset([1]))
        source = lab.connect("source", name)
        source.hold(LEVEL)
        assert source.is_limiting()
        lab.clock.sleep(60)
        assert not source.is_limiting()
        lab.world.faults.append(Fault(kind="short", position=1))
        lab.clock.sleep(1)
        assert source.is_limiting()

    def test_its_voltage_is_measured_and_not_the_one_set(self, lab, name):
        lab.world.set_relays(stress=frozenset([1]))
        source = lab.connect("source", name)
        assert isinstance(source, Sensing)
        source.hold(LEVEL)
        lab.clock.sleep(60)
        assert source.measure_voltage() == pytest.approx(10, abs=0.01)
        assert lab.fake(name).available_a() == 0.05
        lab.world.faults.append(Fault(kind="short", position=1))
        lab.clock.sleep(1)
        assert source.measure_voltage() == pytest.approx(5, abs=0.1)

    def test_more_current_than_it_has_becomes_all_that_it_has(self, lab, name):
        lab.connect("source", name).hold(DcLevel(10.0, 50.0, 11.0))
        assert (
            lab.fake(name).values["CURR"]
            == dict(zip(DC_ONLY, (1.05, 1.03, 3.2, 1.3, 1.3), strict=True))[name]
        )

    def test_a_garbled_state_is_not_taken_for_off(self, lab, name):
        source = lab.connect("source", name)
        lab.fake(name).faults.append("garbage")
        with pytest.raises(InstrumentError, match="unreadable"):
            source.stop()


@pytest.mark.parametrize("name", SUPPLIES)
class TestSupply:
    def test_its_protection_is_set_and_it_offers_no_leakage(self, lab, name):
        source, fake = lab.connect("source", name), lab.fake(name)
        source.hold(LEVEL)
        assert (fake.values, fake.protected) == ({"VOLT": 10, "CURR": 0.05, "OVP": 11}, True)
        assert not isinstance(source, Metering)

    def test_a_turned_knob_trips_it_and_only_a_person_clears_that(self, lab, name):
        source, fake = lab.connect("source", name), lab.fake(name)
        source.hold(LEVEL)
        fake.values["VOLT"] = 15.0
        fake.drive()
        source.stop()
        for call in (source.is_limiting, lambda: source.hold(LEVEL)):
            with pytest.raises(SafetyError, match="over-voltage protection has cut channel 2"):
                call()
        assert lab.world.wave is None

    def test_a_trip_as_it_comes_on_is_not_retried(self, lab, name):
        with pytest.raises(SafetyError, match="over-voltage protection"):
            lab.connect("source", name).hold(DcLevel(10.0, 0.05, 9.0))

    def test_it_gives_no_negative_volts(self, lab, name):
        (text,) = objections(lab.connect("source", name), levels=(DcLevel(-1.0, 0.1, 2.0),))
        assert "channel 2 gives 0 to" in text


class TestSourceMeter:
    @pytest.fixture
    def meter(self, lab):
        return lab.connect("source", METER)

    def test_it_resolves_leakage_and_can_then_carry_the_stress_again(self, lab, meter):
        lab.world.set_relays(stress=frozenset([2]))
        meter.hold(LEVEL)
        lab.clock.sleep(120)
        current = meter.measure_current()
        assert current.current_a == pytest.approx(lab.fake(METER).load_a(), rel=1e-3)
        assert 0 < 1000 * current.resolution_a < current.current_a < 1e-3
        assert lab.fake(METER).available_a() == 0.05

    def test_off_drains_even_after_a_crash_in_the_middle_of_a_reading(self, lab, meter):
        meter.hold(LEVEL)
        fake = lab.fake(METER)
        fake.range_a, fake.off_mode = 1.05e-6, "NORM"
        lab.connect("source", METER).stop()
        assert fake.drains

    @pytest.mark.parametrize("setting", ["SMOD", "SYST:RSEN OFF", "SOUR:FUNC VOLT", "ARM", "TRIG"])
    def test_a_dangerous_mode_that_stays_keeps_it_off(self, lab, meter, setting):
        lab.fake(METER).deaf = {setting}
        with pytest.raises(SetupError, match="so the output stays off"):
            meter.hold(LEVEL)

    def test_each_level_gets_the_tightest_clamp_and_the_current_of_its_range(self, lab, meter):
        for volts, limit_a, clamp_v in (
            (16, 1, 20),
            (63, 0.105, 80),
            (20, 1, 40),
            (200, 0.105, 210),
        ):
            meter.hold(DcLevel(volts, 1.0, 1.1 * volts))
            assert lab.fake(METER).values == {"VOLT": volts, "CURR": limit_a, "OVP": clamp_v}
            meter.hold(DcLevel(1.0, 1e-5, 1.1))

    def test_no_reading_is_made_up(self, lab, meter):
        for measure in (meter.measure_current, meter.measure_voltage):
            with pytest.raises(InstrumentError, match="output is off"):
                measure()
        meter.hold(LEVEL)
        lab.fake(METER).overflows = True
        with pytest.raises(InstrumentError, match="overflowed"):
            meter.measure_current()

    def test_a_reading_that_awaits_a_trigger_cannot_keep_the_output_on(self, lab):
        meter = lab.connect("source", METER, timeout_s=10)
        meter.hold(LEVEL)
        lab.fake(METER).awaits_trigger = True
        meter.stop()
        assert lab.world.wave is None

    @pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
    @pytest.mark.parametrize(
        ("setting", "ending"),
        [("lf", b"\n"), ("cr", b"\r"), ("cr-lf", b"\r\n"), ("lf-cr", b"\n\r")],
    )
    def test_lines_end_as_its_panel_says(self, lab, setting, ending):
        lab.fake(METER).ending = ending
        with lab.fake(METER).serial_port() as address:
            meter = lab.connect("source", METER, address=address, line_ending=setting)
            meter.hold(LEVEL)
            assert lab.world.wave.high_v == 10
            meter.close()

    def test_a_2401_ends_at_21_volts(self, lab):
        lab.fake(METER).identity = lab.fake(METER).identity.replace("2400", "2401")
        (text,) = objections(lab.connect("source", METER), levels=(DcLevel(25.0, 0.1, 27.0),))
        assert "at most 21 V" in text


def test_a_burst_cannot_guard_dc_and_one_left_running_is_ended(lab):
    bursting = lab.connect("source", "keysight-33220a", burst_s=60)
    assert ["Leave `burst_s` out" in text for text in objections(bursting, levels=(LEVEL,))] == [
        True
    ]
    bursting.start(SquareWave(0, 12, 0.2))
    source = lab.connect("source", "keysight-33220a")
    source.hold(LEVEL)
    lab.clock.sleep(3600)
    assert (source.is_on(), lab.world.wave.low_v) == (True, 10)
