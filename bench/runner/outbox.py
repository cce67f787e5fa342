"""Keeps a bench's alerts until they are delivered, without the store or the bench having to wait.

An alert is kept in the store, for people to see, and in a file, for when the store is away.
Whoever holds the bench next delivers what is left in either.
"""

import logging
import threading
import time
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Self

from pydantic import TypeAdapter

from bench.errors import StoreUnavailableError
from bench.rig.latch import write_durably
from bench.rig.locks import bench_files
from bench.runner.alerts import alert_targets, title_of
from bench.runner.pending import PendingAlert
from bench.runner.sender import Sender
from bench.settings.bench import Bench
from bench.store.campaigns.records import Alert
from bench.store.control import alerts as stored
from bench.store.db import outfiles
from bench.store.db.database import Database
from drivers._held_files import patiently

log = logging.getLogger("capbench")
_FILE_FORMAT = TypeAdapter(list[PendingAlert])
_RECORD_EVERY_S = 0.2
_DRAIN_S = 10.0  # for the last deliveries, when the outbox closes
_GIVE_UP_ON_THE_REST = timedelta(hours=1)
# The kinds of alert that never wait for the quiet time to pass.
_NEVER_HELD = ("trip", "interrupted", "finished", "stopped", "operator_needed")
# How many of one cause go at once within the quiet time, where that is more than one.
# One recovery fewer than faults, so that the last word on a flapping bench is "fault".
_SENT_AT_ONCE = {"fault": 3, "recovered": 2, "store_unavailable": 3, "store_outage": 2}


class Outbox:
    """The undelivered alerts of one bench. Use it as a context, while holding the bench's lock.

    Each address has a `Sender` of its own, and one more thread notes the deliveries in the store.
    Repeats of one cause within `quiet_s` wait, and then go as one.
    """

    def __init__(self, bench: Bench, database: Database | None) -> None:
        self.database = database
        self._quiet = timedelta(seconds=bench.file.alerts.quiet_s)
        self._path = _file_of(bench, database)
        self._pending: list[PendingAlert] = []
        self._sent_at: defaultdict[str, list[datetime]] = defaultdict(list)
        self._lock = threading.RLock()
        self._closing = threading.Event()
        self._recorder = threading.Thread(target=self._keep_recording, name="alerts", daemon=True)
        self._senders = [
            Sender(
                f"alerts.urls[{address + 1}]",
                target,
                waiting=partial(self._due_at_address, address),
                on_taken=partial(self._note_taken, address),
            )
            for address, target in enumerate(alert_targets(bench))
        ]
        if self._senders:
            self._take_over_file()
            self._take_over_store(bench.name)

    def __enter__(self) -> Self:
        for sender in self._senders:
            sender.start()
        if self._senders:
            self._recorder.start()
        return self

    def __exit__(self, *error: object) -> None:
        """Send what can be sent in a few seconds, held repeats included, and leave the rest."""
        self._closing.set()
        for sender in self._senders:
            sender.finish()
        deadline = time.monotonic() + _DRAIN_S
        for sender in self._senders:
            sender.join(max(deadline - time.monotonic(), 0.0))
            sender.cancel()
        self._record()
        with self._lock:
            self._path = None  # it is the next holder's, whatever a hung request still reports
        if waiting := self.undelivered:
            log.warning("%d alerts are undelivered; `capbench alert` tries them again", waiting)

    @property
    def undelivered(self) -> int:
        return sum(each.outcome is None for each in self._pending)

    def post(self, title: str, alert: Alert) -> None:
        """Hand over an alert. This returns at once."""
        with self._lock:
            self._queue(PendingAlert(alert, title, due_at=alert.raised_at))
            self._save()

    def _queue(self, new: PendingAlert) -> None:
        """Add an alert, and hold it back if its cause has been reported often enough lately."""
        now = datetime.now(UTC)
        recent = self._sent_at[new.alert.key]
        recent[:] = [at for at in recent if now - at < self._quiet]
        if held := self._held_repeat(new.alert.key, now):
            held.outcome = "duplicate"
            new.due_at = held.due_at
            new.repeats = held.repeats + 1
        else:
            if new.kind not in _NEVER_HELD and len(recent) >= _SENT_AT_ONCE.get(new.kind, 1):
                new.due_at = max(recent) + self._quiet
            recent.append(max(new.due_at, now))
        self._pending.append(new)

    def _held_repeat(self, key: str, now: datetime) -> PendingAlert | None:
        """Return the alert of this cause that is being held back, if there is one."""
        for each in self._pending:
            was_held = each.due_at > each.alert.raised_at
            if each.alert.key == key and was_held and each.due_at > now and not each.outcome:
                return each
        return None

    def _take_over_file(self) -> None:
        """Load the alerts that an earlier process has left in the file."""
        if self._path is None:
            return
        with suppress(OSError, ValueError):
            self._pending = _FILE_FORMAT.validate_json(self._path.read_bytes())
        for each in self._pending:
            each.in_our_store = False

    def _take_over_store(self, bench: str) -> None:
        """Queue the store's undelivered alerts, and learn which causes were reported lately."""
        if self.database is None:
            return
        rows = []
        with suppress(StoreUnavailableError), self.database.read() as connection:
            rows = stored.of_bench(connection, bench, datetime.now(UTC) - self._quiet)
        in_file = {each.alert for each in self._pending}
        for row in rows:
            alert = Alert(row.raised_at, row.key, row.level, row.message)
            if row.closed_at:
                self._sent_at[row.key].append(row.closed_at)
            elif alert not in in_file:
                title = title_of(row.name, row.simulated)
                self._queue(PendingAlert(alert, title, due_at=row.raised_at))

    def _due_at_address(self, address: int) -> list[PendingAlert]:
        """List the alerts that are due, and that this address has not taken yet."""
        now = datetime.now(UTC)
        with self._lock:
            lacking = [
                each for each in self._pending if not each.outcome and address not in each.reached
            ]
        if self._closing.is_set():
            return lacking
        # One that was never held is due even if the PC's clock has been put back since.
        return [each for each in lacking if each.due_at <= max(now, each.alert.raised_at)]

    def _note_taken(self, address: int, pending: PendingAlert) -> None:
        with self._lock:
            pending.reached.add(address)
            pending.first_taken_at = pending.first_taken_at or datetime.now(UTC)
            self._close_if_delivered(pending)
            self._save()

    def _close_if_delivered(self, pending: PendingAlert) -> None:
        """Count an alert as sent once every address has it, or an hour after the first took it."""
        if pending.outcome or not pending.reached:
            return
        everywhere = pending.reached.issuperset(range(len(self._senders)))
        taken_at = pending.first_taken_at or pending.due_at
        if everywhere or datetime.now(UTC) - taken_at > _GIVE_UP_ON_THE_REST:
            pending.outcome = "sent"

    def _keep_recording(self) -> None:
        while not self._closing.wait(_RECORD_EVERY_S):
            self._record()

    def _record(self) -> None:
        """Note in the store which alerts are done with, and forget those."""
        with self._lock:
            for each in self._pending:
                self._close_if_delivered(each)
            done = [each for each in self._pending if each.outcome]
        if recorded := self._close_in_store(done):
            with self._lock:
                self._pending = [each for each in self._pending if each not in recorded]
                self._save()

    def _close_in_store(self, done: list[PendingAlert]) -> set[PendingAlert]:
        """Close these alerts' rows, and return those that may be forgotten.

        One is kept if it was sent before its row was written.
        """
        if not done or self.database is None:
            return set()
        recorded = set()
        try:
            with self.database.write() as connection:
                for each in done:
                    has_row = stored.close(connection, each.alert, str(each.outcome))
                    if has_row or not each.in_our_store:
                        recorded.add(each)
        except Exception as error:
            log.debug("alerts could not be closed in the store: %s", error)
            return set()
        return recorded

    def _save(self) -> None:
        """Write the pending alerts to the file. The caller holds the lock.

        On a full disk, memory has to do.
        """
        if self._path is None:
            return
        with suppress(OSError):
            if self._pending:
                write_durably(self._path, _FILE_FORMAT.dump_json(self._pending).decode())
            else:
                patiently(self._path.unlink, missing_ok=True)


def _file_of(bench: Bench, database: Database | None) -> Path | None:
    """Return the alerts' file: beside a real bench's lock, or beside a simulated one's store."""
    if not bench.all_simulated:
        return bench_files(bench, "alerts")[0]
    if database is None:
        return None
    return outfiles.state_folder(database) / f"{outfiles.file_stem(bench.name)}.alerts"
