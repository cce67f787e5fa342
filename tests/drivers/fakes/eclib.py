"""BioLogic's EClib as ctypes callbacks.

It sees only addresses, and reads and writes memory at the documented offsets, so a wrong field,
size or packing in the binding shows.
"""

import ctypes
import os
import struct
import threading
from ctypes import c_bool, c_char_p, c_float, c_int32, c_uint8, c_uint32, c_void_p
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from drivers._biologic import eclib, host
from drivers._biologic.session import Session
from drivers.clock import SimulatedClock
from drivers.simulated.world import World, WorldSpec
from tests.drivers.fakes.instruments import terminal_ohms

_ID, _INT, _BOOL, _SINGLE = 7, 0, 1, 2
_SHARED = dict.fromkeys(("vs_initial", "vs_final", "sweep", "Correction"), _BOOL)
_SHARED |= dict.fromkeys(("Duration_step", "Record_every_dT", "Wait_for_steady"), _SINGLE)
_SHARED |= dict.fromkeys(("Initial_frequency", "Final_frequency"), _SINGLE)
_SHARED |= dict.fromkeys(("Frequency_number", "Average_N_times", "Step_number"), _INT)
_SHARED |= dict.fromkeys(("I_Range", "E_Range", "Bandwidth"), _INT)
_OWN = {
    "peis.ecc": "Initial_Voltage_step Final_Voltage_step Amplitude_Voltage Record_every_dI",
    "geis.ecc": "Initial_Current_step Final_Current_step Amplitude_Current Record_every_dE",
}


class TwelveBytes(ctypes.Structure):
    _layout_, _pack_ = "ms", 4
    _fields_ = (("count", c_int32), ("address", c_void_p))


_P = c_void_p
_SIGNATURES = {
    "BL_Connect": (c_char_p, c_uint8, _P, _P),
    "BL_Disconnect": (c_int32,),
    "BL_LoadFirmware": (c_int32, _P, _P, c_uint8, c_bool, c_bool, c_char_p, c_char_p),
    "BL_GetChannelInfos": (c_int32, c_uint8, _P),
    "BL_DefineBoolParameter": (c_char_p, c_bool, c_int32, _P),
    "BL_DefineSglParameter": (c_char_p, c_float, c_int32, _P),
    "BL_DefineIntParameter": (c_char_p, c_int32, c_int32, _P),
    "BL_LoadTechnique": (c_int32, c_uint8, c_char_p, TwelveBytes, c_bool, c_bool, c_bool),
    "BL_StartChannel": (c_int32, c_uint8),
    "BL_StopChannel": (c_int32, c_uint8),
    "BL_GetData": (c_int32, c_uint8, _P, _P, _P),
    "BL_ConvertNumericIntoSingle": (c_uint32, _P),
    "BL_GetErrorMsg": (c_int32, _P, _P),
}


def _put(address, layout, *values):
    data = struct.pack(f"<{layout}", *values)
    ctypes.memmove(address, data, len(data))


class EcLib:
    """`faults` maps a function to the codes that its next calls return."""

    def __init__(self, world):
        self.world, self.complaints, self.faults = world, [], {}
        self.device_code, self.firmware, self.has_eis, self.firmware_loads = 14, 0, True, 0
        self.running = self.shorted = self.has_leads = self.endless = False
        self.phase_sign, self.lost_points, self.connections = 1, 0, 0
        self.parameters, self._rows = {}, []
        self.dll = SimpleNamespace(**{name: self._export(name) for name in _SIGNATURES})

    @property
    def options(self):
        return {"address": "USB0", "library": "eclab"}

    def shut_down(self):
        if self.running:
            self.complaints.append("the channel was left running")

    def _export(self, name):
        def call(*arguments):
            if self.faults.get(name):
                return self.faults[name].pop(0)
            if _SIGNATURES[name][:2] == (c_int32, c_uint8) and arguments[:2] != (_ID, 0):
                return -1 if arguments[0] != _ID else -3
            try:
                return getattr(self, name)(*arguments) or 0
            except Exception as error:  # ctypes would swallow it
                self.complaints.append(f"{name}: {error!r}")
                return -6

        callback = ctypes.CFUNCTYPE(c_int32, *_SIGNATURES[name])(call)
        # Like a DLL's export, this carries no argument types until the binding gives it some.
        export = ctypes.CFUNCTYPE(c_int32)(ctypes.cast(callback, c_void_p).value)
        export.callback = callback
        return export

    def BL_Connect(self, address, timeout_s, handle, infos):
        if address != b"USB0":
            return -201
        self.connections += 1
        _put(handle, "i", _ID)
        _put(infos, "11i", self.device_code, 64, 0, 1, 1, 1120, 2020, 1, 2, 0, 1)

    def BL_Disconnect(self, handle):
        self.connections -= 1

    def BL_LoadFirmware(self, handle, selected, results, length, gauge, force, kernel, fpga):
        if ctypes.string_at(selected, 16) != b"\x01" + bytes(15) or length != 16 or gauge:
            return -4
        if Path(os.fsdecode(kernel)).name != "kernel.bin":
            return -300
        if self.running:
            self.complaints.append("firmware was loaded under a running measurement")
        self.firmware, self.firmware_loads = 5, self.firmware_loads + 1
        _put(results, "16i", *[0] * 16)

    def BL_GetChannelInfos(self, handle, channel, infos):
        board = (0, 1, 4711, self.firmware, 600, 1, 0, 0, 0, self.has_eis, 0, 0, 65536, 0)
        _put(infos, "19i", *board, self.running, 10, 5, 7, 0)

    def BL_DefineBoolParameter(self, label, value, index, slot):
        _put(slot, "64siii", label, _BOOL, value, index)

    def BL_DefineSglParameter(self, label, value, index, slot):
        _put(slot, "64sifi", label, _SINGLE, value, index)

    def BL_DefineIntParameter(self, label, value, index, slot):
        _put(slot, "64siii", label, _INT, value, index)

    def BL_LoadTechnique(self, handle, channel, file, parameters, first, last, display):
        if self.firmware != 5:
            return -308
        if (own := _OWN.get(Path(os.fsdecode(file)).name)) is None:
            return -400
        types, self.parameters = {}, {}
        raw = ctypes.string_at(parameters.address, 76 * parameters.count)
        for label, kind, value, _ in struct.iter_unpack("<64si4si", raw):
            types[name := label.rstrip(b"\0").decode()] = kind
            (self.parameters[name],) = struct.unpack("<f" if kind == _SINGLE else "<i", value)
        if types != _SHARED | dict.fromkeys(own.split(), _SINGLE) or display or not first & last:
            return -4
        amperes, code = self.parameters.get("Amplitude_Current"), self.parameters["I_Range"]
        if amperes and not (5 <= code <= 10 and amperes <= 0.50001 * 10.0 ** (code - 10)):
            return -4

    def BL_StartChannel(self, handle, channel):
        if self.running:
            return -13
        p = self.parameters
        spaced = np.linspace if p["sweep"] else np.geomspace
        hz = spaced(p["Initial_frequency"], p["Final_frequency"], p["Frequency_number"])
        ohms = terminal_ohms(self, hz)
        amperes = p.get("Amplitude_Current") or p["Amplitude_Voltage"] / abs(ohms)
        self._overflow = bool(np.max(amperes) > 0.8)
        rows = np.zeros((hz.size, 15))
        rows[:, 0], rows[:, 1], rows[:, 2] = hz, amperes * abs(ohms), amperes
        rows[:, 3] = self.phase_sign * np.angle(ohms)
        self._rows = [(0, [0.0] * 4), None, *((1, row) for row in rows[self.lost_points :])]
        self.running = True

    def BL_StopChannel(self, handle, channel):
        self.running, self._rows = False, []

    def BL_GetData(self, handle, channel, buffer, infos, values):
        """First the hold, then a call with no rows. It stops while rows are still waiting."""
        is_sweep = bool(self._rows and self._rows[0] and self._rows[0][0])
        count = 0 if self.endless else 8 if is_sweep else 1
        taken, self._rows = [row[1] for row in self._rows[:count] if row], self._rows[count:]
        self.running = self.running and (self.endless or len(self._rows) > 8)
        words = np.ravel(taken)
        _put(buffer, f"{words.size}f{4000 - 4 * words.size}x", *words)
        _put(infos, "7i20x", 0, len(taken), 15 if is_sweep else 4, 0, 104, is_sweep, 0)
        overflow = self._overflow and is_sweep
        _put(values, "ii40xi24x", self.running, 60 * len(self._rows), overflow)

    def BL_ConvertNumericIntoSingle(self, word, result):
        _put(result, "I", word)

    def BL_GetErrorMsg(self, code, buffer, size):
        _put(buffer, "12s", b"as it says")


class SameProcess:
    """Stands in for the DLL's own process, so that the fake can share the test's world."""

    def __init__(self):
        self._session = Session()
        self.close = self._session.close

    def call(self, method, *arguments):
        return getattr(self._session, method)(*arguments)


def serve(mishap):
    """The DLL's own process, with a capacitor on the leads. It may "hang" or "crash"."""
    world = World(WorldSpec(), SimulatedClock(), [1])
    world.set_relays(analyzer=frozenset([1]))
    fake = EcLib(world)
    mishaps = {"hang": threading.Event().wait, "crash": lambda: os._exit(3)}
    if mishap:
        fake.BL_GetData = lambda *_: mishaps[mishap]()
    eclib.load = lambda folder: os.write(1, b"a DLL may print\n") and fake.dll
    host.serve()
