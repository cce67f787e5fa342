"""Impedance spectra from potentiostats, impedance and network analyzers, and plain tables.

Start at `spectra_in`. It picks a reader by the file's content, which gives a `Recording` of all its
points, and `_sweeps` divides that into sweeps. Touchstone, the 4294A and the potentiostats' own
files say what their numbers are. Any other table takes two steps: `_guess` makes its layout, or
asks, and `_applying` reads by that layout.
"""

from collections.abc import Callable
from pathlib import Path

from bench.files.account import counted
from bench.files.layout import Layout
from bench.files.options import ReadOptions
from bench.files.source import Source
from bench.files.spectra._applying import read_table
from bench.files.spectra._finding import has_spot_frequencies, is_tabulated
from bench.files.spectra._guess import guess_table
from bench.files.spectra._sweeps import Recording, Sweep, into_sweeps
from bench.files.spectra.formats.mpr import MPR_MAGIC, read_mpr
from bench.files.spectra.formats.potentiostats import is_ivium, is_zahner, read_ivium, read_zahner
from bench.files.spectra.formats.touchstone import is_touchstone, read_touchstone
from bench.files.spectra.formats.traces import is_traces, read_traces

__all__ = [
    "Sweep",
    "guess_spectra_layout",
    "has_spot_frequencies",
    "is_binary_spectra",
    "looks_like_spectra",
    "read_spectra",
    "spectra_in",
]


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


def guess_spectra_layout(source: Source) -> Layout:
    """The layout, with its open questions. A format that explains itself has no table in it."""
    if is_binary_spectra(source) or is_touchstone(source) or is_traces(source.grids[0]):
        return Layout("spectra", settings=source.options.settings)
    return guess_table(source.grids, source.options)[1]


def is_binary_spectra(source: Source) -> bool:
    """Whether it is a potentiostat's own file, which has no rows of cells."""
    return _binary_reader(source) is not None


def looks_like_spectra(source: Source) -> bool:
    return (
        is_touchstone(source) or is_traces(source.grids[0]) or any(map(is_tabulated, source.grids))
    )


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
        grid, layout = guess_table(source.grids, source.options)
        layout.check_settled(source.path)
        return read_table(grid, layout, source.grids, source.options)
    if source.options.columns:
        recording.notes.append("--columns was not used: this format says what its numbers are")
    return recording
