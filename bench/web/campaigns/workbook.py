"""A campaign's results as one Excel workbook."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse

from bench.store.exports import export, tables
from bench.web.common.addresses import PathName, as_download
from bench.web.common.served_store import Store, campaign_in
from bench.web.endpoints.api import Text

router = APIRouter(include_in_schema=False)
# Spectra, waveforms and the chamber's log can run to millions of rows, and are files of their own.
_OF_READINGS = ("readings", "datasheet_values", "values")
_SHEETS = (*_OF_READINGS, "forecasts", "events")


@router.get("/campaigns/{name}/workbook.xlsx")
def workbook(
    store: Store, name: PathName, unit: Annotated[list[Text] | None, Query()] = None
) -> StreamingResponse:
    """Give a sheet for each table. Excluded readings are there too, marked in a column."""
    with campaign_in(store, name) as (connection, row):
        sheets = [
            tables.select(
                connection,
                row.name,
                table,
                tables.Filter(unit or (), with_excluded=table in _OF_READINGS),
            )
            for table in _SHEETS
        ]
    file = export.download_workbook(store.database(), sheets)
    headers = as_download(file.file_name)
    return StreamingResponse(file.content, headers=headers, media_type=file.media_type)
