"""Who may use the server: its own names only, its own pages only, and off loopback a token."""

import hashlib
import hmac
import ipaddress
import re
import secrets
import socket
from collections.abc import Iterable
from dataclasses import dataclass, field
from urllib.parse import urlencode

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bench.errors import InputError
from bench.files.limits import MOST_BYTES
from bench.store.campaigns.origin import acting_from
from bench.views.templating import read_only, render

_TOKEN = re.compile(r"[!-~]{16,}")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::([0-9]{1,5}))?")
# The first whose path matches holds. Settings travel percent-encoded, and twice in a form.
_LARGEST_BODIES = {
    r"/import/[^/]+/files/.+": MOST_BYTES,
    r"/new|/campaigns/[^/]+/(?:amend|setup)|/api/campaigns": 2_000_000,
    r".*": 200_000,
}
_READS = ("GET", "HEAD")
_COOKIE_S = 30 * 24 * 3600
_HEADERS = {
    # Plotly styles its elements inline, and makes its PNG files through data and blob images.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Access:
    token: str | None = field(default=None, repr=False)
    names: frozenset[str] = frozenset()  # accepted in Host, beside loopback
    any_address: bool = False  # in Host: only a name can be pointed here by a stranger
    read_token: str | None = field(default=None, repr=False)

    def knows(self, host: str) -> bool:
        if (match := _HOST.fullmatch(host)) is None:
            return False
        name = match[1] or match[2]
        return is_loopback(name) or name in self.names or (self.any_address and _is_address(name))


def access_for(
    host: str, token: str | None = None, names: Iterable[str] = (), read_token: str | None = None
) -> Access:
    """A server that other PCs can reach gets a token of its own making if none is given."""
    known = {name.lower() for name in names}
    for name in known:
        if (match := _HOST.fullmatch(name)) is None or match[3]:
            raise InputError(f"--allow-host: expected a host's name alone, not {name!r}")
    for variable, given in (("CAPBENCH_TOKEN", token), ("CAPBENCH_READ_TOKEN", read_token)):
        if given is not None and not _TOKEN.fullmatch(given):
            raise InputError(f"{variable}: needs 16 or more ASCII characters, and no spaces")
    if read_token is not None and read_token == token:
        raise InputError("CAPBENCH_READ_TOKEN: must differ from CAPBENCH_TOKEN")
    private = is_loopback(host) and not known
    if read_token or not private:  # a door left open would make the read-only token pointless
        token = token or secrets.token_urlsafe(24)
    if private:
        return Access(token, read_token=read_token)
    # A further name on loopback is a proxy's, and so other PCs get in that way too.
    own = socket.gethostname().lower()
    known |= {host.lower(), own, f"{own}.local"}
    return Access(token, frozenset(known), any_address=True, read_token=read_token)


def is_loopback(host: str) -> bool:
    host = host.lower()
    return host == "localhost" or (_is_address(host) and ipaddress.ip_address(host).is_loopback)


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


class Guard:
    """Stands before every route, static files included."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        answer = self._check_source(request) or self._check_token(request) or _check_size(request)
        read_only.set(not answer and not _holds(request, self._access.token))
        with acting_from(_origin_of(request)):
            await (answer or self._app)(scope, receive, send_with_headers)

    def _check_source(self, request: Request) -> Response | None:
        host, origin = request.headers.get("host", "").lower(), request.headers.get("origin")
        if not self._access.knows(host):
            return _refusal(403, "This is not a name of this server. See `serve --allow-host`.")
        foreign = origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
        if request.method not in _READS:
            foreign |= request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        return _refusal(403, "Requests from other sites are refused.") if foreign else None

    def _check_token(self, request: Request) -> Response | None:
        token, read_token = self._access.token, self._access.read_token
        offered = request.query_params.get("token")
        for each in filter(None, (token, read_token)):
            if request.method == "GET" and _same(offered, each):
                return _signed_in(request, each)
        if _holds(request, token):
            return None
        if read_token and _holds(request, read_token):
            reading = request.method in _READS
            return None if reading else _refusal(403, "This token may look, and change nothing.")
        challenge = {"WWW-Authenticate": "Bearer"}
        if "text/html" in request.headers.get("accept", ""):
            return HTMLResponse(render("sign_in.html", wrong=offered is not None), 401, challenge)
        return JSONResponse({"detail": "This server needs its token."}, 401, challenge)


def _cookie(request: Request, token: str) -> tuple[str, str]:
    """Cookies are shared between the ports of a host, so this one is not the token itself."""
    name = f"capbench-{request.headers['host'].rpartition(':')[2].lower()}".strip("]")
    return name, hmac.new(token.encode(), b"dashboard", hashlib.sha256).hexdigest()


def _signed_in(request: Request, token: str) -> Response:
    response = RedirectResponse(_without_token(request), 303)
    secure = request.scope["scheme"] == "https"
    response.set_cookie(*_cookie(request, token), _COOKIE_S, httponly=True, secure=secure)
    return response


def _holds(request: Request, token: str | None) -> bool:
    if token is None:
        return True
    scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
    name, value = _cookie(request, token)
    as_bearer = scheme.lower() == "bearer" and _same(bearer, token)
    return as_bearer or _same(request.cookies.get(name), value)


def _origin_of(request: Request) -> str:
    """Only a browser sends Origin, and the guard has seen that it is one of our pages."""
    face = "the dashboard" if "origin" in request.headers else "the API"
    address = request.client.host if request.client else ""
    # Behind a proxy it comes from a header, which may hold anything.
    return f"{face} at {address[:64] if _is_address(address) else 'an unknown address'}"


def _check_size(request: Request) -> Response | None:
    length = request.headers.get("content-length", "0")
    if "transfer-encoding" in request.headers:
        return _refusal(411, "A request needs a Content-Length.")
    path = request.scope["raw_path"].decode("latin-1")
    most = next(size for paths, size in _LARGEST_BODIES.items() if re.fullmatch(paths, path))
    if not length.isdecimal() or int(length) > most:
        return _refusal(413, f"The request is larger than the limit of {most:,} bytes.")
    return None


def _same(offered: str | None, wanted: str) -> bool:
    return hmac.compare_digest((offered or "").strip().encode(errors="replace"), wanted.encode())


def _without_token(request: Request) -> str:
    query = urlencode([pair for pair in request.query_params.multi_items() if pair[0] != "token"])
    # A path that begins with two slashes would lead to another host.
    path: str = request.scope["raw_path"].decode("latin-1").lstrip("/\\")
    return f"/{path}?{query}" if query else f"/{path}"


def _refusal(status: int, reason: str) -> Response:
    return JSONResponse({"detail": reason}, status)
