"""Zahner's .ism and Ivium's .idf and .ids, which hold numbers with no names."""

import re
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.files.account import ranges
from bench.files.converting.sweeps import Recording
from bench.files.limits import MB, MOST_ROWS, MOST_SWEEPS, MOST_TEXT_BYTES, check_bytes, check_limit
from bench.files.notation.numbers import to_float

ZAHNER_MAGIC = b"\0\0\xff\xff\xff\xfe"

_ZAHNER_HEADER = 12  # bytes: the version, and the index of the last point
_PRIMARY_DATA = re.compile(rb"^[\0-\x09 ]*primary_data[\0-\x09\r ]*$", re.MULTILINE)
_CONTROL_BYTES = bytes([*range(0x09), *range(0x0B, 0x20)])
_EXPORT = "Export its frequency, Re Z and Im Z as text"


def is_zahner(data: bytes, path: Path) -> bool:
    return data.startswith(ZAHNER_MAGIC) or (path.suffix.casefold() == ".ism" and b"\0" in data)


def is_ivium(data: bytes) -> bool:
    first = data.find(b"primary_data")
    return first >= 0 and _PRIMARY_DATA.search(data, max(first - 100, 0), first + MB) is not None


def read_zahner(data: bytes, path: Path) -> Recording:
    """Big-endian arrays of frequency, |Z| and phase in radians, in the order of measuring."""
    count = int.from_bytes(data[6:_ZAHNER_HEADER]) + 1
    fault = f"{path}: is cut short, damaged or not a Zahner spectrum. {_EXPORT} from Thales."
    if len(data) < _ZAHNER_HEADER + 3 * 8 * count:
        raise InputError(fault)
    check_limit(path, count, MOST_ROWS, "points")
    arrays = np.frombuffer(data, ">f8", 3 * count, _ZAHNER_HEADER).astype(float)
    hz, size, phase = arrays.reshape(3, count)
    if not (np.isfinite(arrays).all() and (hz > 0).all() and (abs(phase) < 7).all()):
        raise InputError(fault)
    # Thales runs from a starting frequency out to one limit, and only then sweeps to the other.
    start = min(int(hz.argmin()), int(hz.argmax()))
    ohm = size * np.exp(1j * phase)
    recording = Recording(hz[start:], ohm[start:], "Zahner", places=range(start + 1, count + 1))
    recording.place_word = "point"
    recording.account.holds = "frequency, |Z| and phase"
    if start:
        recording.account.leave("the lead-in to the sweep", ranges(range(1, start + 1), "point"))
    return recording


def read_ivium(data: bytes, path: Path) -> Recording:
    """Each block is `primary_data`, its numbers of columns and rows, then Re Z, Im Z and Hz."""
    check_bytes(path, len(data), MOST_TEXT_BYTES, "a text file")
    check_limit(path, data.count(b"\n"), MOST_ROWS, "rows")
    check_limit(path, data.count(b"primary_data"), MOST_SWEEPS, "sweeps")
    text = data.translate(None, _CONTROL_BYTES).decode("latin-1")
    lines = [(at, line.strip()) for at, line in enumerate(text.split("\n"), 1) if line.strip()]
    points: list[list[float]] = []
    numbers = []
    method = ""
    others = []
    for index, (at, line) in enumerate(lines):
        if line.startswith("Method="):
            method = line.removeprefix("Method=")
        elif line == "primary_data" and method and "impedance" not in method.casefold():
            others.append(f"the {method[:40]!r} data from line {at}")
        elif line == "primary_data":
            block = _ivium_block(lines, index, path)
            points += [*block.values(), [np.nan, np.nan, 0.0]]  # a frequency of 0 ends a sweep
            numbers += [*block, 0]
    if not points:
        cause = f"it is an Ivium file with only {', '.join(others[:3]) or 'settings'}"
        raise InputError(f"{path}: holds no spectrum: {cause}")
    re_z, im_z, hz = np.array(points).T
    recording = Recording(hz, re_z + 1j * im_z, "Ivium", places=numbers)
    recording.account.holds = "its primary data, as Re Z, Im Z and frequency"
    for each in others:
        recording.account.leave("no spectrum", each)
    return recording


def _ivium_block(lines: list[tuple[int, str]], index: int, path: Path) -> dict[int, list[float]]:
    def refusal(at: int, cause: str) -> InputError:
        return InputError(f"{path}, line {at}: this Ivium data {cause}. {_EXPORT} from IviumSoft.")

    sizes = " ".join(line for _, line in lines[index + 1 : index + 3])
    if not (shape := re.fullmatch(r"3 ([0-9]{1,9})", sizes)):
        raise refusal(lines[index][0], "does not have the three columns of a spectrum")
    rows = lines[index + 3 : index + 3 + int(shape[1])]
    if len(rows) < int(shape[1]):
        raise refusal(lines[-1][0], f"is cut short, at {len(rows)} of {shape[1]} points")
    block = {}
    for at, line in rows:
        words = line.split(maxsplit=3)
        values = [value for word in words if (value := to_float(word)) is not None]
        if not len(values) == len(words) == 3 or values[2] <= 0:
            raise refusal(at, "is not Re Z, Im Z and a frequency")
        block[at] = values
    return block
