"""Shows on a terminal that a command which has fallen silent is still at work.

After a second with no output, a thread writes "Working, 3 s" to standard error. Both standard
streams are wrapped, so that this line is wiped before anything else is printed.
"""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

_SILENCE_S = 1.0
_EVERY_S = 0.2


class _Ticker:
    def __init__(self, terminal: TextIO) -> None:
        self._terminal = terminal
        self._shown = ""
        self._began_s = time.monotonic()
        self._spoke_s = self._began_s
        self._turn = threading.RLock()
        self.ended = threading.Event()

    def tick(self) -> None:
        while not self.ended.wait(_EVERY_S):
            with self._turn:
                now_s = time.monotonic()
                if now_s - self._spoke_s > _SILENCE_S and not self.ended.is_set():
                    self._show(f"Working, {now_s - self._began_s:.0f} s")

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Wipe the ticker's line, and keep the terminal free during the block."""
        with self._turn:
            self._show("")
            yield
            self._spoke_s = time.monotonic()

    def _show(self, text: str) -> None:
        if text != self._shown:
            with suppress(OSError):  # the work outlives a terminal that was closed
                self._terminal.write(f"\r{text.ljust(len(self._shown))}\r")
                self._terminal.flush()
            self._shown = text


class _Before:
    """A stream whose text goes before the ticker's."""

    def __init__(self, ticker: _Ticker, stream: TextIO) -> None:
        self._ticker = ticker
        self._stream = stream

    def write(self, text: str) -> int:
        with self._ticker.aside():
            return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def ticking() -> Iterator[None]:
    """Show the ticker during the block. A progress bar, which redraws itself, keeps it away."""
    if not (sys.stdout and sys.stderr and sys.stderr.isatty()):
        yield
        return
    ticker = _Ticker(sys.stderr)
    out, err = (cast(TextIO, _Before(ticker, each)) for each in (sys.stdout, sys.stderr))
    threading.Thread(target=ticker.tick, name="ticker", daemon=True).start()
    try:
        with redirect_stdout(out), redirect_stderr(err):
            yield
    finally:
        with ticker.aside():
            ticker.ended.set()
