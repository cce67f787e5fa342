"""A store's contents as pandas DataFrames, for notebooks and scripts. It only reads.

`Store` is public. Its tables are those of `tables.py` and `views.py`, so a DataFrame has the same
columns as the export or the SQL view of that name.
"""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, Self

import numpy as np
import pandas as pd

from bench.store.campaigns import queries
from bench.store.db.database import Database
from bench.store.exports import views
from bench.store.exports.tables import Filter, select

_Units = str | Iterable[str] | None
_Hours = float | None
_ARRAY_TYPES: dict[type, type] = {float: np.float64, int: np.int64, bool: np.bool_}
_TEXT = pd.Series([""]).dtype  # `object` before pandas 3


class Store:
    """A store that is open for reading, as `bench.open_store` gives it.

    It is safe to use beside a running campaign. In its methods, `unit` is a name or several.
    `from_h` and `to_h` are aging hours, and both are included.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    def campaigns(self) -> pd.DataFrame:
        """A row for each campaign, with its state and progress."""
        with self._database.read() as connection:
            return pd.DataFrame(map(queries.summary, queries.all_campaigns(connection)))

    def units(self, campaign: str) -> pd.DataFrame:
        """A row for each unit, with its group, maker, lot and stress: the view `unit_details`."""
        with self._database.read() as connection:
            rows = views.unit_details(connection, queries.find_campaign(connection, campaign))
        return _frame_of(rows, views.UNIT_DETAILS)

    def values(self, campaign: str) -> pd.DataFrame:
        """A row for each value of any quantity, with its change: the view `reading_values`."""
        with self._database.read() as connection:
            rows = views.reading_values(connection, queries.find_campaign(connection, campaign))
        return _frame_of(rows, views.READING_VALUES)

    def readings(
        self, campaign: str, *, unit: _Units = None, from_h: _Hours = None, to_h: _Hours = None
    ) -> pd.DataFrame:
        """A row for each unit at each characterization."""
        return self._frame("readings", campaign, unit, from_h, to_h)

    def datasheet_values(
        self, campaign: str, *, unit: _Units = None, from_h: _Hours = None, to_h: _Hours = None
    ) -> pd.DataFrame:
        """A row for each reading: C and tan δ at 120 and 100 Hz, ESR at 100 kHz, and leakage."""
        return self._frame("datasheet_values", campaign, unit, from_h, to_h)

    def forecasts(
        self, campaign: str, *, unit: _Units = None, from_h: _Hours = None, to_h: _Hours = None
    ) -> pd.DataFrame:
        """A row for each unit and model after each characterization."""
        return self._frame("forecasts", campaign, unit, from_h, to_h)

    def spectra(
        self, campaign: str, *, unit: _Units = None, from_h: _Hours = None, to_h: _Hours = None
    ) -> pd.DataFrame:
        """A row for each point of each sweep. Im Z is negative for a capacitor."""
        return self._frame("spectra", campaign, unit, from_h, to_h)

    def waveforms(
        self, campaign: str, *, unit: _Units = None, from_h: _Hours = None, to_h: _Hours = None
    ) -> pd.DataFrame:
        """A row for each sample of each unit. A long campaign has millions, so filter."""
        return self._frame("waveforms", campaign, unit, from_h, to_h)

    def transients(
        self, campaign: str, *, unit: _Units = None, from_h: _Hours = None, to_h: _Hours = None
    ) -> pd.DataFrame:
        """A row for each unit in each capture: what its charge and discharge say."""
        return self._frame("transients", campaign, unit, from_h, to_h)

    def climate(
        self, campaign: str, *, unit: _Units = None, from_h: _Hours = None, to_h: _Hours = None
    ) -> pd.DataFrame:
        """The chamber's log, which is the same for every unit."""
        return self._frame("climate", campaign, unit, from_h, to_h)

    def events(
        self, campaign: str, *, unit: _Units = None, from_h: _Hours = None, to_h: _Hours = None
    ) -> pd.DataFrame:
        """The event log and the notes. With `unit`, only what concerns that unit."""
        return self._frame("events", campaign, unit, from_h, to_h)

    def _frame(
        self, name: str, campaign: str, unit: _Units, from_h: _Hours, to_h: _Hours
    ) -> pd.DataFrame:
        units = _as_names(unit)
        with self._database.read() as connection:
            selection = select(connection, campaign, name, Filter(units, from_h, to_h))
        types = selection.table.types
        pieces: list[list[Any]] = [[] for _ in types]
        if units or unit is None or name == "climate":  # an empty list selects no unit
            for chunk in selection.chunks(self._database):
                for column, kind, values in zip(pieces, types.values(), chunk, strict=True):
                    column.append(np.asarray(values, _ARRAY_TYPES.get(kind, object)))
        columns = {name: _series(pieces.pop(0), kind) for name, kind in types.items()}
        return pd.DataFrame(columns, copy=False)


def _as_names(unit: _Units) -> list[str]:
    if unit is None:
        return []
    if isinstance(unit, str):
        return [unit]
    return list(unit)


def _frame_of(rows: list[dict[str, Any]], types: dict[str, type]) -> pd.DataFrame:
    columns = {}
    for name, kind in types.items():
        values = [row[name] for row in rows]
        columns[name] = _series([np.array(values, _ARRAY_TYPES.get(kind, object))], kind)
    return pd.DataFrame(columns, copy=False)


def _series(pieces: list[Any], kind: type) -> "pd.Series[Any]":
    """Join a column's pieces. Its type is the same whether it is empty, all missing or full."""
    values = np.concatenate(pieces or [np.empty(0, _ARRAY_TYPES.get(kind, object))])
    if kind is datetime:
        return pd.Series(values, dtype="datetime64[us, UTC]")
    return pd.Series(values, dtype=_TEXT if kind is str else None, copy=False)
