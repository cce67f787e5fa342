"""Stores each step's results together with the progress, exactly once, also across an outage.

This is the engine's one way to the store. It also logs events and hands alerts on, and touches no
instrument.

Each commit raises the campaign's revision by one, and only if the stored revision and runner are
the expected ones. So a commit that is retried counts once, and a runner that was replaced is shut
out.
"""

import logging
import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

from bench.campaign import plan
from bench.campaign.progress import Mark, Progress, dump_progress, load_progress
from bench.errors import StoreLostError, StoreUnavailableError
from bench.settings.campaign import Campaign
from bench.store import Connection
from bench.store.campaigns.queries import LIVE_STATES, campaign_named
from bench.store.campaigns.records import Alert, Event, Level
from bench.store.campaigns.stored import StoredCampaign
from bench.store.campaigns.writes import Batch, update_campaign
from bench.store.control.steering import WaitingCommand, waiting_commands
from bench.store.copies.rescue import Anchor, Rescued
from bench.store.db.database import Database
from bench.store.measured import live_trace
from bench.store.measured.raw import StoredCapture
from drivers.clock import Clock

log = logging.getLogger("capbench")
_LOG_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}
_RETRY_S = 10.0


class TakenOverError(Exception):
    """Another process now runs this campaign, so this one may write nothing more."""


@dataclass
class Display:
    """What status displays say about the runner."""

    state: str = "running"
    activity: str | None = None
    alarm: str | None = None
    prompt: str | None = None


class Journal:
    """One running campaign's record. Changes gather in `progress` and `batch` until `commit`."""

    def __init__(
        self,
        database: Database,
        row: StoredCampaign,
        campaign: Campaign,
        clock: Clock,
        post: Callable[[Alert], None] | None,
    ) -> None:
        """Go on from the campaign's stored row. `post` delivers an alert without the store."""
        self.campaign_id: int = row.id
        self.progress: Progress = load_progress(row.progress)
        self.instruments: dict[str, str] = row.instruments or {}
        self.batch = Batch()
        self.display = Display()
        self.outage: tuple[float, str] | None = None
        """Since when the store has been unavailable, on the bench's clock, and why."""
        self.lost: str | None = None
        """Why the store will not come back."""
        self.database = database
        self._campaign = campaign
        self._clock = clock
        self._runner = row.runner
        self._revision: int = row.revision
        self._post = post
        self._row = row
        self._anchor = Anchor(database, row.uid)
        self._unstored: deque[tuple[Batch, dict[str, Any]]] = deque()
        self._retry_at = 0.0

    def update(self, **changes: Any) -> None:
        """Change these fields of the progress, in memory."""
        self.progress = replace(self.progress, **changes)

    def mark(self) -> Mark:
        """Return the present moment, on both clocks."""
        return Mark(self._clock.monotonic(), self._clock.now(), self._clock.epoch)

    def event(
        self,
        level: Level,
        kind: str,
        message: str,
        unit: str | None = None,
        *,
        alert: bool | None = None,
        **detail: Any,
    ) -> None:
        """Log an event, and add it to the batch.

        Unless `alert` says otherwise, a warning or an error also calls for a person, at once.
        """
        message = message.replace("\0", "")  # an instrument's garbage; PostgreSQL refuses it
        log.log(_LOG_LEVELS[level], "%.2f h  %s", self.progress.aging_h, message)
        aging_h = round(self.progress.aging_h, 6)
        self.batch.add(Event(self._clock.now(), aging_h, level, kind, message, unit, detail))
        if alert is None:
            alert = level != "info"
        if self._post and alert:
            # Alerts with one key count as repeats. A request's numbers matter, so they stay in.
            cause = message if kind == "operator_needed" else gist(message)
            key = f"{kind}:{unit or ''}:{cause[:200]}"
            raised = Alert(datetime.now(UTC), key, level, message)
            self.batch.add(raised)
            self._post(raised)

    def show(self, activity: str | None, state: str = "running") -> None:
        """Show what the runner is doing, and commit if that is a change.

        A fault stays on show until it is over.
        """
        if state == "running" and self.display.alarm:
            state = "fault"
        if (self.display.state, self.display.activity) != (state, activity):
            self.display.state = state
            self.display.activity = activity
            self.commit()

    def commit(self) -> None:
        """Store the batch, the progress and the display in one transaction.

        While the store is unavailable, they are kept in order for a later `flush`.
        """
        if self.progress.counting is None:
            self.update(mark=self.mark())
        self._unstored.append((self.batch, self._columns()))
        self.batch = Batch()
        if self.outage is None or self._clock.monotonic() >= self._retry_at:
            self.flush()

    def flush(self) -> bool:
        """Store what is waiting, and say whether everything committed so far is in the store."""
        try:
            self._check_in_place(thorough=False)
            while self._unstored:
                self._store(*self._unstored[0])
                self._unstored.popleft()
                self._revision += 1
        except StoreUnavailableError as error:
            if self.outage is None:
                log.error("The store is unavailable; results are kept in memory. %s", error)
                self.outage = (self._clock.monotonic(), str(error))
            self._back_off(error)
            return False
        if self.outage is not None:
            since_s, cause = self.outage
            self.outage = None
            self._retry_at = 0.0
            minutes = (self._clock.monotonic() - since_s) / 60
            message = f"The store is back after {minutes:.0f} min, and nothing was lost ({cause})"
            self.event("warning", "store_outage", message)
        return True

    def require_stored(self) -> None:
        """Raise StoreUnavailableError unless everything committed so far is in the store."""
        if not self.flush():
            raise StoreUnavailableError(self.outage[1] if self.outage else "")

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Yield a connection that sees everything committed so far."""
        self.require_stored()
        with self.database.read() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """Yield a transaction for derived data, which is not committed with the progress."""
        self.require_stored()
        with self.database.write() as connection:
            self.as_stored(connection)
            yield connection

    def commands(self) -> list[WaitingCommand]:
        """Return the operators' waiting commands.

        There are none while the store is away: a silent network must not hold up every wake.
        """
        if self._worth_asking():
            try:
                with self.read() as connection:
                    return waiting_commands(connection, self.campaign_id)
            except StoreUnavailableError as error:
                self._back_off(error)
        return []

    def pulse(self, trace: StoredCapture | None = None) -> None:
        """Show that the runner lives, and its latest live trace, while a step is under way."""
        alive = {"alive_at": datetime.now(UTC), "activity": self.display.activity}
        try:
            self._check_in_place(thorough=True)
            if self._worth_asking():
                with self.database.write() as connection:
                    mine = {"runner": self._runner, "revision": self._revision}
                    if not update_campaign(connection, self.campaign_id, alive, **mine):
                        self.as_stored(connection)
                    elif trace:
                        live_trace.put(connection, self.campaign_id, trace)
        except StoreUnavailableError as error:
            self._back_off(error)

    def rescue(self) -> Rescued:
        """Save what is left of a lost store in a new one, and go on writing there."""
        places = self._campaign.position_of
        rescued = self._anchor.rescue(self._row, self._revision, places)
        self._anchor.close()
        self.database = rescued.database
        self._anchor = Anchor(rescued.database, self._row.uid)
        self.lost = None
        self.outage = None
        self._retry_at = 0.0
        return rescued

    def close(self) -> None:
        self._anchor.close()

    def _check_in_place(self, *, thorough: bool) -> None:
        """Raise StoreLostError if the store is no longer where it was opened."""
        if cause := self.lost or self._anchor.loss(thorough=thorough):
            raise StoreLostError(cause)

    def as_stored(self, connection: Connection) -> StoredCampaign:
        """Read the campaign's row. Only a store that was replaced lacks it, or has an older one."""
        found = campaign_named(connection, self._campaign.name)
        if found is None or found.uid != self._row.uid or found.revision < self._revision:
            raise StoreLostError(f"{self.database}: has been replaced by another store")
        return found

    def _worth_asking(self) -> bool:
        return self.outage is None and self._clock.monotonic() >= self._retry_at

    def _back_off(self, error: StoreUnavailableError) -> None:
        log.debug("the store did not answer: %s", error)
        if isinstance(error, StoreLostError):
            self.lost = str(error)
        self._retry_at = self._clock.monotonic() + _RETRY_S

    def _store(self, batch: Batch, columns: dict[str, Any]) -> None:
        """Write one commit, or raise TakenOverError if another process has written first."""
        expected = {"revision": self._revision, "runner": self._runner}
        values = columns | {"revision": self._revision + 1, "alive_at": datetime.now(UTC)}
        with self.database.write() as connection:
            if update_campaign(connection, self.campaign_id, values, **expected):
                batch.apply(connection, self.campaign_id)
                return
            found = self.as_stored(connection)
        # A server may commit and then drop the link before it answers.
        if (found.revision, found.runner) != (self._revision + 1, columns["runner"]):
            raise TakenOverError(f"another process has taken over {self._campaign.name}")

    def _columns(self) -> dict[str, Any]:
        """Return the values of the campaign's row, as they are now."""
        progress = self.progress
        now = self._clock.now()
        live = self.display.state in LIVE_STATES
        next_at, end_at = self._outlook(now)
        return vars(self.display) | {
            "alarm": progress.trip or self.display.alarm,
            "instruments": self.instruments,
            "progress": dump_progress(progress),
            "runner": self._runner if live else None,
            "phase": progress.phase + 1,
            "aging_h": round(progress.aging_h, 6),
            "rest_h": round(progress.rest_h, 6),
            "next_characterization_at": next_at,
            "expected_end_at": end_at,
            "heartbeat_at": now,
        }

    def _outlook(self, now: datetime) -> tuple[datetime | None, datetime | None]:
        """Return when the next characterization and the end are expected, where that is known."""
        if self.display.state != "running":
            return None, None
        campaign = self._campaign
        progress = self.progress
        left_h = campaign.planned_aging_h + progress.overrun_aging_h - progress.aging_h
        left_h += campaign.planned_rest_h + progress.overrun_rest_h - progress.rest_h
        end_at = now + timedelta(hours=min(max(left_h, 0.0), 1e6))
        if not progress.counting:
            return None, end_at
        seconds, _ = plan.next_characterization(campaign, progress, now)
        return now + timedelta(seconds=max(seconds, 0.0)), end_at


def gist(message: str) -> str:
    """Return the message without its readings, which vary between repeats of one cause.

    A position's number is no reading: another position is another cause.
    """
    return re.sub(r"(position \d+)|[-+.\d]+", r"\1", message)
