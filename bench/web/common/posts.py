"""What the pages' own routes share: posted forms, answers to buttons, and the service."""

from collections.abc import Sequence
from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import Depends, HTTPException, Request
from fastapi.responses import JSONResponse, Response

from bench.service.lab import Lab


async def _form(request: Request) -> dict[str, str]:
    """Of a key that is given twice, the last counts. That is how a tick overrules its "no"."""
    text = (await request.body()).decode(errors="replace")
    return {key: value.replace("\0", "") for key, value in parse_qsl(text, keep_blank_values=True)}


Posted = Annotated[dict[str, str], Depends(_form)]


def lab_of(request: Request) -> Lab | None:
    lab: Lab | None = request.app.state.lab
    return lab


async def _lab(request: Request) -> Lab:
    if (lab := lab_of(request)) is None:
        raise HTTPException(
            409,
            "This dashboard only watches and steers campaigns. To start them and to look after "
            "benches, use the dashboard of `capbench service` on the bench's PC.",
        )
    return lab


TheLab = Annotated[Lab, Depends(_lab)]


def done(
    message: str, *, lines: Sequence[str] = (), failed: bool = False, go_to: str | None = None
) -> Response:
    """The answer to a button. With `lines`, it stays on the screen until it is dismissed."""
    return JSONResponse({"message": message, "lines": lines, "failed": failed, "go_to": go_to})
