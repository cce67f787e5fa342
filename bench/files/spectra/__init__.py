"""Impedance spectra from EC-Lab, Gamry, ZPlot, Keysight and plain tables."""

from pathlib import Path

from bench.files.options import ReadOptions
from bench.files.source import Source
from bench.files.spectra._mpr import MPR_MAGIC, read_mpr
from bench.files.spectra._sweeps import Sweep, into_sweeps
from bench.files.spectra._tables import has_spot_frequencies, looks_like_spectra, read_tabulated

__all__ = ["Sweep", "has_spot_frequencies", "looks_like_spectra", "read_spectra", "spectra_in"]


def read_spectra(path: Path, options: ReadOptions | None = None) -> list[Sweep]:
    """At least one sweep, in file order. The content decides the format, not the name.

    A file that is cut inside a row raises InputError. One that stops between rows is flagged,
    if its header says where it should have ended.
    """
    return spectra_in(Source(path, options))


def spectra_in(source: Source) -> list[Sweep]:
    if source.data.startswith(MPR_MAGIC):
        return into_sweeps(read_mpr(source.data, source.path), source.path)
    return into_sweeps(read_tabulated(source.grids, source.options), source.path)
