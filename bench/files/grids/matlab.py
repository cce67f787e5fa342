"""NASA's EOS_DataSet.mat: `aging_time`, and `C` and `ESR` in percent with a column a unit."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.errors import InputError
from bench.files.grids.grid import Grid, Row
from bench.files.grids.libraries import reading_with
from bench.files.limits import MOST_READINGS, MOST_VARIABLES, check_limit

MATLAB_MAGIC = b"MATLAB "

_NAMES = ("aging_time", "C", "ESR")
_HEADER = 128  # bytes
_START_BYTES = 4096
_COMPRESSED = 15
_NUMERIC_CLASSES = range(6, 16)
_NUMERIC_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)
_CLASS_AND_COMPLEX = 0x8FF


def matlab_grid(data: bytes, path: Path) -> Grid:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: is a MATLAB 7.3 file. Save it with -v7, or as CSV.")
    with reading_with(path, "a MATLAB 5 file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _check_variables(data, path)
        shapes = {name: shape for name, shape, _ in whosmat(io.BytesIO(data))}
        if not shapes.keys() >= set(_NAMES[:2]):
            held = ", ".join(shapes) or "nothing"
            raise InputError(f"{path}: should hold aging_time, C and perhaps ESR, but holds {held}")
        if any(math.prod(shapes.get(name, ())) > MOST_READINGS for name in _NAMES):
            raise InputError(f"{path}: has more than the limit of {MOST_READINGS:,} readings")
        held = loadmat(io.BytesIO(data), variable_names=_NAMES)
        hours = np.asarray(held["aging_time"], float).ravel()
        loss = np.asarray(held["C"], float)
        rise = np.asarray(held.get("ESR", np.full_like(loss, np.nan)), float)
    if loss.ndim != 2 or rise.shape != loss.shape or hours.size not in loss.shape:
        raise InputError(f"{path}: C and ESR should have one row for each value of aging_time")
    if loss.shape[0] != hours.size:
        loss = loss.T
        rise = rise.T
    rows: list[Row] = [["unit", "aging_h", "capacitance_change_pct", "esr_increase_pct"]]
    lines = [0]
    for unit, row in np.ndindex(loss.T.shape):
        values = (hours[row], loss[row, unit], rise[row, unit])
        rows.append([f"C{unit + 1}", *("" if np.isnan(v) else float(v) for v in values)])
        lines.append(row + 1)
    return Grid(path, rows, lines)


def _check_variables(data: bytes, path: Path) -> None:
    """Looks at the start of each variable before scipy does, which takes it on trust.

    A damaged type would crash the whole process, and a false size would unpack gigabytes.
    """
    order = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"
    for count, start in enumerate(_variable_starts(data, order), 1):
        check_limit(path, count, MOST_VARIABLES, "variables")
        (flags,) = struct.unpack_from(f"{order}I", start, 16)
        elements = _elements(start[24:], order)
        dimensions = next(elements)
        name = next(elements)
        if max(dimensions.size, name.size) > _START_BYTES // 4:
            raise ValueError("a variable has no sensible name or shape")
        if name.content.decode("latin-1") not in _NAMES:
            continue
        is_numeric = flags & _CLASS_AND_COMPLEX in _NUMERIC_CLASSES
        if not is_numeric or (values := next(elements)).kind not in _NUMERIC_TYPES:
            raise ValueError(f"{name.content.decode()} is not a plain array of numbers")
        check_limit(path, values.size // 8, MOST_READINGS, "readings")


def _variable_starts(data: bytes, order: str) -> Iterator[bytes]:
    """The first bytes of each variable, unpacked."""
    at = _HEADER
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}2I", data, at)
        start = data[at : at + min(8 + size, _START_BYTES)]
        if kind == _COMPRESSED:
            start = zlib.decompressobj().decompress(start[8:], _START_BYTES)
        yield start
        at += 8 + size


class _Element(NamedTuple):
    kind: int
    size: int  # in bytes, as it is stated
    content: bytes  # as much of it as is at hand


def _elements(data: bytes, order: str) -> Iterator[_Element]:
    """The parts of a variable. Up to four bytes share a word with their tag."""
    at = 0
    while True:
        (kind,) = struct.unpack_from(f"{order}I", data, at)
        if size := kind >> 16:
            yield _Element(kind & 0xFFFF, size, data[at + 4 : at + 4 + size])
            at += 8
        else:
            (size,) = struct.unpack_from(f"{order}I", data, at + 4)
            yield _Element(kind, size, data[at + 8 : at + 8 + size])
            at += 8 + size + -size % 8
