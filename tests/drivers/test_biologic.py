"""The BioLogic driver against a fake DLL, in this process and in a child process."""

import ctypes
import sys
from pathlib import Path

import pytest

from bench.rig.guard import Guarded
from drivers import Context, InstrumentError, SetupError, SweepRequest, registry
from drivers._biologic import eclib, host
from drivers.clock import SimulatedClock
from drivers.simulated.world import World, WorldSpec

pytestmark = pytest.mark.wire

NAME = "biologic-sp150"
SWEEP = SweepRequest(1, 100e3, 1.0, 31)


@pytest.fixture
def dll(lab):
    lab.world.set_relays(analyzer=frozenset([1]))
    return lab.fake(NAME)


def sweep(lab, request=SWEEP, **options):
    return lab.connect("analyzer", NAME, **options).sweep(request, lambda done: None)


def test_the_structures_have_the_documented_sizes():
    kinds = (eclib.DeviceInfos, eclib.ChannelInfos, eclib.CurrentValues, eclib.DataInfos)
    sizes = [ctypes.sizeof(kind) for kind in (*kinds, eclib.EccParam, eclib.EccParams)]
    assert sizes == [44, 76, 76, 48, 76, 4 + ctypes.sizeof(ctypes.c_void_p)]


def test_firmware_is_loaded_only_when_it_is_not_there(lab, dll):
    identity = lab.build("analyzer", NAME).connect()
    assert identity == "BioLogic SP-150, channel 1, board 4711, firmware 600"
    analyzer = lab.connect("analyzer", NAME)
    assert dll.firmware_loads == 1
    dll.firmware = 1  # EC-Lab was opened between two sweeps
    assert analyzer.sweep(SWEEP, lambda done: None).frequency_hz.size == 31
    assert dll.firmware_loads == 2


def test_a_measurement_of_ec_labs_is_left_alone(lab, dll):
    dll.firmware, dll.running = 1, True
    with pytest.raises(InstrumentError, match="EC-Lab is measuring"):
        lab.connect("analyzer", NAME)
    assert dll.running
    dll.running = False


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"has_eis": False}, {}, "no impedance option"),
        ({"device_code": 12}, {}, "12 is not an SP-150"),
        ({}, {"channel": 2}, r"error -3 \(as it says\). Check `channel`"),
        ({}, {"bandwidth": 9}, "goes up to 7"),
    ],
)
def test_set_up_errors(lab, dll, change, options, cause):
    vars(dll).update(change)
    with pytest.raises(SetupError, match=cause):
        sweep(lab, **options)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"faults": {"BL_GetData": [-200]}}, "error -200"),
        ({"faults": {"BL_StartChannel": [-13]}}, "Close EC-Lab"),
        ({"lost_points": 2}, "29 of 31 points"),
        ({"endless": True}, "did not end within"),
    ],
)
def test_a_failed_sweep_may_be_tried_again_and_stops_the_channel(lab, dll, change, cause):
    vars(dll).update(change)
    with pytest.raises(InstrumentError, match=cause) as failure:
        sweep(lab)
    assert not isinstance(failure.value, SetupError)
    assert not dll.running


def test_an_overflow_in_any_poll_flags_the_sweep(lab, dll):
    spectrum = sweep(lab, SweepRequest(1, 100e3, 1.0, 31, amplitude_v=0.1))
    assert spectrum.flags == ("the current overflowed its range",)


@pytest.mark.parametrize(("amperes", "code"), [(1e-9, 5), (0.005, 8), (0.0051, 9), (0.5, 10)])
def test_geis_takes_the_finest_range_of_twice_the_amplitude(lab, dll, amperes, code):
    sweep(lab, SweepRequest(1, 100e3, 1.0, 31, "galvanostatic", amplitude_a=amperes))
    assert dll.parameters["I_Range"] == code


def test_the_sign_of_the_phase_is_a_setting(lab, dll):
    dll.phase_sign = -1
    assert sweep(lab).impedance_ohm[-1].imag > 0
    assert sweep(lab, invert_phase=True).impedance_ohm[-1].imag < 0


def test_a_missing_dll_is_said_plainly(tmp_path):
    with pytest.raises(SetupError, match=r"EClib.*is missing.*watched-folder"):
        eclib.load(tmp_path)
    if sys.platform != "win32":
        (tmp_path / "EClib64.dll").touch()
        with pytest.raises(SetupError, match="only on Windows"):
            eclib.load(tmp_path)


@pytest.mark.parametrize("mishap", ["hang", "crash"])
def test_a_dll_that_hangs_or_crashes_costs_one_sweep(monkeypatch, mishap):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    driver_class, clock = registry.load("analyzer", NAME), SimulatedClock()
    options = driver_class.Options(address="USB0", library="eclab")
    mishaps, processes = [mishap, ""], []

    def build():
        entry = f"from tests.drivers.fakes.eclib import serve; serve({mishaps.pop(0)!r})"
        monkeypatch.setattr(host, "ENTRY", entry)
        return driver_class(options, Context(clock))

    def measure(analyzer):
        processes.append(analyzer._host._process)
        return analyzer.sweep(SWEEP, lambda done: None)

    guarded = Guarded("analyzer", build, 120.0, clock)
    guarded.connect()
    guarded._timeout_s = 0.5 if mishap == "hang" else 120.0
    with pytest.raises(InstrumentError, match=r"no answer within|has ended"):
        guarded.call(measure, tries=1)
    assert processes[0].wait(60) != 0
    guarded._timeout_s = 120.0
    spectrum = guarded.call(measure, tries=1)
    guarded.close()
    part = World(WorldSpec(), SimulatedClock(), [1]).capacitor(1)
    assert spectrum.impedance_ohm == pytest.approx(part.impedance_ohm(SWEEP.frequency_hz), rel=0.05)
    assert processes[1].wait(60) is not None
