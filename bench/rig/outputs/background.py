"""Runs a task on a thread that cannot keep the process alive, as a pool's threads would."""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, Future, wait


def in_background(task: Callable[[], None], name: str) -> Future[None]:
    """Start the task on a new thread, and return the future that holds its outcome."""
    future: Future[None] = Future()

    def run() -> None:
        try:
            task()
        except BaseException as error:
            future.set_exception(error)
        else:
            future.set_result(None)

    threading.Thread(target=run, name=name, daemon=True).start()
    return future


def go_well_within(tasks: list[Future[None]], seconds: float) -> bool:
    """Wait for the tasks, and say whether all ended in that time, and none by an error.

    The first error ends the wait.
    """
    done, under_way = wait(tasks, seconds, FIRST_EXCEPTION)
    return not under_way and not any(task.exception() for task in done)
