"""Runs BioLogic's DLL in a child process, and passes calls to it through a pipe.

A call that hangs inside a DLL cannot be ended, and one that crashes takes its process along. In a
child, either costs one sweep: the child is killed, and the next connection starts a fresh one.
`Host` is the bench's end of the pipe, and `serve` is the child's.
"""

import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from typing import Any

from drivers._biologic.session import Session
from drivers.errors import InstrumentError

ENTRY = "from drivers._biologic.host import serve; serve()"
_GOODBYE_S = 1.0


class Host:
    """The child process, which starts when this object is made."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", ENTRY],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            # Away from the bench's console, whose closing would end it before the channel stops.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    def call(self, method: str, *arguments: Any) -> Any:
        """Call that method of the child's `Session`, and return or raise what it does."""
        requests = self._process.stdin
        replies = self._process.stdout
        assert requests is not None and replies is not None
        try:
            os.write(requests.fileno(), pickle.dumps((method, arguments)))
            reply = pickle.load(replies)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            raise InstrumentError("the process that holds BioLogic's DLL has ended") from error
        if isinstance(reply, InstrumentError):
            raise reply
        return reply

    def close(self) -> None:
        """Give the child a moment to disconnect, and then kill it."""
        process = self._process
        assert process.stdin is not None and process.stdout is not None
        process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GOODBYE_S)
        process.kill()
        process.wait()
        process.stdout.close()


def serve() -> None:
    """Answer the bench's calls in the child process, until the bench closes the pipe or dies."""
    # A Ctrl-C reaches this process too, and the bench still needs it to stop the channel.
    for name in ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # whatever the DLL prints stays out of the pipe
    session = Session()
    with suppress(EOFError, OSError):
        while True:
            method, arguments = pickle.load(sys.stdin.buffer)
            replies.write(pickle.dumps(_answer(session, method, arguments)))
            replies.flush()
    session.close()


def _answer(session: Session, method: str, arguments: tuple[Any, ...]) -> Any:
    """Make one call. An error is returned and not raised, so that it can go through the pipe."""
    try:
        return getattr(session, method)(*arguments)
    except InstrumentError as error:
        return error
    except Exception as error:  # on Windows, an access violation arrives as an OSError
        return InstrumentError(f"BioLogic's DLL failed: {type(error).__name__}: {error}")
