"""The flags that say which units a `life` command reads, and the reading of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

from bench.cli.commands.life._shared import finite, option, pairs
from bench.cli.table_options import ReadOptions
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.life.fits.analysis import Law
    from bench.life.sources.curves import Curves
    from bench.life.sources.sample import Sample

_LIVES = "Which lives"
_Read = TypeVar("_Read", "Sample", "Curves")

Campaigns = Annotated[
    list[str] | None,
    option(
        "--campaign",
        "NAME",
        "Read a stored campaign in place of FILE. The name may hold a *.",
        _LIVES,
    ),
]
Where = Annotated[
    list[str] | None,
    option(
        "--where", "COLUMN=VALUE", "Take only these units, as in maker=Alpha or group=A.", _LIVES
    ),
]
Threshold = Annotated[
    float | None, option("--threshold", "PERCENT", "End a life at this capacitance loss.", _LIVES)
]
EsrThreshold = Annotated[
    float | None, option("--esr-threshold", "PERCENT", "End a life at this ESR rise.", _LIVES)
]
Interpolate = Annotated[
    bool, option("--interpolate", "", "Interpolate each crossing to an exact time.", _LIVES)
]


@dataclass(frozen=True)
class Selection:
    """The flags that choose the units: a file or stored campaigns, a filter, and the limits.

    Stored campaigns at different stresses get the usual laws, unless some are given.
    """

    file: Path | None
    campaigns: Sequence[str]
    db: str | None
    where: Sequence[str] | None
    threshold: float | None
    esr_threshold: float | None
    interpolate: bool = False

    def lives(
        self, stress: Sequence[str] | None, reading: ReadOptions, use: Mapping[str, float]
    ) -> tuple["Sample", tuple["Law", ...]]:
        """Read the units' lives, and settle their laws.

        Units that all went through the same phases get laws only to be carried to `use`.
        """
        from bench.life.sources.stored import stored_sample
        from bench.life.tables.files import file_sample

        return self._load(stress, reading, file_sample, stored_sample, over_phases=bool(use))

    def curves(
        self, stress: Sequence[str] | None, reading: ReadOptions
    ) -> tuple["Curves", tuple["Law", ...]]:
        """Read the units' curves, and settle their laws."""
        from bench.life.sources.curves import curves_of_campaigns, curves_of_file

        return self._load(stress, reading, curves_of_file, curves_of_campaigns, over_phases=True)

    def _load(
        self,
        stress: Sequence[str] | None,
        reading: ReadOptions,
        of_file: Callable[..., _Read],
        of_campaigns: Callable[..., _Read],
        *,
        over_phases: bool,
    ) -> tuple[_Read, tuple["Law", ...]]:
        from bench.life.sources import stored
        from bench.life.sources.campaign_facts import picked
        from bench.life.sources.sample import Criterion
        from bench.store.db.database import open_database

        laws = laws_of(stress)
        criterion = Criterion(self.threshold, self.esr_threshold, self.interpolate)
        if self.file is not None:
            if self.campaigns:
                raise InputError("give a FILE or --campaign, not both")
            if not self.file.exists() and not self.file.suffix:
                raise InputError(
                    f"{self.file}: no such file. Name a stored campaign with --campaign."
                )
            columns = [law.column for law in laws]
            where = pairs("--where", self.where)
            return of_file(self.file, reading, columns, where, criterion), laws
        where = pairs("--where", self.where)
        with open_database(self.db) as database, database.read() as connection:
            rows = stored.campaigns_matching(connection, self.campaigns)
            if where:
                rows = [picked(row, where) for row in rows]
            laws = laws or stored.usual_laws(rows, over_phases=over_phases)
            read: _Read = of_campaigns(connection, rows, [law.column for law in laws], criterion)
            archived: list[str] = stored.archived_notes(connection, self.campaigns)
        return replace(read, notes=(*read.notes, *archived)), laws


def laws_of(texts: Sequence[str] | None) -> tuple["Law", ...]:
    """Read each `--stress COLUMN:LAW`."""
    return tuple(map(_law, texts or ()))


def _law(text: str) -> "Law":
    from bench.life.fits.analysis import Law

    column, colon, rest = (each.strip() for each in text.rpartition(":"))
    if not (column and colon):
        raise InputError(f"--stress {text}: expected COLUMN:LAW, as in temperature_c:arrhenius")
    name, equals, constant = rest.partition("=")
    return Law(
        column, name.strip().lower(), finite(f"--stress {text}", constant) if equals else None
    )
