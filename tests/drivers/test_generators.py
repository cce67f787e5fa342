"""The function generators' drivers against their fakes, with the Keysight's burst."""

import pytest

from drivers import DcLevel, Demand, InstrumentError, SetupError, SquareWave, SweepRequest
from drivers._visa.link import Link, VisaOptions
from drivers.protocols import KeptAlive
from tests.drivers.fakes.keysight import Keysight33210A
from tests.drivers.lab import FAKES

pytestmark = pytest.mark.wire

WAVE = SquareWave(0.0, 12.0, 0.2)
KEYSIGHT = "keysight-33220a"
FAMILIES = [KEYSIGHT, "keysight-33500b", "rigol-dg1000z", "siglent-sdg", "tektronix-afg"]


def live(lab, source, seconds):
    for _ in range(seconds // 2):
        lab.clock.sleep(2)
        source.keep_alive()


@pytest.mark.parametrize("name", FAMILIES)
def test_a_clamped_level_never_reaches_the_output(lab, name):
    lab.fake(name).limit_v = 2.0
    delivered = []
    lab.world.on_change = lambda world: delivered.append(world.wave)
    with pytest.raises(SetupError, match=r"Data out of range|gives 2, not 3"):
        lab.connect("source", name).start(WAVE)
    with pytest.raises(SetupError, match=r"Data out of range|gives 2, not 3"):
        lab.connect("source", name).hold(DcLevel(12.0, 1.0, 13.0))
    assert delivered == []


@pytest.mark.parametrize("name", FAMILIES)
def test_waves_and_dc_follow_each_other(lab, name):
    source = lab.connect("source", name)
    for volts in (40.0, -40.0):
        source.hold(DcLevel(volts, 1.0, 44.0))
        assert lab.world.wave.low_v == lab.world.wave.high_v == volts
        source.start(WAVE)
        assert lab.world.wave == WAVE


@pytest.mark.parametrize("name", FAMILIES)
def test_a_load_that_stays_at_50_ohm_never_doubles_the_stress(lab, name):
    lab.fake(name).set_high_z = lambda: None
    with pytest.raises(SetupError, match="did not take a high-Z load"):
        lab.connect("source", name).start(WAVE)
    assert lab.world.wave is None


@pytest.mark.parametrize("name", FAMILIES)
def test_no_inversion_sweep_burst_or_modulation_is_left_on(lab, name):
    fake, source = lab.fake(name), lab.connect("source", name)
    for mode in sorted(fake.modes):
        fake.modes, fake.stuck_modes = {mode}, {mode}
        with pytest.raises(SetupError, match="did not take"):
            source.start(WAVE)
        assert lab.world.wave is None


def test_a_33210a_is_sent_only_the_modes_that_it_has(lab, monkeypatch):
    monkeypatch.setitem(FAKES, KEYSIGHT, Keysight33210A)
    lab.connect("source", KEYSIGHT).start(WAVE)
    assert lab.world.wave == WAVE


def test_a_rigol_that_switches_itself_on_is_off_for_the_read_back(lab):
    fake = lab.fake("rigol-dg1000z")
    fake.apply_switches_on, fake.limit_v = True, 2.0
    with pytest.raises(SetupError, match="Data out of range"):
        lab.connect("source", "rigol-dg1000z").start(WAVE)
    assert lab.world.wave is None


@pytest.mark.parametrize("name", FAMILIES[:4])
def test_duty_is_programmed(lab, name):
    lab.connect("source", name).start(wave := SquareWave(0.0, 12.0, 0.2, 0.3))
    assert lab.world.wave == wave


@pytest.mark.parametrize(
    ("name", "options", "wave", "remedy"),
    [
        (KEYSIGHT, {"gain": 1}, WAVE, "Fit an amplifier"),
        (KEYSIGHT, {}, SquareWave(0, 12, 1, 0.1), "20 to 80 %"),
        ("tektronix-afg", {}, SquareWave(0, 12, 1, 0.3), "only 50 %"),
        (KEYSIGHT, {"burst_s": 60}, SquareWave(0, 12, 0.01), "must be 600 to"),
        (KEYSIGHT, {"burst_s": 60}, SquareWave(0, 12, 1000), "to 50 s"),
        (KEYSIGHT, {"burst_s": 60}, SquareWave(-12, 12, 1), "reverse voltage"),
    ],
)
def test_what_it_cannot_give_is_said_before_and_refused_after(lab, name, options, wave, remedy):
    source = lab.connect("source", name, **options)
    (objection,) = source.objections(Demand((1,), SweepRequest(1, 1e5, 1, 51), (wave,)))
    assert remedy in objection
    with pytest.raises(SetupError, match=remedy):
        source.start(wave)
    assert lab.fake(name).heard == ["*IDN?"]


@pytest.mark.parametrize("fault", ["late", "drop", "garbage"])
def test_a_link_is_never_used_after_a_failure(lab, fault):
    source = lab.connect("source", KEYSIGHT)
    source._link._timeout_s = 0.2
    lab.fake(KEYSIGHT).faults.append(fault)
    with pytest.raises(InstrumentError, match=r"OUTP\?") as failure:
        source.is_on()
    assert not isinstance(failure.value, SetupError)
    with pytest.raises(InstrumentError, match="closed"):
        source.is_on()
    assert lab.connect("source", KEYSIGHT).is_on() is False


def test_another_instrument_at_the_address_gets_no_command(lab):
    mainframe = lab.fake("keysight-34970a")
    with pytest.raises(SetupError, match=r"34970A.*not a Keysight 33220A"):
        lab.connect("source", KEYSIGHT, address=mainframe.options["address"])
    assert mainframe.heard == ["*IDN?"]


def test_a_stale_reply_is_no_reason_to_give_up(lab):
    lab.fake(KEYSIGHT).identity = "0,1,0,0,+1.0E+00"
    with pytest.raises(InstrumentError, match="no identity") as failure:
        lab.connect("source", KEYSIGHT)
    assert not isinstance(failure.value, SetupError)


def test_an_identity_of_two_fields_will_do_for_the_driver_that_expects_it(lab):
    fake = lab.fake(KEYSIGHT)
    fake.identity = "LAMBDA,GEN40-38"
    link = Link(VisaOptions(address=fake.options["address"], visa_library="@py"), 60.0)
    link.open()
    try:
        assert link.identify(r"LAMBDA,GEN\d", "a Genesys supply") == fake.identity
    finally:
        link.close()


def test_an_instrument_that_is_switched_off_is_named(lab):
    lab.fake(KEYSIGHT).shut_down()
    with pytest.raises(InstrumentError, match=r"127\.0\.0\.1.*Check its power") as failure:
        lab.connect("source", KEYSIGHT, timeout_s=4)
    assert not isinstance(failure.value, SetupError)


def test_an_address_in_another_form_is_explained(lab):
    with pytest.raises(SetupError, match="is not a VISA address, such as"):
        lab.connect("source", KEYSIGHT, address="127.0.0.1")


class TestBurst:
    @pytest.fixture
    def source(self, lab):
        source = lab.connect("source", KEYSIGHT, burst_s="2 min")
        source.start(WAVE)
        return source

    def test_only_a_burst_asks_to_be_kept_alive(self, lab, source):
        assert isinstance(source, KeptAlive)
        assert not isinstance(lab.build("source", KEYSIGHT), KeptAlive)

    def test_renewal_loses_no_stress_and_cuts_no_pulse_short(self, lab, source):
        fake, world, phases = lab.fake(KEYSIGHT), lab.world, []
        for _ in range(600):
            lab.clock.sleep(2)
            phase = (lab.clock.monotonic() - world.sources["source"].started_s) * 0.2 % 1
            bursts = fake.bursts
            source.keep_alive()
            phases += [phase] * (fake.bursts - bursts)
        assert source.is_on()
        assert len(phases) > 20
        assert min(phases) > 0.5

    def test_it_survives_a_long_pause_at_any_moment(self, lab, source):
        for seconds in range(2, 60, 2):
            live(lab, source, seconds)
            lab.clock.sleep(55)
            assert lab.world.wave == WAVE

    def test_the_stress_ends_if_the_pc_dies_and_is_not_resumed_unnoticed(self, lab, source):
        lab.clock.sleep(119)
        assert source.is_on()
        lab.clock.sleep(2)
        for driver in (source, lab.connect("source", KEYSIGHT, burst_s=120)):
            driver.keep_alive()
            assert not driver.is_on()
            assert lab.world.wave is None
        source.start(WAVE)
        assert lab.world.wave == WAVE

    def test_a_new_driver_takes_over_a_running_burst(self, lab, source):
        lab.clock.sleep(100)
        source.close()
        live(lab, lab.connect("source", KEYSIGHT, burst_s=120), 600)
        assert lab.world.wave == WAVE

    def test_a_stopped_source_stays_stopped(self, lab, source):
        source.stop()
        live(lab, source, 200)
        assert lab.world.wave is None

    def test_a_burst_left_by_another_setting_is_ended(self, lab, source):
        lab.connect("source", KEYSIGHT).start(WAVE)
        lab.clock.sleep(3600)
        assert lab.world.wave == WAVE
