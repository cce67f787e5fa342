"""How a file was read: what each column was taken for, and what was left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from bench.files.notation.headings import matching

NOT_NEEDED = "not needed"

_MOST_RANGES = 12


@dataclass
class Account:
    """What the `read:` lines tell of one file. A reader fills it in as it goes."""

    path: Path
    holds: str = ""
    columns: dict[str, list[str]] = field(default_factory=dict)
    """The names of the columns, by what they were taken for."""
    left_out: dict[str, list[str]] = field(default_factory=dict)
    """Rows, columns and sheets, by the reason."""

    def use(self, role: str, column: str) -> None:
        self.columns.setdefault(role, []).append(column)

    def leave(self, reason: str, what: str) -> None:
        self.left_out.setdefault(reason, []).append(what)

    def claim(self, role: str, name: str) -> None:
        """For a column that the reader left out, but its caller uses."""
        for reason, own in list(self.left_out.items()):
            columns = {each[8:-1]: each for each in own if each.startswith("column ")}
            for column in matching(list(columns), name):
                self.use(role, column)
                own[:] = [each for each in own if each != columns[column]]
            if not own:
                del self.left_out[reason]

    def lines(self) -> list[str]:
        used = "; ".join(f"{role}: {some(map(repr, own))}" for role, own in self.columns.items())
        left = (f"left out, as {reason}: {some(own, 8)}" for reason, own in self.left_out.items())
        return [line for line in (self.holds, used, *left) if line]


def some(names: Iterable[str], most: int = 4) -> str:
    """The first few names in a list, and how many more there are."""
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    short = (name if len(name) <= 60 else f"{name[:50]}…{name[-9:]}" for name in distinct[:most])
    return ", ".join(short) + more


def counted(number: int, noun: str) -> str:
    """Such as "1 unit" or "1,200 units"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def ranges(numbers: Iterable[int], word: str = "line") -> str:
    """Such as "line 4" or "lines 1-3, 9"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number <= runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    spans = [f"{first}" if first == last else f"{first}-{last}" for first, last in runs]
    if len(spans) > _MOST_RANGES:
        spans[_MOST_RANGES:] = [f"and in {len(spans) - _MOST_RANGES} more places"]
    is_one = len(runs) == 1 and runs[0][0] == runs[0][1]
    return f"{word}{'' if is_one else 's'} {', '.join(spans)}"
