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
    """Every row that the campaign has in this table, fetched a few at a time."""
    table = schema.metadata.tables[table_name]
    columns = [column for column in table.c if column.name not in ("id", "campaign_id")]
    query = sa.select(*columns).where(table.c.campaign_id == campaign_id).order_by(table.c.id)
    with connection.execute(query.execution_options(yield_per=_lot_size(table))) as result:
        for row in result:
            yield row._asdict()


def add_campaign(connection: Connection, head: Mapping[str, Any]) -> int:
    """Inserts the row of `campaigns`, and returns the id that the other rows need."""
    insert = schema.campaigns.insert().values(head).returning(schema.campaigns.c.id)
    return int(connection.execute(insert).scalar_one())


def add_rows(
    connection: Connection, table_name: str, campaign_id: int, rows: Iterable[Row]
) -> None:
    """Inserts rows that all have the same keys. Keys that are no column are passed over."""
    table = schema.metadata.tables[table_name]
    remaining = iter(rows)
    while lot := list(islice(remaining, _lot_size(table))):
        connection.execute(table.insert(), [row | {"campaign_id": campaign_id} for row in lot])


def _lot_size(table: sa.Table) -> int:
    return 20 if table is schema.captures else 1000
