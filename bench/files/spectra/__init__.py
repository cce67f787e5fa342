"""Impedance spectra from potentiostats, impedance and network analyzers, and plain tables.

Start at `spectra_in`. It gets a `Recording` of all a file's points, and divides that into sweeps.
Touchstone, the 4294A and the potentiostats' own `formats` say what their numbers are. Any other
file is a `_table`, which is read by its layout.
"""

from collections.abc import Callable
from pathlib import Path

from bench.files.account import counted
from bench.files.converting.sweeps import Recording, Sweep, into_sweeps
from bench.files.options import ReadOptions
from bench.files.source import Source
from bench.files.spectra._table import recording_in_table
from bench.files.spectra.formats.mpr import MPR_MAGIC, read_mpr
from bench.files.spectra.formats.potentiostats import is_ivium, is_zahner, read_ivium, read_zahner
from bench.files.spectra.formats.touchstone import is_touchstone, read_touchstone
from bench.files.spectra.formats.traces import is_traces, read_traces

__all__ = ["Sweep", "has_own_format", "read_spectra", "spectra_in"]


def read_spectra(path: Path, options: ReadOptions | None = None) -> list[Sweep]:
    """A file's sweeps, of which there is at least one. Its content decides its format.

    A file that is cut inside a row raises InputError. One that stops between rows is flagged,
    if its header says where it should have ended.
    """
    return spectra_in(Source(path, options))


def spectra_in(source: Source) -> list[Sweep]:
    """The sweeps, each with notes on what was assumed. `options.tell` hears how they were read."""
    recording = _recording(source)
    sweeps = into_sweeps(recording, source.path)
    points = sum(sweep.frequency_hz.size for sweep in sweeps)
    what = f"{counted(len(sweeps), 'sweep')}, {counted(points, 'point')}"
    account = recording.account
    account.path = source.path
    account.holds = "; ".join(filter(None, (f"{what} ({recording.instrument})", account.holds)))
    if where := recording.where(recording.frequency_hz == 0):
        account.leave("at zero frequency", where)
    source.options.tell(account)
    return sweeps


def has_own_format(source: Source) -> bool:
    """Whether it is in an instrument's format for spectra, and so needs no layout."""
    return bool(_binary_reader(source)) or is_touchstone(source) or is_traces(source.grids[0])


def _binary_reader(source: Source) -> Callable[[bytes, Path], Recording] | None:
    if source.data.startswith(MPR_MAGIC):
        return read_mpr
    if is_zahner(source.data, source.path):
        return read_zahner
    return read_ivium if is_ivium(source.data) else None


def _recording(source: Source) -> Recording:
    if reader := _binary_reader(source):
        recording = reader(source.data, source.path)
    elif is_touchstone(source):
        recording = read_touchstone(source)
    elif is_traces(source.grids[0]):
        return read_traces(source.grids[0], source.options)
    else:
        return recording_in_table(source)
    if source.options.columns:
        recording.notes.append("--columns was not used: this format says what its numbers are")
    return recording
