"""Declares BioLogic's EClib to ctypes: its structures, its functions and its error codes.

The names of the fields are the maker's. `load` loads the DLL into this process, and `nameable` may
change the working directory, so both are only for the process that `host.py` starts.
"""

import ctypes
import os
import sys
from contextlib import suppress
from ctypes import POINTER, c_bool, c_char_p, c_float, c_int32, c_uint8, c_uint32
from pathlib import Path
from typing import Any

from drivers.errors import InstrumentError, SetupError

CHANNELS = 16
BUFFER_WORDS = 1000


def _fields(names: str, floats: str = "") -> list[tuple[str, Any]]:
    """Declare these fields in order. Each is a 32-bit integer, unless `floats` names it too."""
    return [(name, c_float if name in floats.split() else c_int32) for name in names.split()]


class _Packed(ctypes.Structure):
    _layout_ = "ms"
    _pack_ = 4


class DeviceInfos(_Packed):
    """What the instrument says of itself when it is connected."""

    _fields_ = _fields(
        "DeviceCode RAMSize CPU NumberOfChannels NumberOfSlots FirmwareVersion FirmwareDate_yyyy "
        "FirmwareDate_mm FirmwareDate_dd HTdisplayOn NbOfConnectedPC"
    )


class ChannelInfos(_Packed):
    """The hardware, the firmware and the limits of one channel."""

    _fields_ = _fields(
        "Channel BoardVersion BoardSerialNumber FirmwareCode FirmwareVersion XilinxVersion "
        "AmpCode NbAmps Lcboard Zboard MUXboard GPRAboard MemSize MemFilled State MaxIRange "
        "MinIRange MaxBandwidth NbOfTechniques"
    )


class CurrentValues(_Packed):
    """The present state of a channel, with its overflow flags."""

    _fields_ = _fields(
        "State MemFilled TimeBase Ewe EweRangeMin EweRangeMax Ece EceRangeMin EceRangeMax "
        "Eoverflow I IRange Ioverflow ElapsedTime Freq Rcomp Saturation OptErr OptPos",
        floats="TimeBase Ewe EweRangeMin EweRangeMax Ece EceRangeMin EceRangeMax I ElapsedTime "
        "Freq Rcomp",
    )


class DataInfos(_Packed):
    """The shape of a batch of data, and the stage of the technique that gave it."""

    # Sources disagree on the packing of StartTime and MuxPad, so there is room for either.
    _fields_ = (
        *_fields("IRQskipped NbRows NbCols TechniqueIndex TechniqueID ProcessIndex loop"),
        ("unused", c_uint8 * 20),
    )


class EccParam(_Packed):
    """One named parameter of a technique."""

    _fields_ = (("ParamStr", ctypes.c_char * 64), *_fields("ParamType ParamVal ParamIndex"))


class EccParams(_Packed):
    """The list of a technique's parameters."""

    _fields_ = (("len", c_int32), ("pParams", POINTER(EccParam)))


SIGNATURES: dict[str, tuple[Any, ...]] = {
    "BL_Connect": (c_char_p, c_uint8, POINTER(c_int32), POINTER(DeviceInfos)),
    "BL_Disconnect": (c_int32,),
    "BL_LoadFirmware": (
        *(c_int32, POINTER(c_uint8), POINTER(c_int32), c_uint8),
        *(c_bool, c_bool, c_char_p, c_char_p),
    ),
    "BL_GetChannelInfos": (c_int32, c_uint8, POINTER(ChannelInfos)),
    "BL_DefineBoolParameter": (c_char_p, c_bool, c_int32, POINTER(EccParam)),
    "BL_DefineSglParameter": (c_char_p, c_float, c_int32, POINTER(EccParam)),
    "BL_DefineIntParameter": (c_char_p, c_int32, c_int32, POINTER(EccParam)),
    "BL_LoadTechnique": (c_int32, c_uint8, c_char_p, EccParams, c_bool, c_bool, c_bool),
    "BL_StartChannel": (c_int32, c_uint8),
    "BL_StopChannel": (c_int32, c_uint8),
    "BL_GetData": (c_int32, c_uint8, POINTER(c_uint32), POINTER(DataInfos), POINTER(CurrentValues)),
    "BL_ConvertNumericIntoSingle": (c_uint32, POINTER(c_float)),
    "BL_GetErrorMsg": (c_int32, c_char_p, POINTER(c_uint32)),
}

# The DLL's error codes.
NO_FIRMWARE = (-9, -308, -309)
_SETUP = (-3, -4, -5, -203, -300, -304, -400)  # trying again cannot help
_ADVICE = {
    (-1, -200, -201, -202): "Check its power, its cable and `address`",
    (-2, -12, -13): "Close EC-Lab, or any other program that uses this channel",
    (*NO_FIRMWARE, -401): "Close EC-Lab; if that does not help, switch the instrument off and on",
    (-3,): "Check `channel`",
    (-4,): "Check the campaign's `sweep` table",
    (-203,): "Check `address`",
    (-5, -300, -304, -400): "The DLL, the firmware and the .ecc files must all be in `library`",
}


def encoded(path: Path) -> bytes:
    """Encode a file name as the DLL takes it, which is in the ANSI code page."""
    return str(path).encode("mbcs") if sys.platform == "win32" else os.fsencode(path)


def nameable(folder: Path) -> Path:
    """Return a name for the folder that the DLL can take.

    If the code page can spell none of its names, this process moves into the folder.
    """
    for name in (folder, _short_name(folder)):
        with suppress(UnicodeEncodeError):
            encoded(name)
            return name
    with suppress(OSError):
        os.chdir(folder)
        return Path()
    return folder  # `load` says that it is missing


def _short_name(folder: Path) -> Path:
    """Return the folder's 8.3 name, on a drive that keeps such names."""
    name = ctypes.create_unicode_buffer(32768)
    if sys.platform == "win32":
        ctypes.windll.kernel32.GetShortPathNameW(str(folder), name, len(name))
    return Path(name.value or folder)


def load(folder: Path) -> Any:
    """Load the DLL that suits this Python from the folder, or raise SetupError with the remedy."""
    path = folder / ("EClib64.dll" if sys.maxsize > 2**32 else "EClib.dll")
    if not path.is_file():
        raise SetupError(
            f"{path} is missing. Set `library` to the folder of BioLogic's EC-Lab Development "
            "Package that holds it, or use the watched-folder driver"
        )
    if sys.platform != "win32":
        raise SetupError("BioLogic's DLL runs only on Windows. Use the watched-folder driver here")
    try:
        with os.add_dll_directory(str(folder)):
            return ctypes.WinDLL(str(path))
    except OSError as error:
        raise SetupError(f"{path} does not load ({error}). Install the package again") from error


class Library:
    """The DLL's functions, with their argument types set. Their error codes are raised."""

    def __init__(self, dll: Any) -> None:
        self._functions = {name: getattr(dll, name) for name in SIGNATURES}
        for name, function in self._functions.items():
            function.argtypes = SIGNATURES[name]
            function.restype = c_int32

    def code_of(self, name: str, *arguments: Any) -> int:
        """Call a function, and return its code. A negative one is an error."""
        return int(self._functions[name](*arguments))

    def call(self, name: str, *arguments: Any) -> None:
        """Call a function, and raise if it fails."""
        self.check(name, self.code_of(name, *arguments))

    def check(self, name: str, code: int) -> None:
        """Raise for a function's error code, with the DLL's own words and a remedy."""
        if code >= 0:
            return
        text = ctypes.create_string_buffer(256)
        self.code_of("BL_GetErrorMsg", code, text, ctypes.byref(c_uint32(len(text) - 1)))
        sentences = [f"{name} gave error {code} ({text.value.decode('latin-1').strip()})"]
        sentences += (advice for codes, advice in _ADVICE.items() if code in codes)
        message = ". ".join(sentences)
        if code in _SETUP:
            raise SetupError(message)
        raise InstrumentError(message)
