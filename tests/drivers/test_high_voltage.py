"""The drivers of the Genesys and N5700 supplies against their fakes."""

import pytest

from drivers import DcLevel, Demand, InstrumentError, SafetyError, SetupError, SweepRequest
from drivers.protocols import Metering

pytestmark = pytest.mark.wire

GENESYS = "tdk-genesys"
N5700 = "keysight-n5700"
LEVEL = DcLevel(450.0, 0.1, 495.0)


@pytest.mark.parametrize("name", [GENESYS, N5700])
class TestEach:
    def test_it_goes_up_and_down_past_the_floor_and_the_protection(self, lab, name):
        source = lab.connect("source", name)
        for volts, protection_v in ((450, 495), (600, 660), (400, 440), (580, 638)):
            source.hold(DcLevel(volts, 0.1, 1.1 * volts))
            expected = {"VOLT": volts, "CURR": 0.1, "OVP": protection_v, "FLOOR": 0}
            assert lab.fake(name).values == expected
            assert source.measure_voltage() == volts

    def test_the_protection_is_the_nearest_that_it_takes(self, lab, name):
        source = lab.connect("source", name)
        source.hold(DcLevel(450.0, 0.1, 459.0))
        assert lab.fake(name).values["OVP"] == {GENESYS: 480, N5700: 473.7}[name]
        source.hold(DcLevel(600.0, 0.1, 720.0))
        assert lab.fake(name).values["OVP"] == 660

    def test_it_stays_off_after_a_power_cut(self, lab, name):
        source = lab.connect("source", name)
        source.hold(LEVEL)
        lab.fake(name).cut_power()
        assert not source.is_on()

    def test_one_that_would_restart_by_itself_is_not_switched_on(self, lab, name):
        lab.fake(name).deaf = {"RESTART"}
        with pytest.raises(SetupError, match="so the output stays off"):
            lab.connect("source", name).hold(LEVEL)
        assert lab.world.wave is None

    @pytest.mark.parametrize("trip", ["over-voltage", "over-temperature"])
    def test_only_a_person_clears_a_trip(self, lab, name, trip):
        source = lab.connect("source", name)
        source.hold(LEVEL)
        lab.fake(name).trip = trip
        source.stop()
        for call in (source.is_limiting, lambda: source.hold(LEVEL)):
            with pytest.raises(SafetyError, match=f"{trip} protection.*still be charged"):
                call()
        lab.fake(name).cut_power()
        source.hold(LEVEL)
        assert source.is_on()

    def test_it_offers_no_leakage(self, lab, name):
        assert not isinstance(lab.connect("source", name), Metering)


@pytest.mark.parametrize(
    ("name", "identity", "most_v"),
    [
        (GENESYS, "LAMBDA,GEN300-2.5", 300),
        (GENESYS, "LAMBDA, GENH12.5-60-USB", 12.5),
        (N5700, "Keysight Technologies,N5771A,US00000001,B.00.00", 300),
        (N5700, "Agilent Technologies,N5747A,US00000001,A.05.05", 60),
    ],
)
def test_a_smaller_model_objects(lab, name, identity, most_v):
    lab.fake(name).identity = identity
    demand = Demand((1,), SweepRequest(1, 1e5, 1, 51), levels=(LEVEL,))
    (objection,) = lab.connect("source", name).objections(demand)
    assert f"0 to {most_v} V, not 450 V" in objection


def test_a_genesys_that_is_shut_off_says_so(lab):
    lab.fake(GENESYS).shut_off = True
    with pytest.raises(InstrumentError, match=r"refused OUT ON during a fault \(E07\)"):
        lab.connect("source", GENESYS).hold(LEVEL)


def test_a_setting_that_a_genesys_refuses_is_explained(lab):
    lab.fake(GENESYS).least_protection_v = lambda: 500
    with pytest.raises(SetupError, match=r"OVP 495.000 \(E04\): the protection is too low"):
        lab.connect("source", GENESYS).hold(LEVEL)
    assert lab.world.wave is None
