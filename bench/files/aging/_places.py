"""Where each of a unit's values stands in its file."""

from collections.abc import Sequence
from typing import overload

from bench.files.converting.runs import Point


class Places(Sequence[str]):
    """Such as "row 5" or "sheet Lot 2, row 5", worded only when it is asked for.

    A value that is missing, or that was worked out from others, has an empty place.
    """

    def __init__(self, points: Sequence[Point | None], names_sheets: bool) -> None:
        self._points = points
        self._names_sheets = names_sheets

    def __len__(self) -> int:
        return len(self._points)

    @overload
    def __getitem__(self, at: int) -> str: ...

    @overload
    def __getitem__(self, at: slice) -> "Places": ...

    def __getitem__(self, at: int | slice) -> "str | Places":
        if isinstance(at, slice):
            return Places(self._points[at], self._names_sheets)
        point = self._points[at]
        if point is None or point.is_worked_out:
            return ""
        sheet = point.table.place(point.row).sheet
        row = point.table.line(point.row)
        if sheet is not None and self._names_sheets:
            return f"sheet {sheet}, row {row}"
        return f"row {row}"
