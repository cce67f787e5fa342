"""Humidity control on each kind of chamber, against the fakes."""

import pytest

from drivers import Demand, InstrumentError, SetupError, SweepRequest
from drivers.protocols import Humidifying

pytestmark = pytest.mark.wire

WATLOWS = ["watlow-f4", "watlow-f4t"]


def objections(chamber, *humidities_pct):
    demand = Demand((1,), SweepRequest(1, 1e5, 1, 51), humidities_pct=humidities_pct)
    return list(chamber.objections(demand))


def connect(lab, name):
    fake = lab.fake(name)
    if name == "espec":
        return lab.connect("chamber", name)
    if name == "weiss":
        return lab.connect("chamber", name, humidity_output=2)
    event = fake.humidity_event_register if fake.has_humidity_event else None
    return lab.connect("chamber", name, humidity_control=True, humidity_event_register=event)


def leave_on(fake):
    fake.humidity_event = True
    fake.loop_mode = 10
    assert fake.humidity_setpoint_pct == 60


@pytest.mark.parametrize(
    ("name", "has_event"),
    [
        ("espec", False),
        ("weiss", True),
        *((name, has_event) for name in WATLOWS for has_event in (True, False)),
    ],
)
class TestEach:
    @pytest.fixture
    def fake(self, lab, name, has_event):
        lab.fake(name).has_humidity_event = has_event
        return lab.fake(name)

    @pytest.fixture
    def chamber(self, lab, name, fake):
        return connect(lab, name)

    def test_it_holds_each_humidity_until_switched_off(self, chamber, fake):
        assert isinstance(chamber, Humidifying)
        chamber.set_temperature(40.0)
        for humidity_pct in (85.0, 85.0, 93.0, None, None, 10.0):
            chamber.set_humidity(humidity_pct)
            assert fake.humidity_setpoint_pct == humidity_pct
            assert chamber.read().humidity_setpoint_pct == humidity_pct

    def test_it_outlives_the_link_and_a_new_temperature(self, lab, name, chamber, fake):
        chamber.set_humidity(85.0)
        chamber.close()
        second = connect(lab, name)
        second.set_temperature(40.0)
        assert fake.humidity_setpoint_pct == second.read().humidity_setpoint_pct == 85

    def test_stopping_ends_it(self, chamber, fake):
        chamber.set_temperature(40.0)
        chamber.set_humidity(85.0)
        for _ in range(2):
            chamber.stop()
            assert fake.humidity_setpoint_pct is None
            assert chamber.read().humidity_setpoint_pct is None

    def test_what_was_left_on_does_not_wet_a_dry_test(self, chamber, fake):
        leave_on(fake)
        chamber.set_temperature(40.0)
        assert fake.humidity_setpoint_pct is None

    def test_its_limits_are_said_before_and_refused_after(self, chamber):
        (objection,) = objections(chamber, 85.0, 99.0)
        assert "99 %RH is outside its limits of 10 to 98" in objection
        with pytest.raises(SetupError, match="5 %RH is outside"):
            chamber.set_humidity(5.0)

    def test_one_with_none_fitted_objects(self, lab, name, fake):
        fake.has_humidity = False
        chamber = connect(lab, name)
        assert objections(chamber) == []
        assert ["no humidity fitted" in text for text in objections(chamber, 85.0)] == [True]
        with pytest.raises(SetupError, match="no humidity fitted"):
            chamber.set_humidity(85.0)

    def test_a_write_that_does_not_take_is_found(self, lab, chamber, fake):
        chamber.set_temperature(40.0)
        chamber.set_humidity(85.0)
        fake.humidity_stuck = True
        with pytest.raises(InstrumentError, match="reads back 85, not 93"):
            chamber.set_humidity(93.0)
        with pytest.raises(InstrumentError, match="humidity control stays on"):
            chamber.stop()
        assert not lab.world.oven.running


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("watlow-f4", [(319, [850]), (2070, [1])]),
        ("watlow-f4t", [(2942, [0x0000, 0x42AA]), (2890, [10]), (16596, [63])]),
    ],
)
def test_85_percent_on_the_wire(lab, name, written):
    lab.fake(name).decimals = 0  # of the temperature, which the humidity does not share
    connect(lab, name).set_humidity(85.0)
    assert lab.fake(name).writes == written


@pytest.mark.parametrize("name", WATLOWS)
class TestWatlow:
    def test_loop_2_is_left_alone_unless_the_bench_file_gives_it(self, lab, name):
        fake = lab.fake(name)
        leave_on(fake)
        chamber = lab.connect("chamber", name)
        assert ["`humidity_control = true`" in text for text in objections(chamber, 85)] == [True]
        with pytest.raises(SetupError, match="humidity_control"):
            chamber.set_humidity(85.0)
        chamber.set_temperature(40.0)
        chamber.set_humidity(None)
        chamber.stop()
        written = {register for register, _ in fake.writes}
        assert written == {fake.setpoint_register, fake.event_register}

    def test_nothing_is_written_to_a_loop_that_is_off(self, lab, name):
        fake = lab.fake(name)
        chamber = connect(lab, name)
        chamber.set_temperature(40.0)
        chamber.stop()
        written = {register for register, _ in fake.writes}
        assert written == {fake.setpoint_register, fake.event_register}

    def test_a_profile_shows_its_own_humidity_and_is_ended(self, lab, name):
        fake = lab.fake(name)
        leave_on(fake)
        fake.run_profile("running", 25.0)
        chamber = connect(lab, name)
        assert chamber.read().humidity_setpoint_pct == 70
        chamber.set_humidity(85.0)
        assert (fake.profile, chamber.read().humidity_setpoint_pct) == (None, 85)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"humidity_event_register": 2070}, "needs `humidity_control = true`"),
        ({"humidity_control": True, "humidity_event_register": 2000}, "must differ"),
        ({"humidity_control": True, "setpoint_register": 319}, "needs loop 2"),
    ],
)
def test_settings_that_would_switch_something_else(lab, options, cause):
    with pytest.raises(ValueError, match=cause):
        lab.build("chamber", "watlow-f4", **options)


def test_a_weiss_switches_no_output_that_the_bench_file_does_not_give(lab):
    leave_on(lab.fake("weiss"))
    chamber = lab.connect("chamber", "weiss")
    assert ["`humidity_output`" in text for text in objections(chamber, 85.0)] == [True]
    chamber.set_temperature(40.0)
    chamber.stop()
    assert lab.fake("weiss").humidity_event


def test_an_espec_that_is_never_asked_hears_only_that_humidity_is_off(lab):
    chamber = lab.connect("chamber", "espec")
    assert objections(chamber) == []
    chamber.set_temperature(40.0)
    chamber.read()
    chamber.stop()
    assert [text for text in lab.fake("espec").heard if "HUMI" in text] == ["HUMI, SOFF"]
