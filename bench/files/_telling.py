"""Words for telling how an instrument's file was read, and what was left out of it."""

from collections.abc import Iterable, Sequence

from bench.errors import InputError
from bench.files.account import Account
from bench.files.grids.grid import Grid

NOT_NEEDED = "not needed"

_MOST_NAMED = 12


def places(numbers: Iterable[int], word: str = "line") -> str:
    """Such as "line 4" or "lines 1-3, 9"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number <= runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    spans = [f"{first}" if first == last else f"{first}-{last}" for first, last in runs]
    if len(spans) > _MOST_NAMED:
        spans[_MOST_NAMED:] = [f"and in {len(spans) - _MOST_NAMED} more places"]
    is_one = len(runs) == 1 and runs[0][0] == runs[0][1]
    return f"{word}{'' if is_one else 's'} {', '.join(spans)}"


class Turned(Grid):
    """A table whose rows were the columns of a file, and whose `lines` count those."""

    def error(self, index: int | None, cause: str) -> InputError:
        return super().error(
            None, cause if index is None else f"column {self.lines[index]}: {cause}"
        )


def row_word(grid: Grid) -> str:
    if isinstance(grid, Turned):
        return "column"
    return "line" if grid.sheet is None else "row"


def rows_of(grid: Grid, indexes: Iterable[int]) -> str:
    return places((grid.lines[index] for index in indexes), row_word(grid))


def column_label(names: Sequence[str], at: int) -> str:
    return repr(names[at][:60]) if at < len(names) and names[at] else f"{at + 1}"


def leave_others(
    account: Account, grids: Sequence[Grid], grid: Grid, rows: Iterable[int], columns: Iterable[str]
) -> None:
    """Names the `columns`, the other sheets, and all but the `rows` that were used."""
    used = set(rows)
    for label in columns:
        account.leave(NOT_NEEDED, f"column {label}")
    if others := [index for index in range(len(grid.rows)) if index not in used]:
        account.leave("settings or remarks", rows_of(grid, others))
    for sheet in (each.sheet for each in grids if each.sheet and each.sheet != grid.sheet):
        account.leave(NOT_NEEDED, f"sheet {sheet!r}")
