"""One suite per role. Every built-in driver must pass it, the simulated one included."""

from dataclasses import replace

import numpy as np
import pytest

from drivers import (
    DcLevel,
    Demand,
    InstrumentError,
    SetupError,
    SquareWave,
    SweepRequest,
    SwitchState,
    registry,
    roles,
)
from drivers.protocols import Holding
from tests.drivers.lab import DC_ONLY, METERS

pytestmark = pytest.mark.wire

WAVE = SquareWave(0.0, 12.0, 0.2)
LEVEL = DcLevel(10.0, 0.5, 11.0)
SWEEP = SweepRequest(2, 100e3, 20.0, 23)
# Three points a decade, at a level that all LCR meters have.
METER_SWEEP = SweepRequest(2, 100e3, 100.0, 10, amplitude_v=0.1)
LARGEST_MOVE = {"hp-4284a": 0.03, "hameg-hm8118": 0.1, "tonghui-th2800": 0.1}  # to a fixed step
DRIVEN_BY_VOLTAGE_ONLY = METERS.keys() - {"keysight-e4980a", "hp-4284a"}
BUILT_IN = [(role, name) for role in roles.ROLES for name in registry.available(role)]
HOLDING = [
    n for n in registry.available("source") if issubclass(registry.load("source", n), Holding)
]
ASK = {
    "source": lambda source: source.is_on(),
    "daq": lambda daq: daq.capture([1], 1000.0, 10),
    "analyzer": lambda analyzer: analyzer.sweep(METER_SWEEP, lambda done: None),
    "switch": lambda switch: switch.state(),
    "chamber": lambda chamber: chamber.read(),
    "ripple": lambda ripple: ripple.read(),
}


def sweep_for(name):
    if name in DRIVEN_BY_VOLTAGE_ONLY:
        return METER_SWEEP
    return SWEEP


def each(role):
    return pytest.mark.parametrize("name", registry.available(role))


@pytest.mark.parametrize(("role", "name"), BUILT_IN)
def test_a_driver_names_itself_accepts_the_standard_campaign_and_closes(lab, role, name):
    driver = lab.build(role, name)
    driver.close()
    assert len(driver.connect()) > 10
    waves = () if name in DC_ONLY else (WAVE,)
    demand = Demand((1, 2, 3, 4), sweep_for(name), waves, 100.0, (25.0, 105.0), (LEVEL,))
    assert list(getattr(driver, "objections", lambda _: ())(demand)) == []
    driver.close()
    driver.close()
    with pytest.raises(InstrumentError):
        ASK[role](driver)


@pytest.mark.parametrize(
    "name", [name for name in registry.available("source") if name not in DC_ONLY]
)
class TestSource:
    def test_delivers_each_wave_until_stopped(self, lab, name):
        source = lab.connect("source", name)
        assert not source.is_on()
        for wave in (WAVE, WAVE, SquareWave(8, 10, 5), SquareWave(0, 1, 1), SquareWave(-6, -2, 1)):
            source.start(wave)
            assert source.is_on()
            assert lab.world.wave == wave
        for _ in range(2):
            source.stop()
            assert not source.is_on()
            assert lab.world.wave is None

    def test_the_stress_outlives_the_link(self, lab, name):
        first = lab.connect("source", name)
        first.start(WAVE)
        first.close()
        assert lab.connect("source", name).is_on()
        assert lab.world.wave == WAVE


@pytest.mark.parametrize("name", HOLDING)
class TestDcSource:
    def bus_v(self, lab):
        return lab.world.source_volts(np.linspace(0, 7, 50)).tolist()

    def test_holds_each_level_until_stopped(self, lab, name):
        source = lab.connect("source", name)
        for volts in (10.0, 10.0, 25.0, 1.0, 0.0, 6.3):
            source.hold(DcLevel(volts, 0.1, 1.1 * volts))
            assert (source.is_on(), source.is_limiting()) == (True, False)
            assert self.bus_v(lab) == pytest.approx([volts] * 50)
        for _ in range(2):
            source.stop()
            assert (source.is_on(), lab.world.wave) == (False, None)

    def test_the_level_outlives_the_link(self, lab, name):
        first = lab.connect("source", name)
        first.hold(LEVEL)
        first.close()
        assert lab.connect("source", name).is_on()
        assert self.bus_v(lab) == pytest.approx([10] * 50)


@pytest.mark.parametrize("name", [name for name in HOLDING if name != registry.SIMULATED])
def test_a_level_out_of_reach_is_said_before_and_refused_after(lab, name):
    source, level = lab.connect("source", name), DcLevel(900.0, 0.1, 990.0)
    (objection,) = source.objections(Demand((1,), SWEEP, levels=(level,)))
    assert "900 V" in objection
    with pytest.raises(SetupError, match="900 V"):
        source.hold(level)
    assert lab.world.wave is None


@each("daq")
class TestDaq:
    def test_gives_volts_at_the_circuit_on_the_real_time_axis(self, lab, name):
        world = lab.world
        world.set_relays(stress=frozenset([3]))
        world.set_wave(WAVE)
        capture = lab.connect("daq", name).capture([3, 1], 333.0, 800)
        assert capture.rate_hz != 333.0
        assert capture.rate_hz == pytest.approx(333.0, rel=1e-4)
        assert list(capture.positions) == [3, 1]
        part, seconds = world.capacitor(3), np.arange(800) / capture.rate_hz
        charging = 12 * -np.expm1(-seconds / (100 * part.capacitance_f))
        assert capture.source.volts == pytest.approx(np.full(800, 12.0), abs=0.01)
        assert capture.positions[3].volts == pytest.approx(charging, abs=0.03)
        assert capture.positions[1].volts == pytest.approx(np.zeros(800), abs=0.01)
        assert capture.source.step_v == pytest.approx(40 / 2**16)
        assert not capture.source.clipped

    @pytest.mark.parametrize("positions", [[], [2, 1]])
    def test_streams_each_block_as_it_comes(self, lab, name, positions):
        lab.world.set_wave(WAVE)
        seen = []

        def take(block):
            assert list(block.positions) == positions
            seen.append((lab.clock.monotonic(), block.source.volts.size, block.source.volts[-1]))

        lab.connect("daq", name).stream(positions, 100.0, 450, 200, take)
        expected = [(2, 200, 12), (4, 200, 0), (4.5, 50, 0)]
        assert np.array(seen) == pytest.approx(np.array(expected), abs=0.01)

    def test_a_cancelled_stream_leaves_it_ready(self, lab, name):
        daq = lab.connect("daq", name)
        with pytest.raises(ZeroDivisionError):
            daq.stream([1], 100.0, 1000, 100, lambda block: 1 / 0)
        assert lab.clock.monotonic() == pytest.approx(1)
        assert daq.capture([], 100.0, 1).source.volts.size == 1

    def test_flags_a_clipped_input(self, lab, name):
        lab.world.set_wave(SquareWave(0.0, 24.0, 0.2))
        capture = lab.connect("daq", name).capture([1], 1000.0, 100)
        assert (capture.source.clipped, capture.positions[1].clipped) == (True, False)


@each("analyzer")
class TestAnalyzer:
    @pytest.fixture
    def analyzer(self, lab, name):
        lab.world.set_relays(analyzer=frozenset([2]))
        lab.operator = lambda request: lab.save_sweep(f"p2_{len(lab.told)}.txt", SWEEP.frequency_hz)
        return lab.connect("analyzer", name)

    @pytest.mark.parametrize("mode", ["potentiostatic", "galvanostatic"])
    def test_measures_the_capacitor_in_time(self, lab, name, analyzer, mode):
        request, reports = replace(sweep_for(name), mode=mode), []
        analyzer.stop()
        if mode == "galvanostatic" and name in DRIVEN_BY_VOLTAGE_ONLY:
            with pytest.raises(SetupError, match="voltage only"):
                analyzer.sweep(request, reports.append)
            return
        spectrum = analyzer.sweep(request, reports.append)
        move = LARGEST_MOVE.get(name, 1e-3)
        assert spectrum.frequency_hz == pytest.approx(request.frequency_hz, rel=move)
        truth = lab.world.capacitor(2).impedance_ohm(spectrum.frequency_hz)
        assert spectrum.impedance_ohm == pytest.approx(truth, rel=0.006)
        assert spectrum.impedance_ohm[-1].imag < 0
        assert spectrum.flags == ()
        assert len(reports) > 2
        assert [0, *reports, 1] == sorted([0, *reports, 1])
        assert lab.clock.monotonic() <= analyzer.sweep_time_s(request) + 1e-6

    def test_a_cancelled_sweep_leaves_it_ready(self, name, analyzer):
        request = sweep_for(name)
        reports = [0]
        with pytest.raises(IndexError):
            analyzer.sweep(request, lambda done: reports.pop())
        assert analyzer.sweep(request, lambda done: None).frequency_hz.size == request.points


@each("switch")
class TestSwitch:
    def test_leaves_exactly_what_is_asked(self, lab, name):
        switch, world = lab.connect("switch", name), lab.world
        for positions in map(frozenset, ([1, 2, 4], [1, 2, 4], [2, 3], [])):
            switch.set_stress(positions)
            assert switch.state() == SwitchState(stress=positions)
            assert world.stress_relays == positions
        for position in (1, 1, 4, 2, None):
            switch.set_analyzer(position)
            assert switch.state() == SwitchState(analyzer=frozenset({position} - {None}))
            assert world.analyzer_relays == {position} - {None}

    def test_the_relays_outlive_the_link(self, lab, name):
        first = lab.connect("switch", name)
        first.set_stress(frozenset([1, 3]))
        first.close()
        assert lab.connect("switch", name).state().stress == lab.world.stress_relays == {1, 3}


@each("chamber")
class TestChamber:
    def test_reaches_its_set_point_and_drifts_back_when_stopped(self, lab, name):
        chamber = lab.connect("chamber", name)
        assert not chamber.read().running
        for setpoint_c in (45.5, 45.5, 21.0, 0.0, -12.5):
            chamber.set_temperature(setpoint_c)
            lab.clock.sleep(3600)
            state = chamber.read()
            assert (state.running, state.setpoint_c) == (True, setpoint_c)
            assert state.temperature_c == pytest.approx(setpoint_c, abs=0.35)
            assert state.humidity_pct == pytest.approx(lab.world.oven.humidity_pct, abs=0.6)
        chamber.stop()
        chamber.stop()
        lab.clock.sleep(10 * 3600)
        assert not chamber.read().running
        assert chamber.read().temperature_c == pytest.approx(25, abs=0.35)

    def test_the_heat_outlives_the_link(self, lab, name):
        first = lab.connect("chamber", name)
        first.set_temperature(40.0)
        first.close()
        state = lab.connect("chamber", name).read()
        assert (state.running, state.setpoint_c) == (True, 40.0)
