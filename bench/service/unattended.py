"""Makes safe a real bench that a dead runner has left on, when no other runner takes it over.

It tests the benches' locks, launches a process that switches the instruments off, and sends alerts.
It needs neither the store nor the service's folder, since those are the usual reasons.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial

from bench.errors import InputError
from bench.rig import locks
from bench.runner import left_on
from bench.service import holding, processes, troubles
from bench.service.bench_folder import BenchFile
from bench.service.lab import Lab
from bench.settings.bench import Bench

log = logging.getLogger("capbench")
_PATIENCE_S = 60.0  # for a runner's back-off, or a store's server that is starting
_PATIENCE_AFTER_A_LOSS_S = 5.0  # only for an editor that replaces a file as it saves
_RESEND_S = 300.0


class UnattendedBenches:
    """Times how long each bench has been on with no runner, and acts when that is too long."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._unattended_since: dict[str, float] = {}
        self._resend_at: dict[str, float] = {}
        self._threads: dict[str, threading.Thread] = {}

    def poll(self, attended: Collection[str]) -> None:
        """Check each bench once. `attended` are the stems that the service has a process for."""
        now = time.monotonic()
        for stem, file in self._lab.benches.last_known().items():
            if stem in attended or self._is_being_seen_to(stem):
                self._unattended_since.pop(stem, None)
            elif file.bench and _is_left_on(file.bench):
                self._secure_if_overdue(stem, file, now)
            else:
                self._unattended_since.pop(stem, None)
                if now >= self._resend_at.get(stem, math.inf):
                    self._begin(stem, partial(self._resend, stem, file))

    def _secure_if_overdue(self, stem: str, file: BenchFile, now: float) -> None:
        loss = self._loss(stem)
        patience_s = _PATIENCE_AFTER_A_LOSS_S if loss else _PATIENCE_S
        if now - self._unattended_since.setdefault(stem, now) < patience_s:
            return
        why = "A runner has left the bench on, and no other has taken it over."
        if cause := loss or self._obstacle():
            why += f" {cause}"
        self._begin(stem, partial(self._secure, stem, file, why))

    def _loss(self, stem: str) -> str | None:
        """Return what has been lost, such that waiting for a new runner is of no use."""
        for trouble in troubles.of_service(self._lab):
            if trouble.cause in ("folder_missing", "store_lost"):
                return str(trouble)
        file = self._lab.files().get(stem)
        if file is None:
            return f"The bench file benches/{stem}.toml has been deleted or moved."
        return file.problem

    def _obstacle(self) -> str:
        """Say in words what may be keeping a new runner from starting."""
        return " ".join(map(str, troubles.of_service(self._lab)))

    def _secure(self, stem: str, file: BenchFile, why: str) -> None:
        if verdict := secure(self._lab, stem, why):
            log.error("%s: %s %s", stem, why, verdict)
            self._resend(stem, file)

    def _resend(self, stem: str, file: BenchFile) -> None:
        """Send the waiting alerts, and book another try unless all have gone.

        The network may have gone with the folder, and no runner will come to try again.
        """
        self._resend_at[stem] = time.monotonic() + _RESEND_S
        with suppress(InputError):
            if holding.tell(None, holding.alerting_bench(file.path, file.text), None):
                del self._resend_at[stem]

    def _is_being_seen_to(self, stem: str) -> bool:
        return stem in self._threads and self._threads[stem].is_alive()

    def _begin(self, stem: str, work: Callable[[], None]) -> None:
        self._threads[stem] = threading.Thread(target=work, name="unattended", daemon=True)
        self._threads[stem].start()


def secure(lab: Lab, stem: str, why: str) -> str:
    """Make a bench safe as it was last known, and alert its people if a runner had left it on."""
    file = lab.benches.last_known().get(stem) or BenchFile(lab.bench_path(stem), None)
    order = {"path": str(file.path), "remembered": file.text, "db": lab.db, "why": why}
    return processes.secure_apart(lab.folder, stem, order)


def _is_left_on(bench: Bench) -> bool:
    """Say whether it is marked live, and no process on this PC holds it."""
    if not left_on.is_marked_live(bench):
        return False
    try:
        with locks.lock_bench(bench):
            return True
    except InputError:
        return False
