"""Serves the manual as Help, with its search, and needs no network and no store.

MkDocs builds the site from the shipped pages when Help is first asked for. That takes a few
seconds, in a process of its own, so that it cannot slow the pages that switch a bench off.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import weakref
from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import RedirectResponse, Response

from bench.resources import MANUAL_SETTINGS
from bench.web.common.addresses import media_type_of

router = APIRouter(include_in_schema=False)

_LONGEST_BUILD_S = 180


class _Site:
    """The built manual, in a temporary folder that goes when the process ends."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._files: dict[str, Path] = {}

    def file(self, name: str) -> Path | None:
        """The file at this address within the site, or None."""
        with self._lock:
            # A system may clear its temporary files under a service that runs for months.
            if not self._files or not self._files.get(name, self._files["index.html"]).exists():
                self._files = self._build()
            return self._files.get(name)

    def _build(self) -> dict[str, Path]:
        folder = Path(tempfile.mkdtemp(prefix="capbench-help-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        command = [sys.executable, "-P", "-m", "mkdocs", "build", "--quiet"]
        command += ["--config-file", str(MANUAL_SETTINGS), "--site-dir", str(folder)]
        try:
            subprocess.run(
                command,
                env=os.environ | {"CAPBENCH_HELP_DASHBOARD": "/"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_LONGEST_BUILD_S,
                check=True,
            )
        except (subprocess.SubprocessError, OSError) as error:
            pages = MANUAL_SETTINGS.with_name("docs")
            message = f"The manual could not be built. Its pages are plain text, in {pages}."
            raise HTTPException(500, message) from error
        files = (path for path in folder.rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path for path in files}


_site = _Site()


@router.get("/help")
def first_page() -> Response:
    return RedirectResponse("/help/index.html")


@router.get("/help/{name:path}")
def manual_file(name: str) -> Response:
    path = _site.file(name or "index.html")
    if path is None:
        raise HTTPException(404, "The manual has no such page.")
    return Response(path.read_bytes(), media_type=media_type_of(path))
