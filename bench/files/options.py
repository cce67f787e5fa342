"""What a user can say about a file that does not say it itself."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from bench.files.account import Account
from bench.files.layout import Layout
from bench.files.layout.tables import SETTINGS
from bench.quantities.catalog import BUILT_IN, Catalog

__all__ = ["ReadOptions"]


def _ignore(told: object) -> None:
    return


@dataclass(frozen=True)
class ReadOptions:
    """The flags, the answers and the layout for one file, and who is told how it was read."""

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
    reference: str | None = None  # comments or option-line; given only as an answer

    layout: Layout | None = None
    """What it settles holds, and only the rest is guessed."""
    answers: tuple[str, ...] = ()
    """Each settles one thing, and beats the layout. See `bench.files.guessing.stated`."""

    quantities: Catalog = field(default_factory=lambda: BUILT_IN)
    """Those that a table's columns may hold: the built-in ones, and a campaign's own."""
    note: Callable[[str], None] = _ignore
    """Is told of each assumption that a reader makes."""
    tell: Callable[[Account], None] = _ignore
    """Is told how each file was read."""

    def __post_init__(self) -> None:
        """A setting comes from an answer, or else from its flag, or else from the layout."""
        saved = self.layout.settings if self.layout else {}
        answered = dict(answer.partition("=")[::2] for answer in self.answers)
        for name in SETTINGS:
            value = answered.get(name) or getattr(self, name) or saved.get(name)
            object.__setattr__(self, name, value)

    @property
    def settings(self) -> dict[str, str]:
        """Those that are given, as a layout keeps them."""
        return {name: value for name in SETTINGS if (value := getattr(self, name))}

    def quiet(self) -> "ReadOptions":
        """For reading a file once more, or on trial."""
        return replace(self, note=_ignore, tell=_ignore)
