"""Deletes what should never have been stored: an import that is undone, or a mistyped unit.

Everything else that changes is only marked as superseded; see `revising.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from bench.store import Connection
from bench.store.db import schema
from bench.store.db.bulk import MOST_PARAMETERS
from bench.store.measured.revising import NUMBERED


@dataclass
class Erasure:
    """The rows to delete from one campaign. Characterizations go by their stored numbers."""

    units: list[str] = field(default_factory=list)
    characterizations: list[int] = field(default_factory=list)
    sweeps: list[tuple[str, int, int]] = field(default_factory=list)
    """A unit, a characterization, and the first of the attempts that go."""
    captures: list[int] = field(default_factory=list)
    files_imported_at: datetime | None = None
    whole_campaign: bool = False

    def apply(self, connection: Connection, campaign_id: int) -> None:
        """Delete the rows, each before any that it refers to."""

        def delete(table: sa.Table, *conditions: sa.ColumnElement[bool]) -> None:
            connection.execute(
                table.delete().where(table.c.campaign_id == campaign_id, *conditions)
            )

        def delete_each(column: sa.Column[Any], values: Sequence[object]) -> None:
            for first in range(0, len(values), MOST_PARAMETERS):
                delete(column.table, column.in_(values[first : first + MOST_PARAMETERS]))

        children_first = schema.tables_of_a_campaign()[::-1]
        if self.whole_campaign:
            for table in children_first:
                delete(table)
            connection.execute(
                schema.campaigns.delete().where(schema.campaigns.c.id == campaign_id)
            )
            return
        delete_each(schema.transients.c.capture, self.captures)
        delete_each(schema.captures.c.number, self.captures)
        spectra = schema.spectra.c
        for unit, number, attempt in self.sweeps:
            later = (spectra.characterization == number, spectra.attempt >= attempt)
            delete(schema.spectra, spectra.unit == unit, *later)
        for table in children_first:
            if "unit" in table.c:
                delete_each(table.c.unit, self.units)
        delete_each(schema.units.c.name, self.units)
        for column in NUMBERED:
            delete_each(column, self.characterizations)
        if self.files_imported_at:
            delete(schema.source_files, schema.source_files.c.imported_at == self.files_imported_at)
