import pytest

from drivers import SafetyError, SetupError, SwitchState

pytestmark = pytest.mark.wire

MAINFRAME = "keysight-34970a"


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


def test_an_empty_slot_and_a_shared_channel_are_refused(lab):
    lab.fake(MAINFRAME).empty_slots = {2}
    with pytest.raises(SetupError, match="slot 2 is empty"):
        lab.connect("switch", MAINFRAME)
    with pytest.raises(ValueError, match="channel 201 is listed twice"):
        lab.build("switch", MAINFRAME, stress_channels=[201])
