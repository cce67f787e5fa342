"""What the kill test and the kill benchmark share."""

import sqlite3
from pathlib import Path

import pytest

from tests.support import ELECTRICAL, THERMAL, column, rows

_CYCLE = [
    ELECTRICAL | {"duration_h": 8},
    {"kind": "rest", "duration_h": 2},
    ELECTRICAL | {"kind": "combined", "temperature_c": 60, "duration_h": 4, "high_v": 9},
    THERMAL | {"duration_h": 2},
]
MIXED_CAMPAIGN = {
    "units": 4,
    "phases": _CYCLE * 4,
    "schedule": {"every_h": 2},
    "end_of_life": {"stop_when_all_failed": False},
}


def revision(db):
    """How many commits the campaign has made."""
    try:
        return sum(column(db, "SELECT revision FROM campaigns")) if Path(db).exists() else 0
    except sqlite3.Error:
        return 0


def assert_same_campaign(db, undisturbed):
    """Returns the largest difference in aging hours."""
    query = "SELECT unit, characterization, aging_h FROM unit_readings ORDER BY 2, 1"
    found, expected = rows(db, query), rows(undisturbed, query)
    assert [row[:2] for row in found] == [row[:2] for row in expected]
    assert [row[2] for row in found] == pytest.approx([row[2] for row in expected], abs=0.5)
    for table in ("spectra", "unit_forecasts", "captures", "transients"):
        count = f"SELECT count(*) FROM {table}"
        assert column(db, count) == column(undisturbed, count), table
    assert column(db, "SELECT message FROM events WHERE level = 'error'") == []
    assert column(db, "PRAGMA integrity_check") == ["ok"]
    return max(abs(a[2] - b[2]) for a, b in zip(found, expected, strict=True))
