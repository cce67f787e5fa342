"""Sends one message to a bench's alert addresses, over the network and through Apprise.

It keeps nothing and retries nothing: that is the `outbox`'s job. The addresses' URLs hold secrets,
so no message here repeats one.
"""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from bench.errors import InputError
from bench.runner.heartbeat import send_heartbeat
from bench.settings.bench import Bench

if TYPE_CHECKING:
    from apprise import Apprise

log = logging.getLogger("capbench")

PATIENCE_S = 20.0
"""How long an address may take to answer. Apprise's own limits are shorter, but hold for each
packet, so a server that trickles never reaches them."""

_NOTIFY_TYPES = {"info": "info", "warning": "warning", "error": "failure"}


def alert_targets(bench: Bench) -> list["Apprise"]:
    """Return a target for each of the bench's addresses. Raises InputError for a bad URL."""
    settings = bench.file.alerts
    heartbeat = settings.heartbeat_url
    if heartbeat and not heartbeat.get_secret_value().startswith(("http://", "https://")):
        raise InputError(f"{bench.path}: alerts.heartbeat_url: must begin with http:// or https://")
    if not settings.urls:
        return []

    import apprise

    logging.getLogger("apprise").disabled = True  # its messages quote the URLs
    targets = []
    for number, url in enumerate(settings.urls, 1):
        target = apprise.Apprise()
        if not target.add(url.get_secret_value()):
            raise InputError(
                f"{bench.path}: alerts.urls[{number}]: is not a URL that Apprise knows"
            )
        targets.append(target)
    return targets


def title_of(name: str, simulated: bool) -> str:
    """Return the subject of an alert about the campaign or the bench of this name."""
    if simulated:
        return f"capbench: {name} (simulated)"
    return f"capbench: {name}"


def deliver(target: "Apprise", title: str, message: str, level: str) -> bool:
    """Send one alert to one address, and say whether it was taken. This may never return."""
    try:
        # Unless it is told that this is text, Apprise hands it to an e-mail as HTML.
        taken = target.notify(message, title, _NOTIFY_TYPES[level], body_format="text")
    except Exception as error:
        log.warning("Sending an alert failed: %s", type(error).__name__)
        return False
    return bool(taken)


def deliver_once(bench: Bench, title: str, message: str, level: str) -> dict[str, bool]:
    """Try each address once. Returns whether it took the alert, by its key in the bench file."""
    return _try_together(_deliveries(bench, title, message, level))


def send_test(bench: Bench) -> dict[str, bool]:
    """Try each address and the heartbeat. Returns whether each answered, by its key."""
    title = title_of(f"bench {bench.name}", bench.any_simulated)
    message = f"This is a test. Alerts from bench {bench.name} reach you."
    requests = _deliveries(bench, title, message, "info")
    if url := bench.file.alerts.heartbeat_url:
        requests["alerts.heartbeat_url"] = partial(send_heartbeat, url.get_secret_value())
    if not requests:
        raise InputError(f"{bench.path}: alerts.urls: has no address, so nobody would be told")
    return _try_together(requests)


def _deliveries(
    bench: Bench, title: str, message: str, level: str
) -> dict[str, Callable[[], bool]]:
    return {
        f"alerts.urls[{number}]": partial(deliver, target, title, message, level)
        for number, target in enumerate(alert_targets(bench), 1)
    }


def _try_together(requests: dict[str, Callable[[], bool]]) -> dict[str, bool]:
    """Make the requests side by side. One that hangs counts as failed, and is left behind."""
    succeeded = dict.fromkeys(requests, False)

    def make(key: str) -> None:
        succeeded[key] = requests[key]()

    threads = [threading.Thread(target=make, args=[key], daemon=True) for key in requests]
    for thread in threads:
        thread.start()
    deadline = time.monotonic() + PATIENCE_S
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0.0))
    return dict(succeeded)
