"""Counts aging and rest hours on the monotonic clock."""

from datetime import timedelta

from bench.campaign.journal import Journal
from bench.campaign.progress import Counter, Mark

_CLOCK_JUMP_S = 60.0


class Stopwatch:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._own_mark: Mark | None = None

    def start(self, counter: Counter) -> None:
        self._own_mark = self._journal.mark()
        self._journal.update(counting=counter, mark=self._own_mark)

    def uncounted_s(self) -> float:
        return self._since_mark(self._journal.mark())

    def count(self, *, observed: bool = True) -> float:
        """Adds the time since the mark to the running counter, and returns it in hours."""
        journal, counter = self._journal, self._journal.progress.counting
        if counter is None:
            return 0.0
        hours = self._lap_h()
        journal.update(**{counter: getattr(journal.progress, counter) + hours})
        if not observed and counter == "aging_h":
            journal.update(unobserved_h=journal.progress.unobserved_h + hours)
        return hours

    def stop(self, *, observed: bool = True) -> None:
        self.count(observed=observed)
        self._journal.update(counting=None)

    def stop_at_mark(self) -> float:
        """For stress that ended at an unknown moment. Returns the hours left in doubt."""
        journal = self._journal
        hours = self._lap_h() if journal.progress.counting else 0.0
        journal.update(counting=None, uncertain_h=journal.progress.uncertain_h + hours)
        return hours

    def _lap_h(self) -> float:
        journal, now = self._journal, self._journal.mark()
        seconds, before = self._since_mark(now), journal.progress.mark
        jump_s = (now.at - before.at).total_seconds() - seconds if before else 0.0
        if abs(jump_s) > _CLOCK_JUMP_S:
            message = f"The PC's clock moved by {jump_s / 3600:+.2f} h; aging hours are unaffected"
            journal.event("info", "clock_changed", message)
        last = journal.progress.characterized_at
        # A date that was wrongly in the future must not hold up the calendar until it comes.
        if last and last - now.at > timedelta(days=1):
            journal.update(characterized_at=now.at)
        self._own_mark = now
        journal.update(mark=now)
        return seconds / 3600

    def _since_mark(self, now: Mark) -> float:
        mark = self._journal.progress.mark
        if mark is None:
            return 0.0
        if mark is self._own_mark or (mark.epoch is not None and mark.epoch == now.epoch):
            return max(now.monotonic_s - mark.monotonic_s, 0.0)
        return max((now.at - mark.at).total_seconds(), 0.0)
