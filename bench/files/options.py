"""What a user can say about a file that does not say it itself."""

from collections.abc import Callable
from dataclasses import dataclass, field

from bench.files.account import Account
from bench.quantities.catalog import BUILT_IN, Catalog

__all__ = ["ReadOptions"]


def _ignore(told: object) -> None:
    return


@dataclass(frozen=True)
class ReadOptions:
    """Each field but the last three is the command-line flag of the same name."""

    encoding: str | None = None
    decimal: str | None = None  # point or comma
    sheet: str | None = None
    hidden: str | None = None  # read or skip
    dates: str | None = None  # dmy, mdy or ymd

    unit_column: str | None = None
    time_column: str | None = None
    capacitance_column: str | None = None
    loss_column: str | None = None
    esr_column: str | None = None
    time_unit: str | None = None
    values: str | None = None

    columns: str | None = None
    sample_rate: str | None = None
    fixture: str | None = None  # series or shunt

    quantities: Catalog = field(default_factory=lambda: BUILT_IN)
    """Those that a table's columns may hold: the built-in ones, and a campaign's own."""
    note: Callable[[str], None] = _ignore
    """Is told of each assumption that a reader makes."""
    tell: Callable[[Account], None] = _ignore
    """Is told how each file was read."""
