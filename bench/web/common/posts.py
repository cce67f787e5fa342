"""What the pages' own routes share: posted forms, uploads, answers to buttons, and the service."""

from collections.abc import Mapping, Sequence
from typing import Annotated
from urllib.parse import parse_qsl, quote

from fastapi import Depends, HTTPException, Request
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from bench.importing.uploaded.uploads import Upload
from bench.service.lab import Lab
from bench.views.forms import Form
from bench.views.templating import answers_a_post, render
from bench.web.common.served_store import Store

_SAVED_COOKIE = "capbench-saved"  # read by static/drafts.js
_LONGEST_MESSAGE = 300  # so that it fits a cookie, however it is encoded


async def _form(request: Request) -> dict[str, str]:
    """Read a posted form. Of a key given twice the last counts, so a tick beats its "no"."""
    answers_a_post.set(True)  # being async, this runs in the context that the route then copies
    text = (await request.body()).decode(errors="replace")
    return {key: value.replace("\0", "") for key, value in parse_qsl(text, keep_blank_values=True)}


Posted = Annotated[dict[str, str], Depends(_form)]


def is_review(posted: Mapping[str, str]) -> bool:
    """Whether the browser only asks what the form makes of these texts. Nothing may be stored."""
    return posted.get("do") == "review"


def status_of(form: Form) -> int:
    """The HTTP status of a page that shows this form."""
    return 422 if form.mistakes and not is_review(form.texts) else 200


def form_page(template: str, form: Form, **values: object) -> Response:
    """Show this form, for the first time or again with its mistakes."""
    return HTMLResponse(render(template, form=form, **values), status_of(form))


def notes_on(form: Form) -> Response:
    """Answer a review with the form's notes alone, which spares a large form its whole page."""
    return HTMLResponse(render("review.html", form=form))


def saved(go_to: str, message: str = "") -> Response:
    """Answer a form that has been stored, by going on to a page that can safely be reloaded.

    The browser drops the form's draft, and shows the message once.
    """
    response = RedirectResponse(go_to, 303)
    words = quote(message[:_LONGEST_MESSAGE], safe="", errors="replace")
    response.set_cookie(_SAVED_COOKIE, f"saved:{words}", max_age=600, samesite="strict")
    return response


def lab_of(request: Request) -> Lab | None:
    """Give the service's lab, or None on a server that only shows a store."""
    lab: Lab | None = request.app.state.lab
    return lab


def upload_named(request: Request, store: Store, identifier: str) -> Upload:
    """Give the upload of this identifier. It lies in the service's folder, or the store's."""
    lab = lab_of(request)
    folder = lab.folder if lab else store.state_folder()
    return Upload(folder / "uploads", identifier)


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
    """Answer a button. With `lines`, the message stays on the screen until it is dismissed."""
    return JSONResponse({"message": message, "lines": lines, "failed": failed, "go_to": go_to})
