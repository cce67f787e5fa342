"""Names in URLs and of downloads. A name may hold any printable character, slashes too."""

from pathlib import Path
from typing import Annotated
from urllib.parse import quote, unquote

from pydantic import AfterValidator
from starlette.types import ASGIApp, Receive, Scope, Send

# Windows takes media types from its registry, where JavaScript is often text/plain.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".png": "image/png",
    ".svg": "image/svg+xml",
}


def media_type_of(path: Path) -> str:
    return _MEDIA_TYPES.get(path.suffix, "application/octet-stream")


def as_download(file_name: str) -> dict[str, str]:
    """Give the header that has a browser save an answer under this name."""
    encoded = quote(file_name, safe="")
    if encoded == file_name:
        return {"Content-Disposition": f'attachment; filename="{file_name}"'}
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{encoded}"}


def _name_in(text: str) -> str:
    return unquote(text).strip().replace("\0", "\ufffd")  # PostgreSQL refuses a NUL


PathName = Annotated[str, AfterValidator(_name_in)]


class RouteUndecoded:
    """Routes on the path as it was sent, so that `%2F` in a name does not split it."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            scope = {**scope, "path": scope["raw_path"].decode(errors="replace")}
        await self._app(scope, receive, send)
