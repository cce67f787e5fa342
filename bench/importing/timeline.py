"""Keeps an imported campaign's characterizations numbered in order of age."""

from collections import Counter
from collections.abc import Iterable

import sqlalchemy as sa

from bench.store import schema
from bench.store.writes import Batch

Slot = tuple[float, int]
"""An age, and which repeat at that age: a table may hold two baselines."""

_NUMBERED = (
    schema.characterizations.c.number,
    schema.spectra.c.characterization,
    schema.unit_readings.c.characterization,
    schema.unit_forecasts.c.characterization,
)


def stored_slots(connection: sa.Connection, campaign_id: int) -> list[Slot]:
    """A slot's place in the list is its characterization's number."""
    c = schema.characterizations.c
    query = sa.select(c.aging_h).where(c.campaign_id == campaign_id).order_by(c.number)
    slots, seen = [], Counter[float]()
    for hours in connection.scalars(query):
        slots.append((hours, seen[hours]))
        seen[hours] += 1
    return slots


def make_room(
    connection: sa.Connection, campaign_id: int, stored: list[Slot], wanted: Iterable[Slot]
) -> dict[Slot, int]:
    """Adds the missing characterizations, moves later ones up, and returns each slot's number."""
    numbers = {slot: number for number, slot in enumerate(sorted({*stored, *wanted}))}
    moved = {old: numbers[slot] for old, slot in enumerate(stored) if numbers[slot] != old}
    for column in _NUMBERED if moved else ():
        c = column.table.c
        rows = sa.select(c.id, column).where(c.campaign_id == campaign_id, column >= min(moved))
        # Highest first, so that no row ever takes a number that another still has.
        changes = [
            {"row": row, "to": moved[old]}
            for row, old in connection.execute(rows.order_by(column.desc()))
        ]
        if changes:
            update = sa.update(column.table).where(c.id == sa.bindparam("row"))
            connection.execute(update.values({column: sa.bindparam("to")}), changes)
    batch = Batch()
    for slot in sorted(numbers.keys() - set(stored)):
        row = {"number": numbers[slot], "aging_h": slot[0], "rest_h": 0.0, "late_s": 0.0}
        batch.insert(schema.characterizations, reason="imported", **row)
    batch.apply(connection, campaign_id)
    return numbers
