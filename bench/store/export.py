"""Writes a flat table to a file, row by row."""

import csv
import json
from datetime import datetime
from pathlib import Path
from typing import Any, TextIO

from bench.errors import InputError, suggest
from bench.store import queries
from bench.store.database import Database
from bench.store.tables import TABLES, Rows


def export(database: Database, campaign: str, table: str, path: Path) -> None:
    if table not in TABLES:
        raise InputError(f"--table: {table!r} is not known. {suggest(table, TABLES)}")
    writer = {".csv": _write_csv, ".json": _write_json}.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"{path}: the name must end in .csv or .json")
    with database.read() as connection:
        rows = TABLES[table].rows(connection, queries.find_campaign(connection, campaign).id)
        with path.open("w", encoding="utf-8", newline="") as file:
            writer(file, TABLES[table].columns, rows)


def _plain(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime) else value


def _write_csv(file: TextIO, columns: tuple[str, ...], rows: Rows) -> None:
    writer = csv.writer(file)
    writer.writerow(columns)
    writer.writerows(map(_plain, row) for row in rows)


def _write_json(file: TextIO, columns: tuple[str, ...], rows: Rows) -> None:
    file.write("[")
    for number, row in enumerate(rows):
        record = dict(zip(columns, map(_plain, row), strict=True))
        file.write(("," if number else "") + "\n" + json.dumps(record))
    file.write("\n]\n")
