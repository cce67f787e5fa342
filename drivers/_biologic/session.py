"""Works one channel of a potentiostat through the DLL: starts a technique, and reads its data.

It also loads the package's firmware on the channel, in place of EC-Lab's. It runs in the child
process of `host.py`, so only plain values pass in and out.
"""

from collections.abc import Mapping
from ctypes import byref, c_float, c_int32, c_uint8, c_uint32
from dataclasses import dataclass
from pathlib import Path

from drivers._biologic import eclib
from drivers.errors import InstrumentError, SetupError

_MODELS = {14: "SP-150", 36: "SP-150e"}
_KERNEL_FIRMWARE = 5  # the code of the firmware that the DLL needs
_CONNECT_S = 5
_SWEEP_PROCESS = 1  # the stage of a technique that gives the impedance
_SWEEP_COLUMNS = 15
_POINT_COLUMNS = 4  # the first of those, which are all that we need
_ECC_MISMATCH = -401  # the technique's file does not suit the firmware
_DEFINERS = {bool: "Bool", int: "Int", float: "Sgl"}
_FLAGS = {
    "Eoverflow": "the potential overflowed its range",
    "Ioverflow": "the current overflowed its range",
    "Saturation": "the amplifier saturated",
}


@dataclass(frozen=True)
class Board:
    """What a channel is, and what it can do. `current_ranges` holds the DLL's codes."""

    identity: str
    current_ranges: range
    most_bandwidth: int


@dataclass(frozen=True)
class Batch:
    """What a running technique has measured since it was last asked."""

    points: list[list[float]]
    """For each point its frequency, its amplitudes in volts and amperes, and its phase in radians.
    """
    flags: list[str]
    finished: bool


class Session:
    """The connection to one channel."""

    def __init__(self) -> None:
        self._id: int | None = None

    def connect(self, folder: Path, address: str, channel: int) -> Board:
        """Load the DLL from `folder`, connect, and describe the channel, which counts from 0."""
        self._folder = eclib.nameable(folder)
        self._channel = channel
        self._library = eclib.Library(eclib.load(self._folder.absolute()))
        handle = c_int32()
        device = eclib.DeviceInfos()
        self._library.call("BL_Connect", address.encode(), _CONNECT_S, byref(handle), byref(device))
        self._id = handle.value
        if device.DeviceCode not in _MODELS:
            raise SetupError(f"device code {device.DeviceCode} is not an SP-150 or SP-150e")
        board = self._board_with_firmware()
        if not board.Zboard:
            raise SetupError(f"channel {channel + 1} has no impedance option. Check `channel`")
        identity = (
            f"BioLogic {_MODELS[device.DeviceCode]}, channel {channel + 1}, "
            f"board {board.BoardSerialNumber}, firmware {board.FirmwareVersion}"
        )
        return Board(identity, range(board.MinIRange, board.MaxIRange + 1), board.MaxBandwidth)

    def close(self) -> None:
        handle = self._id
        self._id = None
        if handle is not None:
            self._library.code_of("BL_Disconnect", handle)

    def start(self, technique: str, parameters: Mapping[str, bool | int | float]) -> None:
        """Load a technique and start it. If the firmware does not suit, load that again first."""
        array = (eclib.EccParam * len(parameters))()
        for slot, (label, value) in zip(array, parameters.items(), strict=True):
            definer = f"BL_Define{_DEFINERS[type(value)]}Parameter"
            self._library.call(definer, label.encode(), value, 0, byref(slot))
        by_value = eclib.EccParams(len(array), array)
        arguments = (*self._where(), self._file(f"{technique}.ecc"), by_value, True, True, False)
        code = self._library.code_of("BL_LoadTechnique", *arguments)
        if code in (*eclib.NO_FIRMWARE, _ECC_MISMATCH):
            self._load_firmware()
            code = self._library.code_of("BL_LoadTechnique", *arguments)
        self._library.check("BL_LoadTechnique", code)
        self._library.call("BL_StartChannel", *self._where())

    def stop(self) -> None:
        self._library.call("BL_StopChannel", *self._where())

    def poll(self) -> Batch:
        """Fetch the points that the channel has measured since the last call."""
        words = (c_uint32 * eclib.BUFFER_WORDS)()
        data = eclib.DataInfos()
        now = eclib.CurrentValues()
        self._library.call("BL_GetData", *self._where(), words, byref(data), byref(now))
        points = []
        if data.ProcessIndex == _SWEEP_PROCESS and data.NbRows:
            count = data.NbRows * data.NbCols
            if data.NbCols != _SWEEP_COLUMNS or not 0 < count <= len(words):
                raise InstrumentError(f"it sent {data.NbRows} rows of {data.NbCols} columns")
            for first in range(0, count, data.NbCols):
                row = words[first : first + _POINT_COLUMNS]
                points.append([self._to_float(word) for word in row])
        flags = [text for field, text in _FLAGS.items() if getattr(now, field)]
        return Batch(points, flags, finished=now.State == 0 and now.MemFilled == 0)

    def _board_with_firmware(self) -> eclib.ChannelInfos:
        """Read the channel's description, after loading our firmware if it has another."""
        board = eclib.ChannelInfos()
        code = self._library.code_of("BL_GetChannelInfos", *self._where(), byref(board))
        if code not in eclib.NO_FIRMWARE:
            self._library.check("BL_GetChannelInfos", code)
            if board.FirmwareCode == _KERNEL_FIRMWARE:
                return board
        if board.State:
            raise InstrumentError("EC-Lab is measuring on this channel. Let it end, and close it")
        self._load_firmware()
        self._library.call("BL_GetChannelInfos", *self._where(), byref(board))
        if board.FirmwareCode != _KERNEL_FIRMWARE:
            raise InstrumentError(
                f"it keeps firmware {board.FirmwareCode}. Close EC-Lab, and switch it off and on"
            )
        return board

    def _load_firmware(self) -> None:
        handle, channel = self._where()
        selected = (c_uint8 * eclib.CHANNELS)()
        results = (c_int32 * eclib.CHANNELS)()
        selected[channel] = 1
        # With no file named, the DLL takes the FPGA file that suits the board.
        files = (self._file("kernel.bin"), None)
        self._library.call(
            "BL_LoadFirmware", handle, selected, results, eclib.CHANNELS, False, True, *files
        )
        self._library.check("BL_LoadFirmware", results[channel])

    def _where(self) -> tuple[int, int]:
        """Return the connection's id and the channel, with which most calls to the DLL begin."""
        if self._id is None:
            raise InstrumentError("the link is closed")
        return self._id, self._channel

    def _file(self, name: str) -> bytes:
        return eclib.encoded(self._folder / name)

    def _to_float(self, word: int) -> float:
        value = c_float()
        self._library.call("BL_ConvertNumericIntoSingle", word, byref(value))
        return value.value
