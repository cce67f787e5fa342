"""Makes a long campaign quickly: a short simulated run, whose rows are then repeated."""

import sqlite3
from contextlib import closing

from tests.support import ELECTRICAL, finish, write_bench, write_campaign

EVERY_H = 100


def long_campaign(folder, hours, units=15):
    """The store of a running campaign `trial`: a capture an hour, and climate every 5 minutes."""
    db = folder / f"{hours}h.db"
    phase = ELECTRICAL | {"kind": "combined", "temperature_c": 45, "duration_h": 1}
    campaign = write_campaign(folder, units=units, phases=[phase], schedule={"every_h": 0.5})
    finish(campaign, write_bench(folder), db)
    number, share = f"n * {EVERY_H}", f"(1.0 * n * {EVERY_H} / {hours})"
    loss = f"(15 + id % 9) * {share} * {share}"
    at_each = {"characterization": "n", "aging_h": number}
    with closing(sqlite3.connect(db)) as connection, connection:

        def repeat(table, model, count, **changes):
            _repeat(connection, table, model, count, changes)

        count = hours // EVERY_H + 1
        repeat("characterizations", "number = 2", count, number="n", aging_h=number)
        repeat("spectra", "characterization = 2", count, **at_each)
        repeat("unit_readings", "characterization = 2", count, capacitance_loss_pct=loss, **at_each)
        repeat("unit_forecasts", "characterization = 2", count, **at_each)
        repeat("events", "id = 2", count * 10, aging_h="n * 10")
        # Only the newest capture is ever unpacked, and the blocks would take gigabytes.
        block = f"CASE WHEN n = {hours - 1} THEN block ELSE x'' END"
        repeat("captures", "number = 0", hours, number="n", aging_h="n", block=block)
        repeat("transients", "capture = 0", hours, capture="n", aging_h="n")
        at = "datetime(measured_at, (5 * n) || ' minutes')"
        repeat("climate", "id = 1", hours * 12, aging_h="n / 12.0", measured_at=at)
        connection.execute(
            "UPDATE campaigns SET state = 'running', runner = 'elsewhere:1:a', "
            f"alive_at = datetime('now'), aging_h = {hours}, planned_aging_h = {2 * hours}"
        )
    return db


def _repeat(connection, table, model, count, changes):
    """Replaces the table's rows by `count` copies of its `model` rows, for n = 0, 1, ..."""
    names = [row[1] for row in connection.execute(f"PRAGMA table_info({table})")][1:]
    values = ", ".join(changes.get(name, name) for name in names)
    connection.execute(f"CREATE TEMP TABLE model AS SELECT * FROM {table} WHERE {model}")
    connection.execute(f"DELETE FROM {table}")
    connection.execute(
        f"WITH RECURSIVE copies(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM copies LIMIT {count}) "
        f"INSERT INTO {table} ({', '.join(names)}) SELECT {values} FROM copies CROSS JOIN model"
    )
    connection.execute("DROP TABLE model")
