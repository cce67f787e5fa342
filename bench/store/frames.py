"""A store's contents as pandas DataFrames."""

from typing import Self

import pandas as pd

from bench.store import queries
from bench.store.database import Database
from bench.store.tables import TABLES


class Store:
    """Get one from `bench.open_store`. It only reads, and is safe beside a running campaign."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    def campaigns(self) -> pd.DataFrame:
        with self._database.read() as connection:
            return pd.DataFrame(map(queries.summary, queries.all_campaigns(connection)))

    def readings(self, campaign: str) -> pd.DataFrame:
        return self._frame("readings", campaign)

    def forecasts(self, campaign: str) -> pd.DataFrame:
        return self._frame("forecasts", campaign)

    def spectra(self, campaign: str) -> pd.DataFrame:
        return self._frame("spectra", campaign)

    def waveforms(self, campaign: str) -> pd.DataFrame:
        return self._frame("waveforms", campaign)

    def transients(self, campaign: str) -> pd.DataFrame:
        return self._frame("transients", campaign)

    def climate(self, campaign: str) -> pd.DataFrame:
        return self._frame("climate", campaign)

    def events(self, campaign: str) -> pd.DataFrame:
        return self._frame("events", campaign)

    def _frame(self, name: str, campaign: str) -> pd.DataFrame:
        table = TABLES[name]
        with self._database.read() as connection:
            rows = table.rows(connection, queries.find_campaign(connection, campaign).id)
            return pd.DataFrame(list(rows), columns=list(table.columns))
