"""NASA's EOS_DataSet.mat: `aging_time`, and `C` and `ESR` in percent with a column a unit."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.files._grid import Grid, Row
from bench.files._libraries import reading_with
from bench.files.limits import MOST_READINGS

MATLAB_MAGIC = b"MATLAB "

_NAMES = ("aging_time", "C", "ESR")
_HEADER = 128  # bytes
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
        shapes = {name: shape for name, shape, _ in whosmat(io.BytesIO(data))}
        if not shapes.keys() >= set(_NAMES[:2]):
            held = ", ".join(shapes) or "nothing"
            raise InputError(f"{path}: should hold aging_time, C and perhaps ESR, but holds {held}")
        if any(math.prod(shapes.get(name, ())) > MOST_READINGS for name in _NAMES):
            raise InputError(f"{path}: has more than the limit of {MOST_READINGS:,} readings")
        _check_plain_numbers(data)
        held = loadmat(io.BytesIO(data), variable_names=_NAMES)
        hours = np.asarray(held["aging_time"], float).ravel()
        loss = np.asarray(held["C"], float)
        rise = np.asarray(held.get("ESR", np.full_like(loss, np.nan)), float)
    if loss.ndim != 2 or rise.shape != loss.shape or hours.size not in loss.shape:
        raise InputError(f"{path}: C and ESR should have one row for each value of aging_time")
    if loss.shape[0] != hours.size:
        loss, rise = loss.T, rise.T
    rows: list[Row] = [["unit", "aging_h", "capacitance_change_pct", "esr_increase_pct"]]
    lines = [0]
    for unit, row in np.ndindex(loss.T.shape):
        values = (hours[row], loss[row, unit], rise[row, unit])
        rows.append([f"C{unit + 1}", *("" if np.isnan(v) else float(v) for v in values)])
        lines.append(row + 1)
    return Grid(path, rows, lines)


def _check_plain_numbers(data: bytes) -> None:
    """scipy takes an array's type on trust, and a damaged one crashes the whole process."""
    order = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"
    at = _HEADER
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}2I", data, at)
        start = data[at : at + min(8 + size, 4096)]
        if kind == _COMPRESSED:
            start = zlib.decompressobj().decompress(start[8:], 4096)
        at += 8 + size
        (flags,) = struct.unpack_from(f"{order}I", start, 16)
        parts = _elements(start[24:], order)
        _, (_, name) = next(parts), next(parts)
        if name.decode("latin-1") in _NAMES and not (
            flags & _CLASS_AND_COMPLEX in _NUMERIC_CLASSES and next(parts)[0] in _NUMERIC_TYPES
        ):
            raise ValueError(f"{name.decode()} is not a plain array of numbers")


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """Each one's type and content. Up to four bytes share a word with their tag."""
    at = 0
    while True:
        (kind,) = struct.unpack_from(f"{order}I", data, at)
        if kind >> 16:
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        else:
            (size,) = struct.unpack_from(f"{order}I", data, at + 4)
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + -size % 8
