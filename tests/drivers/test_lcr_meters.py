"""What every LCR meter must do, each family's flaws, and a lab's own description."""

import json
import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bench.errors import InputError
from bench.settings.bench import load_bench
from drivers import Demand, InstrumentError, SetupError, SweepRequest
from drivers.addresses import addresses_of
from tests.drivers.fakes.meters import Acme
from tests.drivers.lab import METERS

pytestmark = pytest.mark.wire

HP, HIOKI, BK, TONGHUI = "hp-4284a", "hioki-im3500", "bk-894", "tonghui-th2800"
GW, HAMEG, OWN = "gwinstek-lcr6000", "hameg-hm8118", "scpi-lcr"
SWEEP = SweepRequest(2, 100e3, 100.0, 7, amplitude_v=0.1)
SPOT = SWEEP.at_spots([120])
PAGE = (Path(__file__).parents[2] / "docs" / "how-to" / "another-meter.md").read_text(
    encoding="utf-8"
)


@pytest.fixture(autouse=True)
def _connected(lab):
    lab.world.set_relays(analyzer=frozenset([2]))


def read(meter, request=SPOT):
    return meter.sweep(request, lambda done: None)


def measure(lab, name, request=SPOT, **options):
    return read(lab.connect("analyzer", name, **options), request)


def objections(lab, name, request):
    return list(lab.connect("analyzer", name).objections(Demand((2,), request)))


def assert_true(lab, spectrum):
    truth = lab.world.capacitor(2).impedance_ohm(spectrum.frequency_hz)
    assert spectrum.impedance_ohm.real == pytest.approx(truth.real, rel=1e-3)
    assert spectrum.impedance_ohm.imag == pytest.approx(truth.imag, rel=2e-3)
    assert spectrum.flags == ()


@pytest.mark.parametrize("name", METERS)
class TestEveryMeter:
    def test_spots_come_in_the_order_asked_with_the_bias_off(self, lab, name):
        spectrum = measure(lab, name, SWEEP.at_spots([1e3, 100e3, 120]))
        assert spectrum.frequency_hz.tolist() == [1e3, 100e3, 120]
        assert_true(lab, spectrum)
        assert not lab.fake(name).bias

    def test_a_bias_that_stays_on_is_an_error(self, lab, name):
        if name == TONGHUI:
            pytest.skip("it is not asked, since some models have no bias")
        lab.fake(name).bias_stuck = True
        with pytest.raises(InstrumentError, match="bias stays on"):
            measure(lab, name)

    @pytest.mark.parametrize("overflows", [False, True])
    def test_an_open_clip_is_no_error_and_no_capacitor(self, lab, name, overflows):
        if overflows:
            lab.fake(name).range_ohm = 1e6
            lab.fake(name).status_at_hz = {120: 1}
        lab.world.set_relays(analyzer=frozenset())
        meter = lab.connect("analyzer", name)
        (ohms,) = read(meter).impedance_ohm
        assert 1e7 < abs(ohms) < np.inf
        lab.fake(name).status_at_hz = {}
        lab.world.set_relays(analyzer=frozenset([2]))
        assert_true(lab, read(meter))

    def test_polling_sets_it_up_once_and_again_after_a_break(self, lab, name):
        meter = lab.connect("analyzer", name)
        heard = lab.fake(name).heard
        read(meter)
        (level,) = (text for text in heard if re.search(r" (0.0)?70.?7", text))
        started_s = lab.clock.monotonic()
        meter.stop()
        read(meter)
        assert heard.count(level) == 1
        assert lab.clock.monotonic() - started_s < 0.2
        lab.clock.sleep(60)
        read(meter)
        assert heard.count(level) == 2

    def test_a_frequency_out_of_reach_is_said_before_and_refused_after(self, lab, name):
        request = SWEEP.at_spots([120, 9e6, 1e3])
        (objection,) = objections(lab, name, request)
        assert "`sweep.frequencies_hz`" in objection
        with pytest.raises(SetupError, match="this meter covers"):
            measure(lab, name, request)

    def test_another_meter_gets_no_command(self, lab, name):
        lab.fake(name).identity = "Other Maker,X1,0,1.0"
        with pytest.raises(SetupError, match="Correct `address` or `driver`"):
            lab.connect("analyzer", name)
        assert lab.fake(name).heard == ["*IDN?"]


@pytest.mark.parametrize("name", [HIOKI, BK, TONGHUI, GW, HAMEG, OWN])
class TestOnePointMeters:
    @pytest.mark.parametrize("change", [{"function": "Cp-D"}, {"volts": 1.0}, {"hz": 1e3}])
    def test_a_change_at_the_panel_between_polls_is_undone(self, lab, name, change):
        meter = lab.connect("analyzer", name)
        read(meter)
        vars(lab.fake(name)).update(change)
        assert_true(lab, read(meter))
        assert (lab.fake(name).volts, lab.fake(name).hz) == (0.071, 120)

    def test_a_level_that_it_clamps_is_refused(self, lab, name):
        lab.fake(name).levels_v = (0.1, 1)
        with pytest.raises(SetupError, match="took 141 mV peak in place of 100 mV peak"):
            measure(lab, name)

    def test_a_frequency_that_it_clamps_is_refused(self, lab, name):
        lab.fake(name).band_hz = (100, 10e3)
        with pytest.raises(SetupError, match="took 10000 Hz in place of 100000 Hz"):
            measure(lab, name, SWEEP)

    def test_it_drives_no_current(self, lab, name):
        (objection,) = objections(lab, name, replace(SPOT, mode="galvanostatic"))
        assert 'Set `sweep.mode = "potentiostatic"`' in objection

    def test_the_driver_averages(self, lab, name):
        assert_true(lab, measure(lab, name, replace(SPOT, averages=3)))
        assert lab.fake(name).readings == 3


@pytest.mark.parametrize("name", [HP, HIOKI, BK, GW, HAMEG])
def test_the_least_level_that_an_objection_names_is_taken(lab, name):
    (objection,) = objections(lab, name, replace(SPOT, amplitude_v=0.001))
    millivolts = re.search(r"at least (\S+) mV peak. Raise `sweep.amplitude_v`", objection)[1]
    assert_true(lab, measure(lab, name, replace(SPOT, amplitude_v=float(millivolts) / 1000)))


@pytest.mark.parametrize("name", [HP, TONGHUI, HAMEG])
def test_a_sweep_moves_to_the_meters_steps_and_takes_each_once(lab, name):
    spectrum = measure(lab, name, replace(SWEEP, points=120))
    hz = spectrum.frequency_hz
    assert (hz[0], hz[-1]) == (100e3, 100)
    assert (np.diff(hz) < 0).all()
    assert all(np.isclose(lab.fake(name).steps_hz, each, rtol=1e-5).any() for each in hz)
    assert_true(lab, spectrum)


def test_a_spot_does_not_move(lab):
    assert len(lab.fake(HAMEG).steps_hz) == 69
    (objection,) = objections(lab, HAMEG, SWEEP.at_spots([130]))
    assert "has no 130 Hz, and its nearest frequency is 120 Hz" in objection
    with pytest.raises(SetupError, match="took 800000 Hz in place of 850000 Hz"):
        measure(lab, HP, SWEEP.at_spots([850e3]))


def test_a_model_has_its_own_band(lab):
    assert "20 Hz to 500 kHz" in objections(lab, BK, SWEEP.at_spots([1e6]))[0]
    lab.fake(BK).identity = "B&K Precision,895,1,VER1.0.0,Hardware Ver 1"
    assert objections(lab, BK, SWEEP.at_spots([1e6])) == []
    lab.fake(TONGHUI).become_th2810b()
    assert "nearest frequency is 1 kHz" in objections(lab, TONGHUI, SWEEP.at_spots([2e3]))[0]
    lab.fake(GW).identity = "LCR-6020,RevC1.0,1,GW INSTEK"
    assert "10 Hz to 20 kHz" in objections(lab, GW, SWEEP)[0]


def test_a_model_with_no_bias_is_not_asked_about_it(lab):
    lab.fake(HIOKI).become_im3523()
    assert_true(lab, measure(lab, HIOKI))


@pytest.mark.parametrize(
    ("name", "status", "cause"),
    [
        (BK, -1, "no data"),
        (BK, 2, "converter fault"),
        (TONGHUI, 3, "source overloaded"),
        (HIOKI, 8, "status 8"),
        (OWN, 7, "lead broken"),
    ],
)
def test_a_bad_status_gives_no_value(lab, name, status, cause):
    lab.fake(name).status = status
    with pytest.raises(InstrumentError, match=f"no point is usable .1 of 1 points: {cause}"):
        measure(lab, name)


@pytest.mark.parametrize(("name", "status"), [(BK, 1), (BK, 4), (HIOKI, 5)])
def test_an_open_clip_is_an_overload_whatever_its_status(lab, name, status):
    lab.world.set_relays(analyzer=frozenset())
    lab.fake(name).status = status
    assert measure(lab, name).flags == ("1 of 1 points: overload",)


def test_a_bin_after_the_reading_is_passed_over(lab):
    lab.fake(BK).sorts = True
    assert_true(lab, measure(lab, BK))


@pytest.mark.parametrize(
    "panel",
    [{"streams": True}, {"streams": True, "triggered_by_bus": True}, {"sends_codes": True}],
)
def test_an_lcr_6000_that_speaks_unasked_names_the_panel_setting(lab, panel):
    vars(lab.fake(GW)).update(panel)
    with pytest.raises(InstrumentError, match="set RESULT to FETCH and ERROR CODE to OFF"):
        measure(lab, GW, SWEEP)


class TestOwnDescription:
    def like_bk(self, lab, **changes):
        meter = {"like": BK} | changes
        return lab.connect("analyzer", OWN, **lab.options(BK), meter=meter)

    def load(self, lab, meter):
        return load_bench(lab.write_bench(analyzer=lab.table(OWN, meter=meter)))

    def test_the_manuals_example_measures(self, lab):
        (example,) = re.findall(r"```toml\n([^`]*an Acme Z-100[^`]*)```", PAGE)
        meter = tomllib.loads(example)["analyzer"]["meter"]
        assert_true(lab, measure(lab, OWN, meter=meter))

    def test_it_may_start_from_a_family(self, lab):
        lab.fake(BK).identity = "Clone,C1,0,1.0"
        meter = self.like_bk(lab, identity="Clone", frequency={"highest_hz": "10 kHz"})
        assert_true(lab, read(meter))
        assert "20 Hz to 10 kHz" in next(meter.objections(Demand((2,), SWEEP)))

    def test_a_level_command_that_the_meter_ignores_is_found(self, lab):
        meter = self.like_bk(lab, voltage={"set": "VOLT:LEV {value}"})
        with pytest.raises(SetupError, match="in place of 100 mV peak"):
            read(meter)

    def test_a_function_that_the_meter_did_not_take_is_found(self, lab):
        meter = self.like_bk(lab, set_up=["DISP:PAGE MEAS", "TRIG:SOUR BUS"])
        with pytest.raises(SetupError, match=r"FUNC:IMP\? gave 'cp-d', not 'ZTD'"):
            read(meter)

    def test_a_meter_that_needs_pacing_suffers_without(self, lab):
        read(self.like_bk(lab, pause_s=0))
        assert "overran" in lab.fake(BK).complaints[0]
        lab.fake(BK).complaints.clear()

    def test_a_refused_command_is_named(self, lab):
        with pytest.raises(SetupError, match="refused SHOW LS: 'WHAT'"):
            measure(lab, OWN, meter=Acme.description | {"set_up": ["SHOW LS"]})
        lab.fake(OWN).complaints.clear()

    @pytest.mark.parametrize(
        ("change", "cause"),
        [
            ({"fields": ["status", "cs"]}, "exactly one of these pairs"),
            ({"fields": ["r", "cs"]}, '`fields` needs a "status"'),
            ({"fields": ["r", "cp"]}, "'cp' is not known"),
            ({"identity": "ACME("}, "meter.identity: 'ACME(' is not a regular expression"),
            ({"fetch": "RESULT?\n"}, "meter.fetch: 'RESULT?\\n' should be one line"),
            ({"fetsh": "RESULT?"}, "meter.fetsh: unknown key"),
            ({"stop": []}, "switches the DC bias off"),
            ({"statuses": {"0": "good"}}, "cannot list 0"),
            ({"like": "bk-900"}, "`like` should be one of"),
            ({"like": BK, "frequency": {"set": "FREQ"}}, "needs {value} where the number goes"),
            ({"like": BK, "frequency": {"query": ""}}, "frequency.query: should not be empty"),
            ({"like": BK, "frequency": {"lowest_hz": 2e6}}, "above `highest_hz`"),
        ],
    )
    def test_a_wrong_one_is_refused_with_its_cause(self, lab, change, cause):
        with pytest.raises(InputError, match=re.escape(cause)):
            self.load(lab, Acme.description | change)

    @pytest.mark.parametrize("like", [name for name in METERS if name != OWN])
    def test_the_record_holds_the_whole_description(self, lab, like):
        bench = self.load(lab, {"like": like})
        record = json.loads(json.dumps(bench.for_the_record()))
        assert record["analyzer"]["meter"]["frequency"]["query"].endswith("FREQ?")
        assert bench.changes_since(record) == {}
        changed = self.load(lab, {"like": like, "fetch": "READ?"})
        assert "analyzer.meter.fetch" in changed.changes_since(record)

    def test_only_its_address_says_which_hardware_it_is(self, lab):
        own = self.load(lab, Acme.description | {"fetch": "COM1"}).instruments["analyzer"]
        built_in = load_bench(
            lab.write_bench(analyzer={"driver": BK, "address": own.options.address})
        )
        expected = addresses_of(BK, built_in.instruments["analyzer"].options, lab.folder)
        assert addresses_of(OWN, own.options, lab.folder) == expected
