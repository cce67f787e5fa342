"""Names in URLs. A name may hold any printable character, slashes too."""

from typing import Annotated
from urllib.parse import unquote

from pydantic import AfterValidator
from starlette.types import ASGIApp, Receive, Scope, Send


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
