"""How a browser or a script shows its token, and how a browser signs in and out.

A browser gives its token once, in a link or in the form, and is known by a cookie from then on.
"""

import hashlib
import hmac
import re
from collections.abc import Sequence
from urllib.parse import parse_qsl, quote, unquote_plus, urlsplit

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from bench.views.templating import render
from bench.web.common.tokens import Token

SIGN_IN = "/sign-in"
SIGN_OUT = "/sign-out"
_COOKIE_S = 30 * 24 * 3600
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


def held_token(request: Request, tokens: Sequence[Token]) -> Token | None:
    """Find the token that the request holds, as a bearer or by its cookie."""
    scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer" and (token := _token_of(bearer, tokens)):
        return token
    cookie = request.cookies.get(_cookie_name(request))
    return next((each for each in tokens if _same(cookie, _cookie_value(each))), None)


def follow_link(request: Request, tokens: Sequence[Token]) -> Response | None:
    """Sign in by a link that holds a token, and go on to the same link without it."""
    token = _token_of(request.query_params.get("token"), tokens)
    if request.method != "GET" or token is None:
        return None
    return _signed_in(request, token, _address_of(request))


async def sign_in(request: Request, tokens: Sequence[Token]) -> Response:
    """Show the form, or take its token. Either way, `next` is the page to go on to."""
    if request.method != "POST":
        destination = _own_page(request.query_params.get("next", "/"))
        return _form(destination, 200, holder=held_token(request, tokens))
    posted = dict(parse_qsl((await request.body()).decode(errors="replace")))
    destination = _own_page(posted.get("next", "/"))
    token = _token_of(posted.get("token"), tokens)
    if token is None:
        return _form(destination, 401, is_wrong=True, holder=held_token(request, tokens))
    return _signed_in(request, token, destination)


def sign_out(request: Request) -> Response:
    response = RedirectResponse(SIGN_IN, 303)
    response.delete_cookie(_cookie_name(request), httponly=True, secure=_is_encrypted(request))
    return response


def ask_for_token(request: Request) -> Response:
    """Answer a request that holds no valid token. A browser gets the form."""
    if "text/html" not in request.headers.get("accept", ""):
        return JSONResponse({"detail": "This server needs its token."}, 401, _CHALLENGE)
    if request.method == "GET":
        return _form(_address_of(request), 401, is_wrong="token" in request.query_params)
    # What a form posts to need not be a page, so the way leads back to the form itself.
    return _form(_referring_page(request), 401, was_sending=True)


def _form(
    destination: str,
    status: int,
    *,
    is_wrong: bool = False,
    was_sending: bool = False,
    holder: Token | None = None,
) -> Response:
    page = render(
        "sign_in.html",
        destination=destination,
        is_wrong=is_wrong,
        was_sending=was_sending,
        holder=holder,
    )
    return HTMLResponse(page, status, _CHALLENGE if status == 401 else None)


def _signed_in(request: Request, token: Token, destination: str) -> Response:
    response = RedirectResponse(destination, 303)
    response.set_cookie(
        _cookie_name(request),
        _cookie_value(token),
        _COOKIE_S,
        httponly=True,
        secure=_is_encrypted(request),
    )
    return response


def _token_of(offered: str | None, tokens: Sequence[Token]) -> Token | None:
    return next((each for each in tokens if _same(offered, each.secret)), None)


def _same(offered: str | None, wanted: str) -> bool:
    return hmac.compare_digest((offered or "").strip().encode(errors="replace"), wanted.encode())


def _cookie_name(request: Request) -> str:
    return f"capbench-{request.headers['host'].rpartition(':')[2].lower()}".strip("]")


def _cookie_value(token: Token) -> str:
    """Cookies are shared between the ports of a host, so this one is not the token itself."""
    return hmac.new(token.secret.encode(), b"dashboard", hashlib.sha256).hexdigest()


def _is_encrypted(request: Request) -> bool:
    return bool(request.scope["scheme"] == "https")


def _address_of(request: Request) -> str:
    path = request.scope["raw_path"].decode("latin-1")
    query = request.scope["query_string"].decode("latin-1")
    return _own_page(f"{path}?{query}")


def _referring_page(request: Request) -> str:
    try:
        referrer = urlsplit(request.headers.get("referer", "/"))
    except ValueError:
        return "/"
    return _own_page(f"{referrer.path}?{referrer.query}")


def _own_page(address: str) -> str:
    """Make a path and its query safe to go on to: on this server, and without any token."""
    address, _, fragment = address.partition("#")
    path, _, query = address.partition("?")
    kept = [pair for pair in query.split("&") if unquote_plus(pair.partition("=")[0]) != "token"]
    # A path that begins with two slashes would lead to another host.
    page = "/" + re.sub(r"^[/\\]+", "", path)
    if page in (SIGN_IN, SIGN_OUT):
        return "/"
    if any(kept):
        page += "?" + "&".join(kept)
    if fragment:
        page += f"#{fragment}"
    return quote(page, safe="/%?#&=+:@!$'()*,;[]", errors="replace")
