"""What the engine attends to while one of its steps waits for an instrument.

It reads commands from the store and writes signs of life there. It calls no instrument.
"""

import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from bench.campaign.journal import Journal
from bench.campaign.live import LiveTrace
from bench.rig.instruments import Rig
from bench.rig.waits import Interrupted
from bench.rig.watch import Watch

_PULSE_S = 5.0  # real seconds between two signs of life


class Interruptions:
    """The reasons to cut a step short: a signal, a lost store, an alarm or an operator's command.

    `check` is the `Cancel` that the steps pass to every instrument call. All of this runs on the
    engine's thread, except that anyone may set `signalled`.
    """

    def __init__(
        self,
        journal: Journal,
        rig: Rig,
        watch: Watch,
        live: LiveTrace,
        signalled: threading.Event,
    ) -> None:
        self.signalled = signalled
        """Set when the process is to end."""
        self.commands_every_s = 0.25
        """The real seconds between two checks for operators' commands."""
        self.yields_to: Collection[str] = ()
        """The commands that cut short the long call under way."""
        self.pulsed_at = time.monotonic()
        self._journal = journal
        self._rig = rig
        self._watch = watch
        self._live = live
        self._commands_seen_at: float | None = None

    def check(self) -> None:
        """Raise Interrupted if the step is to be dropped, and otherwise show a sign of life."""
        if self.signalled.is_set() or self._journal.lost or self._watch.alarms:
            raise Interrupted
        if self.yields_to and self.commands_are_due():
            waiting = {command.name for command in self._journal.commands()}
            if waiting.intersection(self.yields_to):
                self._commands_seen_at = None  # so that the engine obeys it at once
                raise Interrupted
        self.show_life()

    def show_life(self) -> None:
        """Pass on what drivers ask of the operator, and tell the store that the runner lives."""
        journal = self._journal
        while not self._rig.requests.empty():
            journal.event("info", "operator_needed", self._rig.requests.get(), alert=True)
            journal.commit()
        if time.monotonic() - self.pulsed_at >= _PULSE_S:
            self.pulsed_at = time.monotonic()
            journal.pulse(self._live.fresh())

    def commands_are_due(self) -> bool:
        """Say whether to check for commands now. A yes counts as that check."""
        now = time.monotonic()
        seen_at = self._commands_seen_at
        if seen_at is not None and now - seen_at < self.commands_every_s:
            return False
        self._commands_seen_at = now
        return True

    @contextmanager
    def yielding_to(self, *commands: str) -> Iterator[None]:
        """Let each of these commands interrupt the call under way, while the block runs."""
        self.yields_to = commands
        try:
            yield
        finally:
            self.yields_to = ()
