"""Downloads of data packages. Each is written to a temporary folder first."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import StreamingResponse

from bench.datapackage.studies import write_study
from bench.datapackage.writing import Contents, write_campaign
from bench.importing.uploaded.apart import run_apart
from bench.web.analyses.studies import study_in
from bench.web.common.addresses import PathName, as_download
from bench.web.common.served_store import Store, campaign_in

router = APIRouter(include_in_schema=False)


@router.get("/campaigns/{name}/package")
def campaign_package(store: Store, name: PathName, waveforms: bool = True) -> StreamingResponse:
    with campaign_in(store, name):
        database = store.database()
    return _download(lambda path: write_campaign(database, name, path, waveforms=waveforms))


@router.get("/studies/{name}/package")
def study_package(store: Store, name: PathName) -> StreamingResponse:
    """Download a study's package. Its tables were uploaded, so another process reads them."""
    with study_in(store, name) as (_, document):
        kept_as = document.name
    return _download(lambda path: run_apart(write_study, kept_as, path, store.db))


def _download(write: Callable[[Path], Contents]) -> StreamingResponse:
    """Make the whole package first, so that a slow browser does not keep the store's view open."""
    path = Path(tempfile.mkdtemp(prefix="capbench-download-"), "package.zip")
    try:
        contents = write(path)
    except BaseException:
        shutil.rmtree(path.parent, ignore_errors=True)
        raise
    headers = as_download(contents.file_name) | {"Content-Length": str(path.stat().st_size)}
    return StreamingResponse(_pieces(path), headers=headers, media_type="application/zip")


def _pieces(path: Path) -> Iterator[bytes]:
    """Give the file's bytes. Its folder goes once they are sent, or the browser has left."""
    try:
        with path.open("rb") as file:
            while piece := file.read(2**20):
                yield piece
    finally:
        shutil.rmtree(path.parent, ignore_errors=True)
