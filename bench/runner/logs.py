"""Writes capbench's log to files or a terminal, from a thread of its own and without secrets.

A stalled terminal, a full disk or a file that another program holds never stops the caller.
"""

import logging
import queue
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from logging.handlers import QueueHandler, RotatingFileHandler
from pathlib import Path

from bench.settings.secrecy import masked

_LOG_BYTES = 5_000_000
_OLD_LOGS = 5
_MOST_WAITING_LINES = 10_000
_STALLED_S = 3.0  # for the last lines to be written


@contextmanager
def logging_to(path: Path, secrets: Iterable[str]) -> Iterator[None]:
    """Log to this file while the block runs, with each of the `secrets` masked."""
    handler = _Log(path, maxBytes=_LOG_BYTES, backupCount=_OLD_LOGS, encoding="utf-8", delay=True)
    handler.setFormatter(_Redacting(secrets))
    with closing(handler), logging_aside(handler):
        yield


@contextmanager
def logging_aside(handler: logging.Handler) -> Iterator[threading.Thread]:
    """Feed the handler from a thread of its own, since a terminal or a disk may stall."""
    lines: queue.Queue[logging.LogRecord | None] = queue.Queue(_MOST_WAITING_LINES)

    def write() -> None:
        while (record := lines.get()) is not None:
            handler.emit(record)

    log = logging.getLogger("capbench")
    aside = _Aside(lines)
    log.setLevel(logging.INFO)
    log.addHandler(aside)
    writer = threading.Thread(target=write, name="log", daemon=True)
    writer.start()
    try:
        yield writer
    finally:
        log.removeHandler(aside)
        with suppress(queue.Full):
            lines.put_nowait(None)
        writer.join(_STALLED_S)


class _Redacting(logging.Formatter):
    """Formats a line without these secrets, and without the password of any URL."""

    def __init__(self, secrets: Iterable[str]) -> None:
        super().__init__("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z")
        self._secrets = [secret for secret in secrets if secret]

    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return masked(text)


class _Log(RotatingFileHandler):
    """A rotating log that bears a full disk, and files that Windows will not let it move."""

    def doRollover(self) -> None:
        """Move each log one place on. While another program holds one, all stay as they are."""
        if self.stream:
            self.stream.close()
        self.stream = None
        old = (Path(f"{self.baseFilename}.{index + 1}") for index in range(self.backupCount))
        logs = [Path(self.baseFilename), *old]
        gap = next((index for index, path in enumerate(logs) if not path.exists()), None)
        with suppress(OSError):
            for path in logs[:gap]:
                path.replace(path)  # fails if it cannot be moved
            for index in reversed(range(self.backupCount if gap is None else gap)):
                logs[index].replace(logs[index + 1])

    def handleError(self, record: logging.LogRecord) -> None:
        """Say nothing: a full disk is reported once by the journal, and not once a line."""


class _Aside(QueueHandler):
    """Hands each line to the thread that writes it."""

    def handleError(self, record: logging.LogRecord) -> None:
        """Drop the line, since the queue is full."""
