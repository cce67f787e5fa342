"""The switch mainframe's voltmeter, against a fake mainframe."""

import math

import pytest

from drivers import (
    DcLevel,
    Demand,
    InstrumentError,
    SafetyError,
    SetupError,
    SweepRequest,
    SwitchState,
    registry,
)
from drivers.addresses import addresses_of
from drivers.protocols import Scanning
from tests.drivers.fakes.generators import steady
from tests.drivers.fakes.scanner import ScanningMainframe
from tests.drivers.lab import FAKES

pytestmark = pytest.mark.wire

MAINFRAME = "keysight-34970a"
Options = registry.load("switch", MAINFRAME).Options


@pytest.fixture(autouse=True)
def fake(lab, monkeypatch):
    monkeypatch.setitem(FAKES, MAINFRAME, ScanningMainframe)
    return lab.fake(MAINFRAME)


def objections(switch, volts=10.0, positions=(1, 2, 3, 4)):
    level = DcLevel(volts, 0.1, 1.1 * volts)
    return list(switch.objections(Demand(positions, SweepRequest(1, 1e5, 1, 51), levels=(level,))))


def test_it_reads_the_parts_and_moves_no_relay(lab):
    switch = lab.connect("switch", MAINFRAME)
    assert isinstance(switch, Scanning)
    assert objections(switch) == []
    lab.world.set_wave(steady(10.0))
    for stressed in ({1}, {1, 3}):
        switch.set_stress(frozenset(stressed))
        lab.clock.sleep(60)
        expected = {position: 10 * (position in stressed) for position in (1, 2, 3)}
        assert switch.read_voltages([3, 1, 2]) == pytest.approx(expected, abs=0.05)
        assert switch.state() == SwitchState(stress=frozenset(stressed))
    assert switch.read_voltages([]) == {}


def test_each_position_gets_its_own_channel_and_divider_in_any_order(lab, fake):
    fake.volts_at = {120: 4.5, 103: -0.2, 107: 301.0, 101: -400.0}
    wiring = {"scan_channels": [120, 103, 107, 101], "scan_dividers": [100, 10, 1, 1]}
    voltages = lab.connect("switch", MAINFRAME, **wiring).read_voltages([1, 2, 3, 4])
    assert voltages == {1: 450, 2: -2, 3: math.inf, 4: math.inf}


def test_77_positions_are_scanned_well_within_the_timeout(lab, fake):
    channels = [*range(101, 141), *range(201, 238)]
    fake.modules = {1: "34908A", 2: "34908A", 3: "34903A"}
    fake.volts_at = {channel: position / 10 for position, channel in enumerate(channels, 1)}
    wiring = {"scan_channels": channels, "analyzer_channels": [311], "scan_dividers": 10}
    positions = tuple(range(1, 78))
    switch = lab.connect("switch", MAINFRAME, timeout_s=30, **wiring)
    assert switch.read_voltages(positions) == pytest.approx({each: each for each in positions})
    assert max(map(len, fake.heard)) < 128
    assert not any("timeout_s" in text for text in objections(switch, positions=positions))
    hasty = lab.connect("switch", MAINFRAME, timeout_s=10, **wiring)
    assert "`timeout_s` to at least 24 s" in objections(hasty, positions=positions)[-1]


def test_450_volts_need_a_divider(lab):
    (objection,) = objections(lab.connect("switch", MAINFRAME, scan_dividers=1.6), 450.0)
    assert "divider of at least 1.65" in objection
    assert objections(lab.connect("switch", MAINFRAME, scan_dividers=1.65), 450.0) == []


def test_a_position_with_no_channel_is_said_before_and_refused_after(lab):
    switch = lab.connect("switch", MAINFRAME, scan_channels=[101, 102, 103])
    (objection,) = objections(switch)
    assert "lists 3 positions, and position 4" in objection
    with pytest.raises(SetupError, match="position 4"):
        switch.read_voltages([4])


def test_a_voltmeter_that_is_off_is_said_before_and_refused_after(lab, fake):
    fake.has_voltmeter = False
    switch = lab.connect("switch", MAINFRAME)
    assert ["voltmeter is off" in text for text in objections(switch)] == [True]
    with pytest.raises(SetupError, match="DMM not installed"):
        switch.read_voltages([1])


def test_readings_of_other_channels_are_not_taken(lab, fake):
    def skip_to_another_channel(channel):
        fake.scan_list[1] = 104
        return 0.0

    fake._volts = skip_to_another_channel
    with pytest.raises(InstrumentError, match="unreadable"):
        lab.connect("switch", MAINFRAME).read_voltages([1, 2])


def test_a_relay_that_moves_during_a_scan_trips_the_bench(lab, fake):
    def drop_the_relays(channel):
        fake.closed.clear()
        return 0.0

    switch = lab.connect("switch", MAINFRAME)
    switch.set_stress(frozenset([2]))
    fake._volts = drop_the_relays
    with pytest.raises(SafetyError, match="relay 302 moved during a scan"):
        switch.read_voltages([1])


@pytest.mark.parametrize(
    ("module", "wiring", "cause"),
    [
        ("34903A", {}, "34903A in slot 1 cannot scan channel 101"),
        ("34901A", {"scan_channels": [121]}, "cannot scan channel 121"),
        ("0", {}, "slot 1 is empty"),
        ("34908A", {"scan_channels": [], "stress_channels": [101]}, "only for `scan_channels`"),
    ],
)
def test_channels_that_the_module_cannot_scan(lab, fake, module, wiring, cause):
    fake.modules[1] = module
    with pytest.raises(SetupError, match=cause):
        lab.connect("switch", MAINFRAME, **wiring)


@pytest.mark.parametrize(
    ("wiring", "cause"),
    [
        ({"scan_channels": [310]}, "would open the relays in slot 3"),
        ({"scan_channels": [101, 101]}, "channel 101 is listed twice"),
        ({"scan_dividers": [10, 10]}, "one ratio, or one for each"),
        ({"scan_dividers": []}, "one ratio, or one for each"),
        ({"scan_dividers": 0.01}, "greater than or equal to 1"),
    ],
)
def test_settings_that_cannot_work(lab, wiring, cause):
    with pytest.raises(ValueError, match=cause):
        lab.build("switch", MAINFRAME, **wiring)


def test_one_that_scans_says_so_and_takes_the_whole_mainframe(tmp_path):
    plain = {"address": "GPIB0::9::INSTR", "analyzer_channels": [201]}
    scanning = Options(scan_channels=[101], **plain)
    assert (Options(**plain).scans, scanning.scans) == (False, True)
    assert [each.steps for each in addresses_of(MAINFRAME, scanning, tmp_path)] == [("gpib 0 9",)]
