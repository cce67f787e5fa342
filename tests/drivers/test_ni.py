"""The NI drivers, for captures and for relays, against a fake DAQmx service."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nidaqmx.errors import DaqNotFoundError
from nidaqmx.utils import unflatten_channel_string

from drivers import Demand, InstrumentError, SafetyError, SetupError, SquareWave, SweepRequest
from drivers._ni.runtime import expand_names
from prognostics.transient import fit_transient

pytestmark = pytest.mark.wire


def demand(positions=(1, 2), rate_hz=100.0):
    return Demand(positions, SweepRequest(1, 1e5, 1, 51), (SquareWave(0, 12, 0.2),), rate_hz)


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["ai", "port0/line", "dev2/ai"]), st.integers(0, 40), st.integers(0, 40)
        ),
        min_size=1,
        max_size=4,
    )
)
def test_names_expand_as_nidaqmx_expands_them(ranges):
    text = ", ".join(f"{stem}{first}:{last}" for stem, first, last in ranges)
    assert expand_names(text) == unflatten_channel_string(text)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"channels": "ai0:3"}, "ai0 is listed twice"),
        ({"channels": "ai1-4x"}, "is not a name"),
        ({"channels": [1, 2]}, "expected names"),
        ({"dividers": [2, 2]}, "one ratio for all, or 4"),
    ],
)
def test_bad_channel_settings_are_refused(lab, options, cause):
    with pytest.raises(ValueError, match=cause):
        lab.build("daq", "ni-daqmx", **options)


@pytest.mark.parametrize(
    ("code", "kind", "resets"),
    [
        *((code, InstrumentError, 0) for code in (-200279, -200361, -200010, -200284, -50103)),
        *((code, InstrumentError, 1) for code in (-88705, -201003, -200045, -88709, -50405)),
        *((code, SetupError, 0) for code in (-200220, -200170, -200077, -200081)),
        *((code, SafetyError, 0) for code in (-200678, -200712, -201478, -201434)),
    ],
)
def test_errors_are_sorted_and_leave_no_task_behind(lab, code, kind, resets):
    daq = lab.connect("daq", "ni-daqmx")
    lab.ni.faults.append(code)
    with pytest.raises(kind, match=f"NI error {code}") as failure:
        daq.capture([1], 1000.0, 10)
    assert isinstance(failure.value, SetupError) == (kind is SetupError)
    assert (lab.ni.resets, lab.ni.tasks) == (resets, {})
    assert daq.capture([1], 1000.0, 10).source.volts.size == 10


def test_each_channel_has_its_own_divider(lab):
    lab.ni.dividers |= {"Dev1/ai0": 3.0, "Dev1/ai2": 5.0}
    for position in (1, 2):
        lab.world.capacitor(position).wear.volts = 12.0
    lab.world.set_wave(SquareWave(0, 24, 0.2))
    options = {"source_divider": 3, "dividers": [2, 5, 2, 2], "convert_rate_hz": "10 kHz"}
    capture = lab.connect("daq", "ni-daqmx", **options).capture([2, 1], 1000.0, 10)
    traces = (capture.source, *capture.positions.values())
    assert [trace.volts.mean() for trace in traces] == pytest.approx([24, 12, 12], abs=0.01)
    assert [trace.step_v * 2**16 / 20 for trace in traces] == pytest.approx([3, 5, 2])
    assert lab.ni.convert_hz == 10e3


def test_a_long_capture_passes_the_default_time_out_and_message_size(lab):
    capture = lab.connect("daq", "ni-daqmx").capture([1, 2], 2000.0, 180_000)
    assert capture.positions[2].volts.size == 180_000


class TestRaisedRate:
    @pytest.fixture
    def daq(self, lab):
        lab.ni.delta_sigma = True
        lab.world.set_relays(stress=frozenset([1]))
        lab.world.set_wave(SquareWave(0, 12, 0.2, 0.3))
        return lab.connect("daq", "ni-daqmx")

    @pytest.mark.parametrize("rate_hz", [8.0, 100.0, 1000.0, 1500.0])
    def test_the_samples_still_span_the_time_asked_for(self, lab, daq, rate_hz):
        capture = daq.capture([1], rate_hz, round(10 * rate_hz))
        assert lab.clock.monotonic() == pytest.approx(10, abs=0.001)
        assert (capture.rate_hz, capture.source.volts.size) == (rate_hz, 10 * rate_hz)
        assert capture.source.volts.mean() == pytest.approx(0.3 * 12, abs=0.003)
        assert capture.source.volts[: round(1.5 * rate_hz) - 1] == pytest.approx(12, abs=0.01)

    @pytest.mark.parametrize("rate_hz", [100.0, 1000.0])
    def test_averaging_keeps_the_time_constant(self, lab, daq, rate_hz):
        capture = daq.capture([1], rate_hz, round(10 * rate_hz))
        fit = fit_transient(capture.source.volts, capture.positions[1].volts, rate_hz, 100.0)
        assert fit.capacitance_f == pytest.approx(lab.world.capacitor(1).capacitance_f, rel=0.005)

    def test_averaging_hides_no_clipping(self, lab, daq):
        lab.world.set_wave(SquareWave(0, 24, 200, 0.2))
        source = daq.capture([], 10.0, 5).source
        assert (source.volts.max() < 6, source.clipped) == (True, True)

    def test_a_slow_capture_needs_no_buffer_for_all_of_it(self, lab, daq):
        assert daq.capture([], 0.2, 260).source.volts == pytest.approx(3.6, abs=0.01)
        assert (lab.clock.monotonic(), lab.ni.starts) == (pytest.approx(1300, abs=0.01), 1)

    def test_the_blocks_of_a_stream_join_without_a_seam(self, lab, daq):
        blocks = []
        daq.stream([1], 700.0, 1000, 37, blocks.append)
        volts = np.concatenate([block.positions[1].volts for block in blocks])
        seconds = (np.arange(1000) + 0.5) / 700 - 0.5 / 1613
        charging = 12 * -np.expm1(-seconds / (100 * lab.world.capacitor(1).capacitance_f))
        assert (volts, lab.ni.starts) == (pytest.approx(charging, abs=0.03), 1)


@pytest.mark.parametrize(
    ("options", "asked", "remedy"),
    [
        ({"dividers": [2, 1, 2, 2]}, demand(), "would clip ai2. Fit dividers of at least 1.32"),
        ({}, demand(rate_hz=100e3), "3 channels can be sampled at 83333 Hz"),
        ({"convert_rate_hz": 150}, demand(), "sampled at 50 Hz"),
        ({}, demand(positions=(5,)), "position 5 is needed"),
    ],
)
def test_limits(lab, options, asked, remedy):
    (objection,) = lab.connect("daq", "ni-daqmx", **options).objections(asked)
    assert remedy in objection


def test_a_wrong_device_and_a_lost_server_are_told_apart(lab):
    with pytest.raises(SetupError, match="NI MAX"):
        lab.connect("daq", "ni-daqmx", device="Dev2")
    daq = lab.connect("daq", "ni-daqmx")
    lab.ni.shut_down()
    with pytest.raises(InstrumentError, match="does not answer"):
        daq.capture([1], 1000.0, 10)


def test_a_missing_runtime_is_said_plainly(lab, monkeypatch):
    def absent(*arguments):
        raise DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr("nidaqmx.utils._select_interpreter", absent)
    with pytest.raises(SetupError, match="DAQmx driver is not on this PC"):
        lab.connect("daq", "ni-daqmx", server=None)


@pytest.mark.parametrize("active_low", [False, True])
class TestWatchdog:
    @pytest.fixture
    def connect(self, lab, active_low):
        lab.ni.active_low = active_low
        lab.ni.levels = dict.fromkeys(lab.ni.levels, active_low)
        return lambda: lab.connect("switch", "ni-lines", watchdog_s=30, active_low=active_low)

    def test_fed_it_holds_and_starved_it_trips_once(self, lab, connect):
        switch = connect()
        switch.set_stress(frozenset([1, 2]))
        for _ in range(5):
            lab.clock.sleep(25)
            switch.keep_alive()
        assert lab.world.stress_relays == {1, 2}
        lab.clock.sleep(31)
        assert lab.world.stress_relays == switch.state().stress == set()
        with pytest.raises(SafetyError, match="watchdog opened the relays"):
            switch.keep_alive()
        assert lab.world.stress_relays == set()
        switch.set_analyzer(1)
        assert lab.world.analyzer_relays == {1}

    def test_an_idle_bench_cannot_trip_it(self, lab, connect):
        switch = connect()
        switch.set_analyzer(1)
        switch.set_analyzer(None)
        lab.clock.sleep(3600)
        switch.keep_alive()
        assert lab.ni.expired_levels is None

    def test_a_new_driver_guards_the_relays_that_it_finds_closed(self, lab, connect):
        first = connect()
        first.set_stress(frozenset([3]))
        first.close()
        connect().keep_alive()
        assert lab.world.stress_relays == {3}
        lab.clock.sleep(31)
        assert lab.world.stress_relays == set()

    @pytest.mark.parametrize("inherited", [False, True])
    def test_relays_open_though_it_has_failed_and_none_closes(self, lab, connect, inherited):
        switch = connect()
        switch.set_stress(frozenset([1, 2]))
        if inherited:
            switch.close()
            switch = connect()
        lab.ni.watchdog_fault = -50103
        for positions in ({1}, set()):
            switch.set_stress(frozenset(positions))
            assert lab.world.stress_relays == positions
        with pytest.raises(InstrumentError, match="-50103"):
            switch.set_analyzer(1)
        assert lab.world.analyzer_relays == set()

    def test_after_a_crash_the_bench_starts_again_from_open_relays(self, lab, connect):
        crashed = connect()
        crashed.set_stress(frozenset([1]))
        lab.clock.sleep(31)
        crashed.close()
        connect().set_analyzer(1)
        assert (lab.world.stress_relays, lab.world.analyzer_relays) == (set(), {1})
        lab.clock.sleep(31)
        assert lab.world.analyzer_relays == set()


def test_a_device_with_no_watchdog_works_and_says_so_once(lab):
    lab.ni.has_watchdog = False
    switch = lab.connect("switch", "ni-lines", watchdog_s=30)
    assert list(switch.objections(demand())) == []
    switch.set_analyzer(1)
    switch.set_analyzer(2)
    assert lab.world.analyzer_relays == {2}
    assert ["no watchdog" in request for request in lab.told] == [True]


@pytest.mark.parametrize(("chassis", "longest_s"), [(False, 34), (True, 107)])
def test_the_device_says_how_long_its_watchdog_can_wait(lab, chassis, longest_s):
    lab.ni.chassis = chassis
    too_long = lab.connect("switch", "ni-lines", watchdog_s=longest_s + 1)
    (objection,) = too_long.objections(demand())
    assert "Lower `watchdog_s`" in objection
    with pytest.raises(SetupError, match="Lower `watchdog_s`"):
        too_long.set_analyzer(1)
    assert lab.world.analyzer_relays == set()

    switch = lab.connect("switch", "ni-lines", watchdog_s=longest_s)
    assert list(switch.objections(demand())) == []
    assert lab.clock.alarms == {}
    switch.set_analyzer(1)
    assert list(switch.objections(demand())) == []
    lab.clock.sleep(longest_s + 1)
    assert lab.world.analyzer_relays == set()


class TestExpiredChassis:
    @pytest.fixture
    def switch(self, lab):
        lab.ni.chassis = True
        switch = lab.connect("switch", "ni-lines", watchdog_s=60)
        switch.set_stress(frozenset([1, 2]))
        lab.clock.sleep(61)
        return switch

    def test_it_trips_once_and_making_it_safe_resets_it(self, lab, switch):
        daq = lab.connect("daq", "ni-daqmx")
        with pytest.raises(SafetyError, match="watchdog has expired"):
            daq.capture([1], 1000.0, 10)
        with pytest.raises(SafetyError, match="watchdog opened the relays"):
            switch.keep_alive()
        switch.keep_alive()
        assert switch.state().stress == set()
        assert lab.ni.resets == 0  # the source may still be on

        switch.set_stress(frozenset())
        assert lab.ni.resets == 1
        assert daq.capture([1], 1000.0, 10).source.volts.size == 10
        switch.set_analyzer(1)
        switch.keep_alive()
        assert lab.world.analyzer_relays == {1}
        lab.clock.sleep(61)
        assert lab.world.analyzer_relays == set()

    def test_a_reset_does_not_hide_the_trip(self, lab, switch):
        switch.set_stress(frozenset())
        with pytest.raises(SafetyError, match="watchdog opened the relays"):
            switch.set_stress(frozenset([1]))
        assert lab.world.stress_relays == set()
        switch.set_stress(frozenset([1]))
        assert lab.world.stress_relays == {1}

    def test_after_a_crash_asking_changes_nothing_and_switching_resets_it(self, lab, switch):
        switch.close()
        switch = lab.connect("switch", "ni-lines", watchdog_s=60)
        switch.keep_alive()
        assert list(switch.objections(demand())) == []
        assert switch.state().stress == set()
        assert lab.ni.resets == 0
        switch.set_analyzer(1)
        assert (lab.world.stress_relays, lab.world.analyzer_relays) == (set(), {1})
