"""The switches' drivers against their fakes: the order of moves, and stuck relays."""

import sys
import tomllib

import pytest

from bench.resources import CONFIG
from drivers import SafetyError, SetupError, SwitchState

pytestmark = pytest.mark.wire

MAINFRAME = "keysight-34970a"
KEYS = ("stress_channels", "analyzer_channels")


@pytest.mark.parametrize("name", [MAINFRAME, "ni-lines"])
def test_the_two_sides_never_meet(lab, name):
    switch = lab.connect("switch", name)
    switch.set_stress(frozenset([1]))
    with pytest.raises(SafetyError, match="stress relay of position 1 is closed"):
        switch.set_analyzer(1)
    switch.set_stress(frozenset())
    switch.set_analyzer(2)
    with pytest.raises(SafetyError, match="analyzer relay of position 2 is closed"):
        switch.set_stress(frozenset([2]))
    with pytest.raises(SetupError, match="lists 4 positions, and position 5"):
        switch.set_analyzer(5)


def test_force_and_sense_close_together(lab):
    lab.connect("switch", MAINFRAME).set_analyzer(3)
    assert lab.fake(MAINFRAME).closed == {103, 203}


def test_nothing_closes_while_one_pole_is_stuck_closed(lab):
    switch = lab.connect("switch", MAINFRAME)
    switch.set_analyzer(1)
    lab.fake(MAINFRAME).stuck = {201}
    with pytest.raises(SafetyError, match="analyzer relay of position 1 is stuck closed"):
        switch.set_analyzer(2)
    switch.set_analyzer(None)
    assert switch.state() == SwitchState(analyzer=frozenset([1]))


def test_a_sense_relay_that_stays_open_is_not_measured_through(lab):
    lab.fake(MAINFRAME).stuck = {202}
    with pytest.raises(SafetyError, match="position 2 is stuck open"):
        lab.connect("switch", MAINFRAME).set_analyzer(2)


class TestChannelsThatNoPositionLists:
    """Position 4 is wired, but the bench file lists only three."""

    @pytest.fixture
    def switch(self, lab):
        three = {key: lab.options(MAINFRAME)[key][:3] for key in KEYS}
        return lab.connect("switch", MAINFRAME, **three)

    @pytest.mark.parametrize(("position", "closed"), [(None, set()), (1, {101, 201})])
    def test_those_on_a_common_are_opened_first(self, lab, switch, position, closed):
        fake = lab.fake(MAINFRAME)
        fake.closed, fake.scanning = {104, 204, 120, 320}, False
        switch.set_analyzer(position)
        assert fake.closed == closed | {320}  # the lab's own use of a spare actuator

    def test_nothing_closes_while_one_is_stuck(self, lab, switch):
        fake = lab.fake(MAINFRAME)
        fake.closed, fake.stuck = {104}, {104}
        for close in (lambda: switch.set_analyzer(1), lambda: switch.set_stress(frozenset([1]))):
            with pytest.raises(SafetyError, match="relay 104, which no position lists, is stuck"):
                close()
        assert fake.closed == {104}

    def test_a_module_left_in_4_wire_mode_is_found(self, lab, switch):
        lab.fake(MAINFRAME).four_wire = True
        with pytest.raises(SafetyError, match=r"relay 111.*4-wire mode"):
            switch.set_analyzer(1)


@pytest.mark.parametrize(
    ("modules", "stress", "analyzer", "cause"),
    [
        ({2: "0"}, [301], [[101, 201]], "slot 2 is empty"),
        ({2: "34907A"}, [301], [[101, 201]], "slot 2 holds a 34907A"),
        ({2: "34902A"}, [301], [[117, 217]], "34902A in slot 2 cannot switch channel 217"),
        ({}, [301], [[121, 201]], "cannot switch channel 121"),
        ({}, [110], [[101, 201]], "could join the source to the analyzer"),
        ({}, [301], [[101, 111]], "position 1 would be measured with 2 wires"),
        ({}, [301], [[101, 201], 102], "position 2 would be measured with 2 wires"),
        ({1: "34904A"}, [301], [111], "2 wires"),
    ],
)
def test_channels_that_the_modules_cannot_serve(lab, modules, stress, analyzer, cause):
    lab.fake(MAINFRAME).modules |= modules
    with pytest.raises(SetupError, match=cause):
        lab.connect("switch", MAINFRAME, stress_channels=stress, analyzer_channels=analyzer)
    assert not any(command.startswith("ROUT") for command in lab.fake(MAINFRAME).heard)


@pytest.mark.parametrize("channels", [[111, 121], [201, 311, 312], [311]])
def test_a_daq970a_with_a_matrix_a_multiplexer_and_an_actuator(lab, channels):
    fake = lab.fake(MAINFRAME)
    fake.identity = "Keysight Technologies,DAQ970A,MY58000001,A.03.01"
    fake.modules = {1: "DAQM904A", 2: "DAQM901A", 3: "DAQM903A"}
    lab.connect("switch", MAINFRAME, analyzer_channels=[channels]).set_analyzer(1)
    assert fake.closed == set(channels)


def test_the_lab_file_suits_the_modules_of_the_wiring_diagram(lab):
    table = tomllib.loads((CONFIG / "benches" / "lab.toml").read_text(encoding="utf-8"))["switch"]
    switch = lab.connect("switch", table["driver"], **{key: table[key] for key in KEYS})
    switch.set_stress(frozenset([1]))
    assert lab.fake(MAINFRAME).closed == {301, 311}


def test_a_shared_channel_is_refused(lab):
    with pytest.raises(ValueError, match="channel 201 is listed twice"):
        lab.build("switch", MAINFRAME, stress_channels=[201])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_on_a_serial_port_only_the_mainframe_gets_xon_xoff(lab):
    with lab.fake(MAINFRAME).serial_port() as port, lab.fake("espec").serial_port() as other:
        switch = lab.connect("switch", MAINFRAME, address=port)
        switch.set_analyzer(3)
        switch.close()
        lab.connect("chamber", "espec", address=other).close()
    assert lab.fake(MAINFRAME).closed == {103, 203}
