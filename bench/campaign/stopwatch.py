"""Counts aging and rest hours on the monotonic clock.

It changes only the progress in memory, and leaves the commit to its caller.
"""

from collections.abc import Iterable
from datetime import timedelta

from bench.campaign.journal import Journal
from bench.campaign.progress import Counter, Mark

_CLOCK_JUMP_S = 60.0


class Stopwatch:
    """Runs one counter of the progress at a time.

    The progress's `mark` is the moment up to which the hours are counted. Time after it counts
    only once a caller, who has verified the stress, says `count`.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._own_mark: Mark | None = None

    def start(self, counter: Counter, unfed: Iterable[str] = (), *, stated: bool = False) -> None:
        """Start a counter from now.

        The `unfed` units are not under the stress, so their own hours stand still. With `stated`,
        nothing measures the stress, and its hours are labelled so.
        """
        self._own_mark = self._journal.mark()
        if self._journal.progress.counting is None:
            self._journal.update(counted_since=self._own_mark.at)
        self._journal.update(is_stated=stated)
        self._journal.update(counting=counter, mark=self._own_mark, unfed=tuple(unfed))

    def take_back(self, hours: float, units: Iterable[str]) -> None:
        """Note that these units were not under the stress for so many of the counted hours."""
        missed_h = self._journal.progress.missed_h
        if changed := {unit: max(missed_h.get(unit, 0.0) + hours, 0.0) for unit in units}:
            self._journal.update(missed_h=missed_h | changed)

    def uncounted_s(self) -> float:
        """Return the time since the mark."""
        return self._between(self._journal.progress.mark, self._journal.mark())

    def hours_since(self, mark: Mark) -> float:
        return self._between(mark, self._journal.mark()) / 3600

    def count(self, *, observed: bool = True) -> float:
        """Add the time since the mark to the running counter, and return it in hours."""
        journal = self._journal
        counter = journal.progress.counting
        if counter is None:
            return 0.0
        hours = self._lap_h()
        journal.update(**{counter: getattr(journal.progress, counter) + hours})
        self.take_back(hours, journal.progress.unfed)
        self._label(hours)
        if not observed and counter == "aging_h":
            journal.update(unobserved_h=journal.progress.unobserved_h + hours)
        return hours

    def stop(self, at_s: float | None = None) -> None:
        """Count up to now and stop. `at_s` is when the stress ended, if that was before now."""
        if self._journal.progress.counting:
            self._settle(at_s)

    def stop_in_doubt(self, verified_s: float | None = None) -> float:
        """Stop for a stress that ended at an unknown moment, and return the hours in doubt.

        The count ends at `verified_s`, or else at the mark.
        """
        journal = self._journal
        mark = journal.progress.mark
        if not (journal.progress.counting and mark):
            return 0.0
        hours = self._settle(mark.monotonic_s if verified_s is None else verified_s)
        journal.update(uncertain_h=journal.progress.uncertain_h + hours)
        return hours

    def _settle(self, until_s: float | None) -> float:
        """Count up to that moment, even if it is before the mark. Returns the hours after it."""
        progress = self._journal.progress
        counter = str(progress.counting)
        hours = getattr(progress, counter)
        lap_h = self._lap_h()
        counted_h = lap_h
        if until_s is not None and progress.mark:
            counted_h = min((until_s - progress.mark.monotonic_s) / 3600, lap_h)
            # The hours never go back behind the last characterization.
            measured_h = getattr(progress, f"characterized_{counter}")
            counted_h = max(counted_h, min(measured_h - hours, 0.0))
        self.take_back(counted_h, progress.unfed)
        self._label(counted_h)
        self._journal.update(counting=None, unfed=(), **{counter: hours + counted_h})
        self._journal.update(is_stated=False)
        return lap_h - counted_h

    def _label(self, hours: float) -> None:
        """Book these hours as stated too, if nothing measures the stress."""
        progress = self._journal.progress
        if progress.is_stated:
            self._journal.update(stated_h=max(progress.stated_h + hours, 0.0))

    def _lap_h(self) -> float:
        """Move the mark to now, and return the hours that it has moved."""
        journal = self._journal
        now = journal.mark()
        before = journal.progress.mark
        seconds = self._between(before, now)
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

    def _between(self, mark: Mark | None, now: Mark) -> float:
        """Return the seconds since a mark, by the calendar only if the monotonic clock cannot."""
        if mark is None:
            return 0.0
        if mark is self._own_mark or (mark.epoch is not None and mark.epoch == now.epoch):
            return max(now.monotonic_s - mark.monotonic_s, 0.0)
        return max((now.at - mark.at).total_seconds(), 0.0)
