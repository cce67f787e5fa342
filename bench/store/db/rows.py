"""Turns the rows of a query into typed records, so that no caller sees a row."""

from collections.abc import Callable
from dataclasses import fields
from itertools import starmap
from typing import Any, TypeVar

import sqlalchemy as sa

Kind = TypeVar("Kind")


def columns_for(kind: type[Any], table: sa.Table) -> list[sa.Column[Any]]:
    """List the table's columns that a dataclass names, in the order of its fields."""
    return [table.c[each.name] for each in fields(kind)]


def all_as(kind: Callable[..., Kind], result: sa.Result[Any]) -> list[Kind]:
    """Make a record of each row. The query's columns must be in the order of its fields."""
    return list(starmap(kind, result.all()))


def first_as(kind: Callable[..., Kind], result: sa.Result[Any]) -> Kind | None:
    """Make a record of the first row, or give None if there is no row."""
    row = result.first()
    if row is None:
        return None
    return kind(*row)
