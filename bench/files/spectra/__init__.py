"""Impedance spectra from EC-Lab, Gamry, ZPlot, Keysight and plain tables."""

from pathlib import Path

from bench.files._grid import read_grids
from bench.files.options import ReadOptions
from bench.files.spectra._mpr import MPR_MAGIC, read_mpr
from bench.files.spectra._sweeps import Sweep, into_sweeps
from bench.files.spectra._tables import read_tabulated
from bench.files.text import read_bytes

__all__ = ["Sweep", "read_spectra"]


def read_spectra(path: Path, options: ReadOptions | None = None) -> list[Sweep]:
    """At least one sweep, in file order. The content decides the format, not the name.

    A file that is cut inside a row raises InputError. One that stops between rows is flagged,
    if its header says where it should have ended.
    """
    options, data = options or ReadOptions(), read_bytes(path)
    if data.startswith(MPR_MAGIC):
        return into_sweeps(read_mpr(data, path), path)
    return into_sweeps(read_tabulated(read_grids(data, path, options), options), path)
