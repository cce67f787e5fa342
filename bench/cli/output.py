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
    from rich.console import Console

    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = 200  # a pipe has no edge to wrap at
    return made


def with_progress(items: Sequence[Item], what: str) -> Iterable[Item]:
    """Shows a bar on a terminal while the items are gone through, and nothing in a pipe."""
    if not (screen := console(stderr=True)).is_terminal:
        return items
    from rich.progress import track

    return track(items, what, console=screen, transient=True)


def print_json(value: Any) -> None:
    print(json_text(value))


def json_text(value: Any) -> str:
    """Times become ISO 8601, and a number that is not finite becomes null."""
    return json.dumps(_plain(value), indent=2)


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[Any]], title: str | None = None
) -> None:
    """A column that holds only numbers is set to the right."""
    from rich import box
    from rich.cells import cell_len
    from rich.table import Table

    screen, cells = console(), [[cell(value) for value in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(headers, *cells, strict=True)]
    # Rich takes a millisecond a row, and is needed only where cells must be folded.
    fits = sum(widths) + 2 * (len(widths) - 1) <= screen.width
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for column, header in enumerate(headers):
        numeric = all(
            row[column].removesuffix("]")[-1:].isdigit() or row[column] == "-" for row in cells
        )
        numeric = numeric and not any(row[column][:1].isalpha() for row in cells)
        width = widths[column] if fits else None
        justify: Literal["left", "right"] = "right" if numeric else "left"
        table.add_column(header, justify=justify, overflow="fold", width=width)
    for row in [] if fits else cells:
        table.add_row(*row)
    if title:
        print(title)
    screen.print(table)
    pads = [str.rjust if column.justify == "right" else str.ljust for column in table.columns]
    for row in cells if fits else []:
        texts = zip(pads, row, widths, strict=True)
        print(
            "  ".join(pad(text, width + len(text) - cell_len(text)) for pad, text, width in texts)
        )


def cell(value: Any) -> str:
    if isinstance(value, datetime):
        return local_time(value)
    if isinstance(value, float):
        return f"{value:.5g}" if math.isfinite(value) else "-"
    text = "-" if value is None else str(value)
    return "".join(each if each.isprintable() else " " for each in text)


def fixed(value: float | None, decimals: int = 1, scale: float = 1.0) -> str:
    return "-" if value is None else f"{value * scale:z.{decimals}f}"


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    return None if isinstance(value, float) and not math.isfinite(value) else value
