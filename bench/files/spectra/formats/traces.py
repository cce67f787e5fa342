"""The 4294A's text files, which give each of two traces a table of its own."""

import re
from dataclasses import replace

import numpy as np

from bench.files.account import NOT_NEEDED, Account
from bench.files.applying.table import Table
from bench.files.converting.impedances import recording_of
from bench.files.converting.sweeps import Recording
from bench.files.finding.widths import check_complete, check_widths
from bench.files.grids.grid import Grid, Row, filled
from bench.files.layout.meanings import Meanings
from bench.files.notation.headings import key, words
from bench.files.notation.impedance import is_unit_of, label_of
from bench.files.notation.numbers import Floats, as_text, is_number
from bench.files.notation.spectra import lacking, listed_columns, recognise
from bench.files.options import ReadOptions

_PARAMETER = re.compile(r"\bMEASURE PARAMETER:(.*)", re.MULTILINE | re.IGNORECASE)
_TRACE = re.compile(r"TRACE:\s*([AB])", re.IGNORECASE)
_SHOWN = ("datatracereal", "datatraceimag")
_UNITS = {"cs": "F", "cp": "F", "ls": "H"}


def is_traces(grid: Grid) -> bool:
    return _PARAMETER.search(_settings(grid)) is not None


def read_traces(grid: Grid, options: ReadOptions) -> Recording:
    settings = _settings(grid)
    parameter = _PARAMETER.findall(settings)[0].strip()
    is_complex = "complex" in parameter.casefold()  # trace A is then Z itself, and B is Y
    traces = _traces(grid, "A" if is_complex else "AB")
    joined = _joined(grid, traces, options)
    meanings = _meanings(grid, parameter, options)
    table = Table(joined, ["", "", ""], range(len(joined.rows)), options)
    recording = recording_of(table, meanings)
    model = re.search(r"\b4\d{3}[AB]\b", settings)
    recording.instrument = f"Agilent {model[0]}" if model else "Agilent"
    recording.places = joined.lines
    recording.place_word = grid.row_word
    held = " and ".join(label_of(meanings[at]) for at in (1, 2))
    recording.account.holds = f"its traces ({parameter}), as {held}"
    _account_for_the_rest(recording.account, grid, traces)
    planned = re.search(r"(?i)NUMBER of POINTS:\s*([0-9]{1,9})", settings)
    if planned and len(table) < int(planned[1]):
        recording.flags.append(f"the file holds {len(table)} of {planned[1]} points")
    return recording


def _joined(grid: Grid, traces: list[list[int]], options: ReadOptions) -> Grid:
    """Three columns: the frequency, and both parts of one trace or the real parts of two."""
    hz, first, second = _shown(grid, traces[0], options)
    if len(traces) == 2:
        other_hz, second, _ = _shown(grid, traces[1], options)
        if not np.array_equal(hz, other_hz, equal_nan=True):
            cause = "trace B is cut short, or is not at trace A's frequencies"
            raise grid.error(traces[1][0], cause)
    rows: list[Row] = np.transpose([hz, first, second]).tolist()
    return replace(grid, rows=rows, lines=[grid.lines[index] for index in traces[0][1:]])


def _account_for_the_rest(account: Account, grid: Grid, traces: list[list[int]]) -> None:
    for name in map(as_text, filled(grid.rows[traces[0][0]][1:])):
        if key(name) not in _SHOWN:
            account.leave(NOT_NEEDED, f"column {name!r}")
    others = set(range(len(grid.rows))).difference(*traces)
    account.leave("settings or remarks", grid.places(sorted(others)))


def _text(row: Row) -> str:
    return " ".join(" ".join(map(as_text, row)).split()).strip('" ')


def _settings(grid: Grid) -> str:
    return "\n".join(map(_text, grid.rows[:30]))


def _traces(grid: Grid, wanted: str) -> list[list[int]]:
    """Each wanted trace's row of names, then its rows of numbers."""
    traces: dict[str, list[int]] = {}
    rows: list[int] = []  # those before the first trace are compensation data
    for index, row in enumerate(grid.rows):
        if is_number(row[0]):
            rows += [index] if rows else [index - 1, index]
        elif trace := _TRACE.fullmatch(_text(row)):
            if trace[1].upper() in traces:
                raise grid.error(index, "a second sweep starts here. Save each in its own file.")
            rows = traces[trace[1].upper()] = []
        elif rows and any(map(is_number, row[1:2])):
            rows.append(index)  # a slip in its frequency, which is refused with its line
    if missing := [name for name in wanted if not traces.get(name)]:
        cause = f"trace {missing[0]} is missing, or has no points. Save both traces of the sweep."
        raise grid.error(None, cause)
    return [traces[name] for name in wanted]


def _shown(grid: Grid, trace: list[int], options: ReadOptions) -> list[Floats]:
    """The frequencies, and the real and imaginary parts of what the screen showed."""
    header, *body = trace
    names = [as_text(cell) for cell in grid.rows[header]]
    keys = [key(name) for name in names]
    if not keys[0].startswith("freq") or not set(_SHOWN) <= set(keys):
        cause = "holds no spectrum: a trace needs the columns Frequency, Data Trace Real and Imag"
        raise grid.error(header, cause)
    check_complete(grid, body, 1 + max(map(keys.index, _SHOWN)))
    check_widths(grid, body, len(names))
    table = Table(grid, names, body, options)
    return [table.numbers(at, required=False) for at in (0, *map(keys.index, _SHOWN))]


def _meanings(grid: Grid, parameter: str, options: ReadOptions) -> Meanings:
    """The frequency and the two traces, from words such as "Cs-Rs" or "IMPEDANCE MAG PHASE"."""
    said = words(parameter)
    angle = "rad" if "rad" in said else "deg"
    of = "y" if any(word.startswith("admit") or word == "y" for word in said) else ""
    if "complex" in said:
        names = ["re", "im"]
    elif "real" in said:
        names = ["g", "b"] if of else ["re", "im"]
    elif "phase" in said or "θ" in said:
        names = [f"{of}mod", f"{of}phase/{angle}"]
    else:
        names = [f"{word}/{_UNITS[word]}" if word in _UNITS else word for word in said[:2]]
    columns = recognise(["freq", *names])
    if not lacking(columns):
        return columns
    listed = listed_columns(options.columns) if options.columns else {}
    if max(listed, default=0) == 2 and all(is_unit_of(m.holds, m.unit) for m in listed.values()):
        return listed
    raise grid.error(
        None,
        f"cannot tell Z from traces of {parameter[:40]!r}. Save |Z| and θ, or R and X; or name the "
        "frequency and the two traces with --columns, such as freq,cs/F,d",
    )
