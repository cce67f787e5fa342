"""An alert on its way to people, and the order in which waiting alerts are sent. No I/O."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from bench.local_time import local_time
from bench.store.campaigns.records import Alert

_EMERGENCIES = ("trip", "interrupted")
_GRAVITY = {"info": 0, "warning": 1, "error": 2}
_FRESH = timedelta(seconds=10)  # an address that takes longer does not keep up
_LATE = timedelta(minutes=2)  # an older alert is sent with its time


@dataclass(eq=False)
class PendingAlert:
    """An alert and how far its delivery has come. The outbox's file holds a list of these."""

    alert: Alert
    title: str
    due_at: datetime
    """Later than it was raised, if it is a repeat that waits for the quiet time to pass."""
    repeats: int = 0
    """How many earlier alerts of the same cause it stands for."""
    reached: set[int] = field(default_factory=set)
    """The addresses that have taken it, by their index in `alerts.urls`."""
    first_taken_at: datetime | None = None
    outcome: str | None = None
    """None while it waits. Then "sent", or "duplicate" if a later alert stands for it."""
    in_our_store: bool = True
    """False if an earlier process left it, whose store may be another."""

    @property
    def kind(self) -> str:
        return self.alert.key.partition(":")[0]

    @property
    def is_emergency(self) -> bool:
        """Whether it says that the bench has tripped, or has been left without its runner."""
        return self.kind in _EMERGENCIES and self.alert.level == "error"

    def text(self, now: datetime, *, overtaken: bool) -> str:
        """Return the message, with its time if a reader could wrongly take it for the latest news.

        It is `overtaken` if the address already has an alert that was raised after it.
        """
        raised_at = self.alert.raised_at
        if not (self.repeats or overtaken or now - raised_at > _LATE):
            return self.alert.message
        remark = f"at {local_time(raised_at)}"
        if self.repeats:
            remark += f", and {self.repeats} more times before"
        if overtaken:
            remark += "; a later alert has already been sent"
        return f"{self.alert.message} ({remark})"


Refusals = Mapping[PendingAlert, float]
"""When one address last failed to take each alert, on the monotonic clock."""


def most_urgent(waiting: Sequence[PendingAlert], refused: Refusals, now: datetime) -> PendingAlert:
    """Return the alert to send next: the gravest, and of those the newest.

    While the address keeps up and there is no emergency, alerts go in the order in which they
    were raised, since "Fault" and "Running again" read wrongly in any other.
    """
    keeps_up = all(each not in refused and now - each.due_at < _FRESH for each in waiting)
    if keeps_up and not any(each.is_emergency for each in waiting):
        return min(waiting, key=lambda each: each.alert.raised_at)
    return max(waiting, key=_urgency)


def longest_passed_over(waiting: Sequence[PendingAlert], refused: Refusals) -> PendingAlert:
    """Choose the alert to try after a refusal: the newest untried one, or else each in turn."""
    untried = [each for each in waiting if each not in refused]
    if untried:
        return max(untried, key=lambda each: (each.is_emergency, each.alert.raised_at))
    return min(waiting, key=lambda each: refused[each])


def _urgency(pending: PendingAlert) -> tuple[bool, int, datetime]:
    return pending.is_emergency, _GRAVITY[pending.alert.level], pending.alert.raised_at
