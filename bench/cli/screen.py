"""Shows a run in the terminal: a progress bar, and the event log above it.

Only its own threads write to the terminal, which Ctrl-S, selected text or a full pipe can stall. So
a stalled terminal never holds up the engine, of which this only reads the state.
"""

import logging
import threading
from contextlib import ExitStack, suppress
from typing import Self

from rich.progress import BarColumn, Progress, TextColumn

from bench.campaign.engine import Engine
from bench.cli.output import cell, console
from bench.runner.logs import logging_aside

_STYLES = {logging.WARNING: "yellow", logging.ERROR: "bold red"}


class Screen(logging.Handler):
    """A handler of the log that prints each event, during a `with` block."""

    def __init__(self) -> None:
        super().__init__()
        terminal = console(stderr=True)
        terminal.on_broken_pipe = lambda: setattr(terminal, "quiet", True)  # type: ignore[method-assign]
        self._terminal = terminal
        self._done = threading.Event()
        self._stack = ExitStack()
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> Self:
        self._threads.append(self._stack.enter_context(logging_aside(self)))
        return self

    def __exit__(self, *error: object) -> None:
        self._done.set()
        for bar in self._threads[1:]:
            bar.join(2.0)
        self._stack.close()

    @property
    def stalled(self) -> bool:
        """Whether a thread is still waiting for the terminal, once the block has ended."""
        return any(thread.is_alive() for thread in self._threads)

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # a closed terminal must not end a campaign
            line = record.getMessage().partition("\nTraceback")[0]
            self._terminal.print(cell(line), style=_STYLES.get(record.levelno))

    def follow(self, engine: Engine) -> None:
        """Say which campaign runs and, on a terminal, begin to draw its progress."""
        station = engine.station
        aging_h = engine.journal.progress.aging_h
        name = station.campaign.name + (" (simulated)" if station.bench.any_simulated else "")
        since = f" on from {aging_h:.1f} h" if aging_h else ""
        log = logging.getLogger("capbench")
        leaving = "Ctrl-C makes the bench safe and exits"
        if station.bench.manual - {"analyzer"}:
            leaving = "Ctrl-C exits, and leaves the manual instruments as they are"
        log.info("Running %s%s. %s.", name, since, leaving)
        if prompt := engine.journal.display.prompt:
            log.info("%s Then confirm.", prompt)
        if self._terminal.is_terminal:
            bar = threading.Thread(target=self._draw, args=[engine, name], daemon=True)
            bar.start()
            self._threads.append(bar)

    def _draw(self, engine: Engine, name: str) -> None:
        campaign = engine.station.campaign
        journal = engine.journal
        total_h = campaign.planned_aging_h + campaign.planned_rest_h
        hours = "{task.completed:.1f} of {task.total:g} h  {task.fields[doing]}"
        bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(20),
            TextColumn(hours, markup=False),
            console=self._terminal,
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        task = bar.add_task(name, total=total_h, doing="starting")
        shown = None
        with suppress(OSError), bar:
            while not self._done.wait(0.25):
                done_h = min(journal.progress.aging_h + journal.progress.rest_h, total_h)
                doing = journal.display.activity or journal.display.state
                # Drawing wipes out an answer that is being typed.
                if shown != (round(done_h, 1), doing) or not journal.display.prompt:
                    shown = (round(done_h, 1), doing)
                    bar.update(task, completed=done_h, doing=doing, refresh=True)
