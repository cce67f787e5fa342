"""Who may use the server: its own names only, its own pages only, and off loopback a token."""

import ipaddress
import re
import secrets
import socket
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bench.errors import InputError
from bench.files.limits import MOST_BYTES
from bench.store.campaigns.origin import acting_from
from bench.views.templating import Visitor, visitor
from bench.web.common import signing_in
from bench.web.common.tokens import NamedTokens, Token, check_secret

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::([0-9]{1,5}))?")
# The first whose path matches holds. Settings travel percent-encoded, and twice in a form.
_LARGEST_BODIES = {
    r"/import/[^/]+/files/.+": MOST_BYTES,
    r"/new|/campaigns/[^/]+/(?:amend|setup|enter)|/api/campaigns": 2_000_000,
    r".*": 200_000,
}
_READS = ("GET", "HEAD")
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
    """The names that the server answers to, and the tokens that open it."""

    token: str | None = field(default=None, repr=False)
    names: frozenset[str] = frozenset()  # accepted in Host, beside loopback
    any_address: bool = False  # in Host: only a name can be pointed here by a stranger
    read_token: str | None = field(default=None, repr=False)
    named_tokens: NamedTokens | None = None

    @property
    def needs_token(self) -> bool:
        return self.token is not None or self.named_tokens is not None

    def tokens(self) -> list[Token]:
        """List every token that is valid now."""
        unnamed = ((self.token, True), (self.read_token, False))
        tokens = [Token(secret, may_change) for secret, may_change in unnamed if secret]
        if self.named_tokens:
            tokens += self.named_tokens.current()
        return tokens

    def knows(self, host: str) -> bool:
        """Say whether a request's Host header names this server."""
        if (match := _HOST.fullmatch(host)) is None:
            return False
        name = match[1] or match[2]
        return is_loopback(name) or name in self.names or (self.any_address and _is_address(name))


def access_for(
    host: str,
    token: str | None = None,
    names: Iterable[str] = (),
    read_token: str | None = None,
    tokens_file: Path | None = None,
) -> Access:
    """Decide who may use a server that listens on `host`, and also answers to `names`.

    A server that other PCs can reach gets a token of its own making if none is given.
    Raises InputError for an unfit name or token.
    """
    known = {name.lower() for name in names}
    for name in known:
        if (match := _HOST.fullmatch(name)) is None or match[3]:
            raise InputError(f"--allow-host: expected a host's name alone, not {name!r}")
    for variable, given in (("CAPBENCH_TOKEN", token), ("CAPBENCH_READ_TOKEN", read_token)):
        if given is not None:
            check_secret(given, variable)
    if read_token is not None and read_token == token:
        raise InputError("CAPBENCH_READ_TOKEN: must differ from CAPBENCH_TOKEN")
    named = None
    if tokens_file:
        named = NamedTokens(tokens_file, frozenset(filter(None, (token, read_token))))
    private = is_loopback(host) and not known
    # A door left open would make the read-only token pointless.
    if named is None and (read_token or not private):
        token = token or secrets.token_urlsafe(24)
    if private:
        return Access(token, read_token=read_token, named_tokens=named)
    # A further name on loopback is a proxy's, and so other PCs get in that way too.
    own = socket.gethostname().lower()
    known |= {host.lower(), own, f"{own}.local"}
    return Access(
        token, frozenset(known), any_address=True, read_token=read_token, named_tokens=named
    )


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
    """Checks the host, origin, token and size of every request, static files included."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope, receive)
        if refusal := self._check_host_and_origin(request):
            return await refusal(scope, receive, send_with_headers)
        tokens = self._access.tokens()
        held = signing_in.held_token(request, tokens)
        answer = await self._check_token(request, tokens, held) or _check_size(request)
        visitor.set(Visitor(True, held.name, held.may_change) if held else Visitor())
        with acting_from(_origin_of(request), held.name if held else None):
            await (answer or self._app)(scope, receive, send_with_headers)

    def _check_host_and_origin(self, request: Request) -> Response | None:
        host = request.headers.get("host", "").lower()
        origin = request.headers.get("origin")
        if not self._access.knows(host):
            return _refusal(403, "This is not a name of this server. See `serve --allow-host`.")
        foreign = origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
        if request.method not in _READS:
            foreign |= request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        return _refusal(403, "Requests from other sites are refused.") if foreign else None

    async def _check_token(
        self, request: Request, tokens: list[Token], held: Token | None
    ) -> Response | None:
        """Give the answer to a request that is not to reach the routes."""
        path = request.scope["path"]
        if not self._access.needs_token:
            is_door = path in (signing_in.SIGN_IN, signing_in.SIGN_OUT)
            return RedirectResponse("/", 303) if is_door else None
        if path == signing_in.SIGN_IN:
            return _check_size(request) or await signing_in.sign_in(request, tokens)
        if path == signing_in.SIGN_OUT and request.method == "POST":
            return signing_in.sign_out(request)
        if signed_in := signing_in.follow_link(request, tokens):
            return signed_in
        if held is None:
            return signing_in.ask_for_token(request)
        if not held.may_change and request.method not in _READS:
            return _refusal(403, "This token may look, and change nothing.")
        return None


def _origin_of(request: Request) -> str:
    """Say for the log where a request came from.

    Only a browser sends Origin, and the guard has seen that it is one of our pages.
    """
    face = "the dashboard" if "origin" in request.headers else "the API"
    address = request.client.host if request.client else ""
    # Behind a proxy it comes from a header, which may hold anything.
    if not _is_address(address):
        return f"{face} at an unknown address"
    return f"{face} at {address[:64]}"


def _check_size(request: Request) -> Response | None:
    length = request.headers.get("content-length", "0")
    if "transfer-encoding" in request.headers:
        return _refusal(411, "A request needs a Content-Length.")
    path = request.scope["raw_path"].decode("latin-1")
    most = next(size for paths, size in _LARGEST_BODIES.items() if re.fullmatch(paths, path))
    if not length.isdecimal() or int(length) > most:
        return _refusal(413, f"The request is larger than the limit of {most:,} bytes.")
    return None


def _refusal(status: int, reason: str) -> Response:
    return JSONResponse({"detail": reason}, status)
