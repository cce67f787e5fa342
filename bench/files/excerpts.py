"""The rows of a file's sheets that are shown beside its layout."""

from dataclasses import dataclass

from bench.files.layout.tables import Layout
from bench.files.notation.numbers import as_text
from bench.files.source import Source

_MOST_SHOWN_COLUMNS = 200
_LONGEST_SHOWN_CELL = 200
_ROWS_AFTER_A_HEADER = 3


@dataclass(frozen=True)
class SheetCells:
    """Some of a sheet's rows as text, each with its line, and how many it has in all."""

    name: str | None
    rows: list[tuple[int, list[str]]]
    row_count: int


def sheet_cells(
    source: Source, most_rows: int = 200, layout: Layout | None = None
) -> list[SheetCells]:
    """Each sheet's first rows, and as many again of those that the layout speaks of."""
    found = []
    for name, grid in source.sheets.items():
        named = _lines_named(layout, name) if layout else set()
        later = [index for index in range(most_rows, len(grid.rows)) if grid.lines[index] in named]
        rows = []
        for index in [*range(min(most_rows, len(grid.rows))), *later[:most_rows]]:
            cells = grid.rows[index][:_MOST_SHOWN_COLUMNS]
            rows.append((grid.lines[index], [as_text(c)[:_LONGEST_SHOWN_CELL] for c in cells]))
        found.append(SheetCells(name, rows, len(grid.rows)))
    return found


def _lines_named(layout: Layout, sheet: str | None) -> set[int]:
    lines = {each.place.line or 0 for each in layout.questions if each.place.sheet == sheet}
    for table in (table for table in layout.tables if table.sheet == sheet):
        lines.update(table.header, (row.line for row in table.rows), [table.last_line])
        lines.update(range(table.first_line, table.first_line + _ROWS_AFTER_A_HEADER))
    return lines
