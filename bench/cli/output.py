"""Prints results as a table or as JSON. Users' text is never read as markup."""

import json
import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from bench.local_time import local_time

if TYPE_CHECKING:
    from rich.console import Console

Item = TypeVar("Item")


def console(*, stderr: bool = False) -> "Console":
    """Make a Rich console that prints text as it is, with no markup or colouring."""
    from rich.console import Console

    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = 200  # a pipe has no edge to wrap at
    return made


def with_progress(items: Sequence[Item], what: str) -> Iterable[Item]:
    """Go through the items with a progress bar on a terminal, and with nothing in a pipe."""
    if not (screen := console(stderr=True)).is_terminal:
        return items
    from rich.progress import track

    return track(items, what, console=screen, transient=True)


def print_json(value: Any) -> None:
    print(json_text(value))


def json_text(value: Any) -> str:
    """Write a value as JSON. Times become ISO 8601, and a number that is not finite null."""
    return json.dumps(_plain(value), indent=2)


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[Any]], title: str | None = None
) -> None:
    """Print a table, with the columns that hold only numbers set to the right."""
    from rich import box
    from rich.cells import cell_len
    from rich.table import Table

    screen = console()
    cells = [[cell(value) for value in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(headers, *cells, strict=True)]
    are_numeric = [_is_numeric([row[column] for row in cells]) for column in range(len(headers))]
    fits = sum(widths) + 2 * (len(widths) - 1) <= screen.width

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for header, width, is_numeric in zip(headers, widths, are_numeric, strict=True):
        justify: Literal["left", "right"] = "right" if is_numeric else "left"
        table.add_column(header, justify=justify, overflow="fold", width=width if fits else None)
    # Rich takes a millisecond a row, so it gets the rows only where cells must be folded.
    if not fits:
        for row in cells:
            table.add_row(*row)

    if title:
        print(title)
    screen.print(table)
    if fits:
        for row in cells:
            print("  ".join(map(_padded, row, widths, are_numeric)))


def _is_numeric(column: Sequence[str]) -> bool:
    """Say whether every cell is a dash or a number, which may stand in brackets."""
    end_in_digits = all(text.removesuffix("]")[-1:].isdigit() or text == "-" for text in column)
    return end_in_digits and not any(text[:1].isalpha() for text in column)


def _padded(text: str, width: int, to_the_right: bool) -> str:
    """Fill a cell to its width on the screen, where some characters take two places."""
    from rich.cells import cell_len

    length = width + len(text) - cell_len(text)
    return text.rjust(length) if to_the_right else text.ljust(length)


def simulated_mark(is_simulated: bool) -> str:
    """Give the words that follow a simulated campaign's name, and nothing for a measured one."""
    return " (simulated data)" if is_simulated else ""


def cell(value: Any) -> str:
    """Write a value for the terminal: a dash for none, and text without control characters."""
    if isinstance(value, datetime):
        return local_time(value)
    if isinstance(value, float):
        return f"{value:.5g}" if math.isfinite(value) else "-"
    text = "-" if value is None else str(value)
    return "".join(each if each.isprintable() else " " for each in text)


def fixed(value: float | None, decimals: int = 1, scale: float = 1.0) -> str:
    """Write a number times `scale` with so many decimals, or a dash for None."""
    return "-" if value is None else f"{value * scale:z.{decimals}f}"


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    return None if isinstance(value, float) and not math.isfinite(value) else value
