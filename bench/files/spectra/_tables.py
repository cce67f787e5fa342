"""A spectrum in any text file or sheet: a row of names, and the rows of numbers below it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bench.errors import InputError
from bench.files._grid import Grid, Row, cut_in_last_row, filled_width
from bench.files._numbers import is_missing, is_number
from bench.files.headers import hours_in
from bench.files.options import ReadOptions
from bench.files.spectra import _columns
from bench.files.spectra._dialects import surroundings
from bench.files.spectra._physics import agreement
from bench.files.spectra._sweeps import Recording
from bench.files.table import HEADER_WITHIN, Table, choose_sheet, header_names, likely_header

_FIX = "Say what the columns hold with --columns, such as freq,re,-im or freq,mod,deg"
_CONVINCING = 0.6  # of agreement between modulus and phase


def read_tabulated(grids: Sequence[Grid], options: ReadOptions) -> Recording:
    grid, header = choose_sheet(grids, spectrum_header)
    grid = _with_names_split(grid, header)
    if header is None:
        header = likely_header(grid)
    names, start = ([], 0) if header is None else header_names(grid, header)
    columns = _columns.recognise(names)
    if options.columns:
        columns = _columns.stated_columns(options.columns)
    elif header is not None and (cause := _columns.lacking(columns)):
        hint = "" if surroundings(grid, header, header).trusted_sign else f". {_FIX}"
        raise grid.error(header, f"holds no spectrum: {cause}{hint}")
    body = _body(grid, start, header)
    if not body:
        raise grid.error(None, "holds no spectrum: it has no rows of numbers")
    width = filled_width(grid.rows[body[0]])
    if header is None and not options.columns:
        if width != 3:
            raise grid.error(body[0], f"has {width} columns and no names for them. {_FIX}")
        columns = _columns.stated_columns("freq,re,im")
    _check_rows(grid, body, columns, None if options.columns else len(names) or 3, names)

    table = Table(grid, [*names, *[""] * (columns[-1].at + 1 - len(names))], body, options)
    with np.errstate(all="ignore"):
        hz, ohm = _columns.frequency_and_impedance(table, columns)
    around = surroundings(grid, header or 0, body[-1] + 1)
    recording = Recording(hz, ohm, around.instrument, around.flags, [], around.planned_hz)
    recording.started_at, recording.labels = around.started_at, _labels(table)
    if around.planned_points and len(body) < around.planned_points:
        recording.flags.append(f"the file holds {len(body)} of {around.planned_points} points")
    if header is None and not options.columns:
        _check_unnamed(recording, table)
    if not (options.columns or around.trusted_sign):
        _correct_sign(recording, columns)
    return recording


def looks_like_spectra(grid: Grid) -> bool:
    """It has a spectrum's columns, or comes from software that should have written them."""
    top = min(len(grid.rows), 5)
    return surroundings(grid, top, top).trusted_sign or spectrum_header(grid) is not None


def spectrum_header(grid: Grid) -> int | None:
    for index, row in enumerate(grid.rows[: 20 * HEADER_WITHIN]):
        if any(map(is_number, row[:3])):
            continue
        names = header_names(_with_names_split(grid, index), index)[0]
        if len(names) > 2 and not _columns.lacking(_columns.recognise(names)):
            return index
    return None


def _with_names_split(grid: Grid, index: int | None) -> Grid:
    """Older ZPlot files, and numpy's, set their names apart by spaces and their rows by commas."""
    if index is None or filled_width(grid.rows[index]) != 1 or "req" not in str(grid.rows[index]):
        return grid
    names: Row = re.findall(r"[^\s#]\S*(?:\s\([^()]*\))?", str(grid.rows[index][0]))
    return replace(grid, rows=[*grid.rows[:index], names, *grid.rows[index + 1 :]])


def _body(grid: Grid, start: int, header: int | None) -> list[int]:
    """Text may stand above the numbers and below them. Among them, only a header may."""
    rows, body = grid.rows, []
    interruption: int | None = None
    for index in range(start, len(rows)):
        row = rows[index]
        if _is_data(row):
            if interruption is not None:
                raise grid.error(interruption, "expected a row of numbers, or the table's end")
            body.append(index)
        elif header is not None and row == rows[header]:
            interruption = None
        elif len(row) > 1 and row[1] == "TABLE":  # Gamry's next table
            if not str(row[0]).startswith("ZCURVE"):
                break
        elif body and interruption is None and not _may_interrupt(row, rows[start - 1]):
            interruption = index
    return body


def _is_data(row: Row) -> bool:
    first = next(cell for cell in row if cell != "")
    return is_number(first) or is_missing(first) or sum(map(is_number, row[:12])) > 2


def _may_interrupt(row: Row, last_of_header: Row) -> bool:
    return row == last_of_header or str(row[0]).startswith(("#", "!"))


def _check_rows(
    grid: Grid,
    body: list[int],
    columns: Sequence[_columns.Column],
    width: int | None,
    names: Sequence[str],
) -> None:
    """A row that is too long has shifted under its names. One that is too short was cut."""
    rows, needed = grid.rows, max(column.at for column in _columns.used_columns(columns))
    named = filled_width(list(names)) or width
    for index in body if grid.sheet is None else ():
        row = rows[index]
        if width and named and len(row) > named and any(map(is_number, row[named:])):
            cause = f"has {filled_width(row)} values under {named} column names"
            raise grid.error(index, f"{cause}. {_FIX}")
        if len(row) <= needed:
            raise grid.error(index, f"is cut short: it has only {len(row)} cells")
    if cut_in_last_row(grid, body):
        raise grid.error(body[-1], "is cut short: the file ends in the middle of this row")


def _labels(table: Table) -> list[tuple[str | None, float | None]] | None:
    """A table may hold the sweeps of many units and ages, as `capbench export` writes it."""
    unit = table.find("unit", "cap_id", "capacitor", "dut", "serial")
    age = table.find("aging", "ageing", "age", "aging time", "ageing time", "aging hours")
    if not (unit or age):
        return None
    units = table.texts(unit) if unit else [""] * len(table)
    ages: list[float | None] = [None] * len(table)
    if age:
        if (scale := hours_in(table.unit(age) or "h")) is None:
            raise table.error(None, f"column {age!r} is not in a unit of time")
        ages = (scale * table.numbers(age)).tolist()
    return [(name or None, hours) for name, hours in zip(units, ages, strict=True)]


def _check_unnamed(recording: Recording, table: Table) -> None:
    """Three bare columns are frequency, Re Z and Im Z only if they behave so."""
    hz, ohm = recording.frequency_hz, recording.impedance_ohm
    polar = [np.asarray(ohm.real * np.exp(1j * ohm.imag * k), complex) for k in (1, np.pi / 180)]
    as_read, *others = (abs(agreement(replace(recording, impedance_ohm=z))) for z in (ohm, *polar))
    sweeps_a_decade = np.nanmax(hz, initial=0) >= 10 * np.nanmin(hz[hz > 0], initial=np.inf)
    if not sweeps_a_decade or as_read < max(_CONVINCING, max(others) - 0.01):
        raise _unnamed_error(table)
    recording.notes.append("the columns have no names, and were read as frequency, Re Z and Im Z")


def _unnamed_error(table: Table) -> InputError:
    cause = "its columns have no names, and do not clearly behave as frequency, Re Z and Im Z"
    return table.error(None, f"{cause}. {_FIX}")


def _correct_sign(recording: Recording, columns: Sequence[_columns.Column]) -> None:
    signed = [c for c in _columns.used_columns(columns) if c.role in ("im", "phase")]
    if signed and agreement(recording) < -_CONVINCING:
        recording.impedance_ohm = recording.impedance_ohm.conj()
        recording.notes.append(
            f"column {signed[0].header!r} has the wrong sign for the way |Z| changes with "
            "frequency, so its sign was reversed"
        )
