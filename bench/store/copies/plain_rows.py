"""A campaign's rows as plain dictionaries, to take them out of a store and to put them back.

A table is named as in `db/schema.py`. Rows come and go without their ids, in stored order.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import sqlalchemy as sa

from bench.store import Connection
from bench.store.db import schema

Row = dict[str, Any]


def rows_of(connection: Connection, table_name: str, campaign_id: int) -> Iterator[Row]:
    """Yield every row that the campaign has in this table, fetching a few at a time."""
    table = schema.metadata.tables[table_name]
    columns = [column for column in table.c if column.name not in ("id", "campaign_id")]
    query = sa.select(*columns).where(table.c.campaign_id == campaign_id).order_by(table.c.id)
    with connection.execute(query.execution_options(yield_per=_rows_at_once(table))) as result:
        for row in result:
            yield row._asdict()


def add_campaign(connection: Connection, head: Mapping[str, Any]) -> int:
    """Insert the row of `campaigns`, and return the id that the other rows need."""
    insert = schema.campaigns.insert().values(head).returning(schema.campaigns.c.id)
    return int(connection.execute(insert).scalar_one())


def add_rows(
    connection: Connection, table_name: str, campaign_id: int, rows: Iterable[Row]
) -> None:
    """Insert rows that all have the same keys. Keys that are no column are passed over."""
    table = schema.metadata.tables[table_name]
    remaining = iter(rows)
    while some := list(islice(remaining, _rows_at_once(table))):
        connection.execute(table.insert(), [row | {"campaign_id": campaign_id} for row in some])


def _rows_at_once(table: sa.Table) -> int:
    return 20 if table is schema.captures else 1000  # a capture may have megabytes
