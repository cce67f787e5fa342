"""NASA's EOS_DataSet.mat: `aging_time`, and `C` and `ESR` in percent with a column a unit."""

import io
import math
import warnings
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.files._grid import Grid, Row
from bench.files._libraries import reading_with
from bench.files.limits import MOST_READINGS

MATLAB_MAGIC = b"MATLAB "

_NAMES = ("aging_time", "C", "ESR")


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
