"""Listens on an address and serves the dashboard."""

import os
import socket
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlencode

import uvicorn

from bench.errors import InputError
from bench.service.lab import Lab
from bench.store.db.database import expanded
from bench.web.app import create_app
from bench.web.common.security import Access, access_for
from bench.web.common.served_store import ServedStore

_EVERY_ADDRESS = ("0.0.0.0", "::")


class Dashboard:
    """Holds its port from the start, so that a mistake shows before anything else begins."""

    def __init__(
        self,
        db: str | None,
        host: str,
        port: int,
        names: Iterable[str] = (),
        lab: Lab | None = None,
    ) -> None:
        """Take the port, and the tokens from the environment. A `lab` lets it start campaigns."""
        given = os.environ.get("CAPBENCH_TOKEN") or None
        read_token = os.environ.get("CAPBENCH_READ_TOKEN") or None
        named = os.environ.get("CAPBENCH_TOKENS")
        tokens_file = expanded(Path(named)) if named else None
        access = access_for(host, given, names, read_token, tokens_file)
        store = ServedStore(db)
        store.check()
        self._socket = _listen(host, port)
        self.url = link(host, self._socket.getsockname()[1], access, secret=given is not None)
        self.app = create_app(store, access)
        self.app.state.lab = lab
        config = uvicorn.Config(
            self.app,
            log_level="warning",
            access_log=False,  # a link may hold the token
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=2,
        )
        self._server = uvicorn.Server(config)

    def serve(self) -> None:
        """Answer requests until Ctrl-C or `stop`."""
        with suppress(InputError):
            self.app.state.store.check()  # a service has made its store by now; it may get lost
        with self._socket, suppress(KeyboardInterrupt):
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True


def link(host: str, port: int, access: Access, *, secret: bool) -> str:
    """Give the address to print. It holds the token, unless that is the user's own `secret`."""
    name = socket.gethostname() if host in _EVERY_ADDRESS else host
    if ":" in name:
        name = f"[{name}]"
    address = f"http://{name}:{port}/"
    if secret or not access.token:
        return address
    return f"{address}?{urlencode({'token': access.token})}"


def _listen(host: str, port: int) -> socket.socket:
    listener = None
    try:
        # With the protocol named, asyncio turns off the delay that holds back small answers.
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
        if sys.platform != "win32":  # there it would let two servers share the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
        listener.listen()
    except (OSError, TypeError) as error:
        if listener is not None:
            listener.close()
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot listen on {host} port {port}: {cause}. Choose another --port or --host."
        ) from error
    return listener
