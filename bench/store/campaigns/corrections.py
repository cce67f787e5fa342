"""The record of every stored value that a person has replaced or taken away.

A `Correction` is a row of the table `corrections`. The functions after it word one for people.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

import sqlalchemy as sa

from bench.quantities.catalog import Catalog, Quantity
from bench.quantities.readings import Value
from bench.store.campaigns.reading_rows import packed, unpacked
from bench.store.campaigns.records import Record
from bench.store.db import schema

DEFECT = "defect"
READ_ON = "read_on"
READ_BY = "read_by"
NO_REASON = "no reason was given"
_LABELS = {DEFECT: "Defect", READ_ON: "Read on", READ_BY: "Read by"}


@dataclass(frozen=True)
class Correction(Record):
    """One thing that was changed in one reading, by typing or by an import."""

    table = schema.corrections

    unit: str
    aging_h: float
    subject: str
    """What was changed: the name of a quantity, or DEFECT, READ_ON or READ_BY."""
    old: Value | str
    new: Value | str | None
    """What took the place of `old`, or None. They are values for a quantity, and else texts."""
    at: datetime
    who: str
    why: str

    def row(self) -> dict[str, Any]:
        return super().row() | {"old": _stored(self.old), "new": _stored(self.new)}

    @classmethod
    def fetch(cls, connection: sa.Connection, query: sa.Select[Any]) -> list[Self]:
        rows: list[dict[str, Any]] = [row._asdict() for row in connection.execute(query)]
        for row in rows:
            row.update(old=_loaded(row["old"]), new=_loaded(row["new"]))
        return [cls(**row) for row in rows]


def _stored(side: Value | str | None) -> object:
    return packed(side) if isinstance(side, Value) else side


def _loaded(side: list[Any] | str | None) -> Value | str | None:
    return unpacked(side) if isinstance(side, list) else side


def subject_label(subject: str, catalog: Catalog) -> str:
    """Give the heading for a correction's subject, such as "C" or "Read on"."""
    return catalog[subject].label if subject in catalog else _LABELS.get(subject, subject)


def side_words(subject: str, side: Value | str | None, catalog: Catalog) -> str:
    """Word the `old` or the `new` of a correction, such as "2150 µF"."""
    if not isinstance(side, Value):
        return side or "nothing"
    return side.describe(catalog.get(subject) or Quantity(subject, "", subject))


def describe_change(
    subject: str, old: Value | str, new: Value | str | None, catalog: Catalog
) -> str:
    """Word a whole correction, such as "C 2510 µF -> 2150 µF"."""
    sides = (side_words(subject, side, catalog) for side in (old, new))
    return f"{subject_label(subject, catalog)} {' -> '.join(sides)}"
