"""Lets the operator answer a request in the terminal where the campaign runs.

A thread reads standard input, and leaves each `done` in the store as a `confirm` command.
"""

import logging
import os
import select
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bench.campaign.engine import Engine
from bench.errors import InputError, StoreUnavailableError
from bench.store.control import steering

log = logging.getLogger("capbench")
_HOW = "To confirm a request here, type `done`, or `done 14:30` if you did it earlier."
_POLL_S = 0.3


@contextmanager
def listening(engine: Engine) -> Iterator[None]:
    """Take typed lines as answers during the block, if the bench has manual instruments."""
    has_ended = threading.Event()
    if engine.station.bench.manual and sys.stdin and sys.stdin.isatty():
        log.info(_HOW)
        threading.Thread(target=_listen, args=[engine, has_ended], daemon=True).start()
    try:
        yield
    finally:
        has_ended.set()


def answer(engine: Engine, line: str) -> str:
    """Send the confirmation, and say what came of it. A stray Enter must confirm nothing."""
    word, _, at = line.strip().partition(" ")
    if word.lower() != "done":
        return _HOW
    name = engine.station.campaign.name
    try:
        return steering.send(engine.journal.database, name, "confirm", at=at.strip() or None)
    except (InputError, StoreUnavailableError) as error:
        return f"Not confirmed: {error}"


def _listen(engine: Engine, has_ended: threading.Event) -> None:
    with suppress(OSError, ValueError):  # a closed terminal must not end a campaign
        terminal = sys.stdin.fileno()
        while not has_ended.wait(_POLL_S):
            if not _may_read(terminal):
                continue
            if not (typed := os.read(terminal, 1000)):
                return
            log.info("%s", answer(engine, typed.decode(errors="replace")))


def _may_read(terminal: int) -> bool:
    """Say whether the terminal can be read now.

    A job in the background would be suspended for reading it, and its watch with it.
    """
    if sys.platform == "win32":
        return True
    else:
        has_a_line = bool(select.select([terminal], [], [], 0)[0])
        return has_a_line and os.tcgetpgrp(terminal) == os.getpgrp()
