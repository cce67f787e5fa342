"""Tells a monitor outside this PC that the runner lives, by requesting the bench's heartbeat URL.

The monitor raises its own alarm when the requests stop, which covers a PC that has died. The URL
holds a secret, so no message here repeats it.
"""

import logging
import threading
import time
import urllib.request
from collections.abc import Callable

from bench.settings.bench import Bench

log = logging.getLogger("capbench")
_ENGINE_SILENT_S = 120.0  # after which the engine counts as hung, and the requests stop
_TIMEOUT_S = 10.0


def send_heartbeat(url: str) -> bool:
    """Request the URL once, and say whether it answered."""
    try:
        urllib.request.urlopen(url, timeout=_TIMEOUT_S).close()
    except Exception as error:
        log.warning("The heartbeat URL did not answer (%s)", type(error).__name__)
        return False
    return True


def start_heartbeat(bench: Bench, pulsed_at: Callable[[], float]) -> threading.Event:
    """Request the heartbeat URL for as long as the engine lives. Set the result to end it.

    `pulsed_at` gives the engine's last sign of life, on the monotonic clock.
    """
    settings = bench.file.alerts
    done = threading.Event()

    def beat(url: str) -> None:
        while not done.is_set():
            if time.monotonic() - pulsed_at() < _ENGINE_SILENT_S:
                send_heartbeat(url)
            done.wait(settings.heartbeat_every_s)

    if settings.heartbeat_url:
        url = settings.heartbeat_url.get_secret_value()
        threading.Thread(target=beat, args=[url], name="heartbeat", daemon=True).start()
    return done
