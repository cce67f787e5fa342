"""Keeps what the operator has said about the manual instruments, and what she is being asked.

It changes and commits the progress, and tells the owner of the outputs what may be on. It calls no
instrument. `steps.attended` decides what she is asked.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from bench.campaign.journal import Journal
from bench.campaign.progress import Mark, Request, Statement
from bench.campaign.stopwatch import Stopwatch
from bench.rig import tasks
from bench.rig.instruments import Rig
from bench.rig.outputs import Outputs
from bench.rig.tasks import OVEN, TRAY, Task
from bench.rig.waits import Procedure, Wait

_REMIND_EVERY_S = 24 * 3600.0
_WORTH_TELLING_H = 0.1


class Hands:
    """The operator as the driver of the manual instruments.

    A request and her answers are part of the progress. So a request outlives the step that made
    it, and the process, and she can answer it in any state of the engine.
    """

    def __init__(self, rig: Rig, outputs: Outputs, journal: Journal, stopwatch: Stopwatch) -> None:
        self._rig = rig
        self._outputs = outputs
        self._journal = journal
        self._stopwatch = stopwatch
        for role in sorted(rig.manual_sources - journal.progress.by_hand.keys()):
            self._record(Statement(tasks.supply(role, None), "unsure", journal.mark()))
        self._tell_the_owner()
        if self.request:
            journal.display.prompt = self.request.text

    @property
    def request(self) -> Request | None:
        """The request that she has yet to answer."""
        return self._journal.progress.request

    @property
    def under_way(self) -> list[Task]:
        """The tasks that may be on, in the order in which to end them."""
        return self._journal.progress.under_way

    @property
    def stressing(self) -> list[Task]:
        """The tasks under way without the oven, which does nothing to units that are out of it."""
        return [task for task in self.under_way if task.name != OVEN]

    @property
    def problems(self) -> list[str]:
        """Why the manual instruments keep the bench from being called safe."""
        return self._journal.progress.unconfirmed

    def has_done(self, task: Task) -> bool:
        """Say whether she has confirmed exactly this task, and has not ended it since."""
        statement = self._journal.progress.by_hand.get(task.name)
        return statement is not None and statement.state == "on" and statement.task == task

    def ended(self, name: str) -> Mark | None:
        """Return when she ended this task. None if it is under way, or never was."""
        statement = self._journal.progress.by_hand.get(name)
        return statement.since if statement and statement.state == "off" else None

    def doubt_the_supplies(self) -> None:
        """Take each manual source to be on, whatever she has said."""
        for role in self._rig.manual_sources:
            if self.ended(role):
                task = self._journal.progress.by_hand[role].task
                self._record(Statement(task, "unsure", self._journal.mark()))
        self._tell_the_owner()

    # Asking. None of these waits

    def ask_to_start(self, wanted: Sequence[Task], *, counts: bool = False) -> None:
        """Ask her to start these tasks. With `counts`, the aging hours begin when she has."""
        for task in wanted:  # she may do it, and never say so
            self._record(Statement(task, "unsure", self._journal.mark()))
        self._tell_the_owner()
        text = tasks.sentences([task.start for task in wanted])
        names = tuple(task.name for task in wanted)
        self._ask(Request(text, self._rig.clock.now(), starts=names, counts=counts))

    def ask_to_end(self, lead: str, unwanted: Sequence[Task], *, lapses: bool = False) -> None:
        """Ask her to end these tasks, unless she is being asked that already.

        `lead` says why. A request that `lapses` is taken back if the stress starts again.
        """
        names = tuple(task.name for task in unwanted)
        pending = self.request
        if pending and set(pending.ends) >= set(names):
            self._journal.update(request=replace(pending, lapses=pending.lapses and lapses))
            self._journal.display.prompt = pending.text
            return
        progress = self._journal.progress
        # She may well have ended it before she was asked to.
        earliest = progress.counted_since if progress.counting else None
        if earliest is None:
            earliest = max(progress.by_hand[name].since.at for name in names)
        text = f"{lead} {tasks.sentences([task.end for task in unwanted if task.end])}"
        self._ask(Request(text, earliest, ends=names, lapses=lapses))

    def call(self, text: str) -> None:
        """Ask for nothing but her presence."""
        self._ask(Request(text, self._rig.clock.now()))

    def take_back_lapsed(self) -> None:
        """Take back a request to end the stress, now that the fault behind it is over."""
        if self.request and self.request.lapses:
            message = (
                "The stress goes on, so leave the manual instruments as they were. If you have "
                "switched anything off, pause the campaign and say when"
            )
            self._journal.event("warning", "request_lapsed", message)
            self._drop_request()

    def forget(self, unwanted: Sequence[Task]) -> None:
        """End tasks that need no undoing, and any request that would now be in vain."""
        for task in unwanted:
            self._record(Statement(task, "off", self._journal.mark()))
        if self.request and not self.request.ends:
            self._drop_request()

    def _drop_request(self) -> None:
        self._journal.update(request=None)
        self._journal.display.prompt = None

    def wait(self, every_s: float, meanwhile: Callable[[], None]) -> Procedure:
        """Wait until she has answered, and remind her daily.

        `meanwhile` is called once in `every_s`, to keep the hours.
        """
        clock = self._rig.clock
        counted_s = clock.monotonic()
        reminded_s = counted_s
        while request := self.request:
            now_s = clock.monotonic()
            if now_s - reminded_s >= _REMIND_EVERY_S:
                reminded_s = now_s
                self._announce(f"Still waiting: {request.text}")
            if now_s - counted_s >= every_s:
                counted_s = now_s
                meanwhile()
                self._journal.commit()
            yield Wait(1.0, idle=True)

    # Her answer

    def hear(self, request: Request, at: datetime) -> Mark:
        """Record that she did what was asked at this time, and return that moment.

        A time that is not possible is moved to the nearest one that is.
        """
        now = self._journal.mark()
        # People state whole minutes. That must not leave seconds of stress to be made up.
        if request.asked_at and request.asked_at - timedelta(minutes=1) < at:
            at = max(at, request.asked_at)
        ago_s = max((now.at - max(at, request.earliest)).total_seconds(), 0.0)
        moment = now.later(-ago_s)
        self._drop_request()
        for name in (*request.ends, *request.starts):
            task = self._journal.progress.by_hand[name].task
            is_on = name in request.starts
            self._record(Statement(task, "on" if is_on else "off", moment))
            self._rig.done_by_hand(task, is_on=is_on)
        self._tell_the_owner()
        return moment

    # Heat that is no part of the aging hours

    def note_idle_heat(self) -> None:
        """Note that the hours stand still from now on, if the tray is in the oven all the same."""
        progress = self._journal.progress
        statement = progress.by_hand.get(TRAY)
        is_inside = statement is not None and statement.state == "on"
        if is_inside and not (progress.counting or progress.idle_heat):
            self._journal.update(idle_heat=self._journal.mark())

    def end_idle_heat(self, until: Mark) -> None:
        """Book the time that the tray spent in the oven uncounted as uncertain."""
        journal = self._journal
        if (since := journal.progress.idle_heat) is None:
            return
        hours = self._stopwatch.hours_since(since) - self._stopwatch.hours_since(until)
        journal.update(idle_heat=None)
        if hours > _WORTH_TELLING_H:
            journal.update(uncertain_h=journal.progress.uncertain_h + hours)
            message = (
                f"The tray was in the oven for {hours:.2f} h without the rest of its stress. "
                "That time is not counted"
            )
            journal.event("warning", "uncertain", message, alert=False, uncertain_h=hours)

    def _ask(self, request: Request) -> None:
        """Show and commit a request. One that is open already is not announced again."""
        journal = self._journal
        pending = self.request
        if pending is None or pending.text != request.text:
            self._announce(request.text)
        elif pending.counts == request.counts:  # as before a restart
            return
        journal.update(request=replace(request, asked_at=self._rig.clock.now()), wired=None)
        journal.display.prompt = request.text
        journal.commit()

    def _announce(self, text: str) -> None:
        self._journal.event("info", "operator_needed", f"{text} Then confirm.", alert=True)

    def _record(self, statement: Statement) -> None:
        by_hand = self._journal.progress.by_hand
        self._journal.update(by_hand=by_hand | {statement.task.name: statement})

    def _tell_the_owner(self) -> None:
        self._outputs.note_on_by_hand({task.name for task in self.under_way})
