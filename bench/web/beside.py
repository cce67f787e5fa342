"""Serves the dashboard beside a running campaign, in a process of its own.

In the runner's process, drawing a plot would hold up the thread that watches the bench.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bench.errors import InputError

_START = "import sys; sys.path.insert(0, sys.argv[1]); from bench.web.beside import main; main()"


@contextmanager
def dashboard_beside(db: str | None, port: int) -> Iterator[str]:
    """Start the dashboard, and give its URL. It ends with this process, however that ends."""
    root = Path(__file__).resolve().parents[2]
    # -P: a folder named bench where the operator stands must not be imported.
    command = [sys.executable, "-P", "-c", _START, str(root)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdin and child.stdout
        try:
            # Not as an argument, where every user of the PC could read a password.
            child.stdin.write(json.dumps({"db": db, "port": port}).encode() + b"\n")
            child.stdin.flush()
            answer = json.loads(child.stdout.readline() or '{"error": "the dashboard failed"}')
            if "error" in answer:
                raise InputError(answer["error"])
            yield answer["url"]
        finally:
            with suppress(OSError):
                child.stdin.close()
            try:
                child.wait(10)
            except subprocess.TimeoutExpired:
                child.kill()


def main() -> None:
    """Serve, in the child process, until the runner closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the runner's to answer
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    from bench.web.server import Dashboard

    # On Windows, a library that loads while standard input is being read can hang, so the pipe
    # whose end tells that the runner has gone is moved off it.
    from_runner = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    asked = json.loads(from_runner.readline())
    try:
        dashboard = Dashboard(asked["db"], "127.0.0.1", asked["port"])
    except InputError as error:
        print(json.dumps({"error": str(error)}), flush=True)
        return
    print(json.dumps({"url": dashboard.url}), flush=True)
    if sys.platform != "win32":
        os.nice(5)
    # Off the main thread, uvicorn leaves the signals alone.
    serving = threading.Thread(target=dashboard.serve, daemon=True)
    serving.start()
    from_runner.read()
    dashboard.stop()
    serving.join(5)
