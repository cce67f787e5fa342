"""Downloads of data packages."""

import tempfile
from collections.abc import Iterator
from typing import IO

from fastapi import APIRouter
from fastapi.responses import StreamingResponse

from bench.datapackage.writing import Contents, write_package
from bench.store import Connection
from bench.web.common.addresses import PathName
from bench.web.common.source import Store, campaign_in

router = APIRouter(include_in_schema=False)


@router.get("/campaigns/{name}/package")
def campaign_package(source: Store, name: PathName, waveforms: bool = True) -> StreamingResponse:
    with campaign_in(source, name) as (connection, row):
        return package_download(connection, Contents(row.name, [row], waveforms=waveforms))


def package_download(connection: Connection | None, contents: Contents) -> StreamingResponse:
    """The package is made first, so that a slow browser does not keep the store's view open."""
    file = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it
    try:
        write_package(connection, contents, file)
    except BaseException:
        file.close()
        raise
    headers = {
        "Content-Disposition": f'attachment; filename="{contents.file_name}"',
        "Content-Length": str(file.tell()),
    }
    return StreamingResponse(_pieces(file), headers=headers, media_type="application/zip")


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while piece := file.read(2**20):
            yield piece
