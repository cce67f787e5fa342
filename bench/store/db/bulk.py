"""Inserts many rows at once. They are made ready beforehand, so the write lock is held briefly."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite

from bench.store.db.engines import to_json

MOST_PARAMETERS = 990
"""The most parameters in one statement. Older builds of SQLite take no more than 999."""

_DIALECT = sqlite.dialect(json_serializer=to_json)


class BulkInsert:
    """Rows of one of a campaign's tables, as a database's driver takes them.

    Turning a row's JSON and dates into text takes several times as long as storing it. A driver
    is also slow to bind a None and to start a statement, so columns that are empty throughout are
    left out, and each statement takes as many rows as it can.
    """

    def __init__(self, table: sa.Table, rows: Sequence[Mapping[str, Any]]) -> None:
        columns = {name: _as_stored(table.c[name], rows) for name in rows[0]}
        filled = {name: own for name, own in columns.items() if own.count(None) < len(own)}
        self._table = table
        self._names = list(filled)
        values = tuple(chain.from_iterable(zip(*filled.values(), strict=True)))
        step = MOST_PARAMETERS - MOST_PARAMETERS % len(filled)
        self._statements = [values[at : at + step] for at in range(0, len(values), step)]

    def execute(self, connection: sa.Connection, campaign_id: int) -> None:
        """Insert the rows for this campaign, within the connection's transaction."""
        names = ", ".join(f'"{name}"' for name in self._names)
        head = f"INSERT INTO {self._table.name} (campaign_id, {names}) VALUES "
        mark = ", ?" if connection.dialect.name == "sqlite" else ", %s"
        row = f"({campaign_id:d}{mark * len(self._names)})"
        for values in self._statements:
            count = len(values) // len(self._names)
            connection.exec_driver_sql(head + ", ".join([row] * count), values)


def _as_stored(column: sa.Column[Any], rows: Sequence[Mapping[str, Any]]) -> list[Any]:
    """Give one column's values as the driver takes them.

    JSON and dates become SQLite's text. PostgreSQL reads that too, since its session is set to UTC.
    """
    values = [row[column.name] for row in rows]
    convert = column.type.dialect_impl(_DIALECT).bind_processor(_DIALECT)
    if convert is None or isinstance(column.type, sa.Boolean):  # to PostgreSQL, 1 is not true
        return values
    return list(map(convert, values))
