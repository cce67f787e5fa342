"""The chambers' drivers against their fakes: set points, starting, stopping and lost links."""

import sys
from dataclasses import replace

import pytest

from drivers import Demand, InstrumentError, SetupError, SweepRequest

pytestmark = pytest.mark.wire

WATLOWS = ["watlow-f4", "watlow-f4t"]


@pytest.mark.parametrize(
    ("name", "options", "written"),
    [
        ("watlow-f4", {}, [(300, [1050]), (2000, [1])]),
        ("watlow-f4t", {}, [(2782, [0x0000, 0x42D2]), (16594, [63])]),
        ("watlow-f4t", {"word_order": "high-first"}, [(2782, [0x42D2, 0x0000]), (16594, [63])]),
    ],
)
def test_105_degrees_on_the_wire(lab, name, options, written):
    lab.world.oven.temperature_c = 100.0
    lab.fake(name).low_first = not options
    lab.connect("chamber", name, **options).set_temperature(105.0)
    assert lab.fake(name).writes == written


@pytest.mark.parametrize("temperature_c", [25.0, 23.7, 104.93])
@pytest.mark.parametrize(("ours", "theirs"), [("low", "high"), ("high", "low")])
def test_the_wrong_word_order_is_found_before_any_write(lab, ours, theirs, temperature_c):
    lab.world.oven.temperature_c = temperature_c
    lab.fake("watlow-f4t").low_first = theirs == "low"
    with pytest.raises(SetupError, match=f'word_order = "{theirs}-first"'):
        lab.connect("chamber", "watlow-f4t", word_order=f"{ours}-first")
    assert lab.fake("watlow-f4t").writes == []


@pytest.mark.parametrize("name", WATLOWS)
def test_a_panel_switched_to_fahrenheit_changes_no_temperature(lab, name):
    chamber = lab.connect("chamber", name)
    lab.fake(name).fahrenheit = True
    chamber.set_temperature(45.0)
    assert lab.world.oven.setpoint_c == 45.0
    assert (chamber.read().temperature_c, chamber.read().setpoint_c) == (25.0, 45.0)


@pytest.mark.parametrize("decimals", [0, 2])
def test_the_f4_says_where_its_decimal_point_is(lab, decimals):
    lab.fake("watlow-f4").decimals = decimals
    lab.connect("chamber", "watlow-f4").set_temperature(45.0)
    assert lab.world.oven.setpoint_c == 45.0


@pytest.mark.parametrize("name", WATLOWS)
def test_a_clamped_set_point_does_not_run(lab, name):
    lab.fake(name).highest_c = 40.0
    with pytest.raises(InstrumentError, match="reads back 40, not 45"):
        lab.connect("chamber", name).set_temperature(45.0)
    assert not lab.world.oven.running


@pytest.mark.parametrize("name", WATLOWS)
def test_stopping_lowers_the_set_point_even_if_the_event_is_wrong(lab, name):
    lab.connect("chamber", name).set_temperature(45.0)
    lab.clock.sleep(3600)
    with pytest.raises(SetupError, match="refused register 9: a bad register"):
        lab.connect("chamber", name, run_register=9).stop()
    assert lab.world.oven.setpoint_c == 25.0


@pytest.mark.parametrize("decimals", [0, 2])
def test_a_cascade_f4_scales_the_part_by_its_own_input(lab, decimals):
    lab.fake("watlow-f4").part_decimals = decimals
    state = lab.connect("chamber", "watlow-f4", temperature_register=108).read()
    assert (state.temperature_c, state.setpoint_c) == (25.0, 25.0)


@pytest.mark.parametrize(
    ("name", "state"),
    [*((n, s) for n in WATLOWS for s in ("running", "held")), ("watlow-f4t", "scheduled")],
)
class TestProfile:
    @pytest.fixture
    def chamber(self, lab, name, state):
        lab.world.spec = replace(lab.world.spec, settle_s=0)
        lab.fake(name).run_profile(state, 45.0)
        return lab.connect("chamber", name)

    def test_its_own_set_point_is_reported(self, chamber, state):
        seen = chamber.read()
        assert (seen.running, seen.setpoint_c) == (
            (False, 25) if state == "scheduled" else (True, 45)
        )

    def test_stopping_ends_it(self, lab, name, chamber):
        chamber.stop()
        assert (lab.fake(name).profile, lab.world.oven.running) == (None, False)

    def test_a_set_point_ends_it(self, lab, name, chamber):
        chamber.set_temperature(40.0)
        assert (lab.fake(name).profile, lab.world.oven.setpoint_c) == (None, 40.0)

    def test_one_that_goes_on_is_an_error_and_the_rest_is_still_tried(self, lab, name, chamber):
        fake = lab.fake(name)
        fake.profile_stuck, fake.setpoint_c = True, 60.0
        for call in (lambda: chamber.set_temperature(40.0), chamber.stop):
            with pytest.raises(InstrumentError, match="profile does not end"):
                call()
        assert fake.setpoint_c == 25.0


def test_a_key_that_toggles_is_pressed_only_to_change_the_state(lab):
    fake = lab.fake("watlow-f4t")
    fake.keyed, chamber = True, lab.connect("chamber", "watlow-f4t", run_key=1)
    for running in (False, True, True, False, False):
        chamber.set_temperature(25.0) if running else chamber.stop()
        assert chamber.read().running == lab.world.oven.running == running
    assert fake.writes.count((6850, [1457])) == 2


def test_the_other_model_is_not_written_to(lab):
    with pytest.raises(SetupError, match="refused register 901"):
        lab.connect("chamber", "watlow-f4", address=lab.options("watlow-f4t")["address"])


@pytest.mark.parametrize("address", ["127.0.0.1:65536", "TCPIP0::127.0.0.1::502::SOCKET"])
def test_an_address_in_another_form_is_explained(lab, address):
    with pytest.raises(SetupError, match="is not '<host>:502'"):
        lab.connect("chamber", "watlow-f4t", address=address)


@pytest.mark.parametrize("fault", ["late", "drop"])
def test_a_modbus_link_is_never_used_after_a_failure(lab, fault):
    chamber = lab.connect("chamber", "watlow-f4t")
    chamber._registers._client.comm_params.timeout_connect = 0.2
    lab.fake("watlow-f4t").faults.append(fault)
    with pytest.raises(InstrumentError, match="did not answer about register 2820"):
        chamber.read()
    with pytest.raises(InstrumentError, match="closed"):
        chamber.read()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("name", WATLOWS)
def test_modbus_rtu_on_a_serial_port(lab, name):
    with lab.fake(name).serial_port() as port:
        chamber = lab.connect("chamber", name, address=port)
        chamber.set_temperature(45.0)
        chamber.close()
    assert (lab.world.oven.running, lab.world.oven.setpoint_c) == (True, 45.0)


class TestEspec:
    def test_its_alarm_limits_are_respected_and_left_alone(self, lab):
        chamber = lab.connect("chamber", "espec")
        hot = Demand((1,), SweepRequest(1, 1e5, 1, 51), temperatures_c=(25.0, 140.0))
        assert ["140 °C is outside" in text for text in chamber.objections(hot)] == [True]
        with pytest.raises(SetupError, match="alarm limits of -45 to 135"):
            chamber.set_temperature(140.0)

    @pytest.mark.parametrize("has_humidity", [True, False])
    def test_it_heats_dry(self, lab, has_humidity):
        fake = lab.fake("espec")
        fake.has_humidity = fake.humidifying = has_humidity
        chamber = lab.connect("chamber", "espec")
        chamber.set_temperature(40.0)
        assert not fake.humidifying
        assert (chamber.read().humidity_pct is not None) == has_humidity

    def test_a_refusal_and_an_alarm_are_reported(self, lab):
        chamber, fake = lab.connect("chamber", "espec"), lab.fake("espec")
        fake.protected, fake.alarms = True, 1
        with pytest.raises(SetupError, match=r"NA:PROTECT ON.*remote control"):
            chamber.set_temperature(40.0)
        with pytest.raises(InstrumentError, match="shows an alarm"):
            chamber.read()


class TestWeiss:
    def test_its_limits_are_respected(self, lab):
        with pytest.raises(SetupError, match="190 °C is outside its limits of -42 to 180"):
            lab.connect("chamber", "weiss").set_temperature(190.0)

    def test_a_program_that_overrides_it_and_an_alarm_are_reported(self, lab):
        chamber = lab.connect("chamber", "weiss")
        chamber.set_temperature(30.0)
        lab.fake("weiss").in_program = True
        with pytest.raises(InstrumentError, match="reads back 30, not 40"):
            chamber.set_temperature(40.0)
        with pytest.raises(InstrumentError, match="did not stop"):
            chamber.stop()
        lab.fake("weiss").has_alarm = True
        with pytest.raises(InstrumentError, match="shows an alarm"):
            chamber.read()
