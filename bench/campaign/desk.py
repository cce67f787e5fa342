"""Asks the operator to do something, such as to move leads, and waits for `capbench confirm`.

It writes to the store through the journal, and touches no instrument. Such a request ends with the
step that made it. Those about manual instruments outlive it, and are kept by `hands`.
"""

from bench.campaign.journal import Journal
from bench.rig.waits import Procedure, Wait


def ask(journal: Journal, request: str, *, afresh: bool = False, alert: bool = True) -> Procedure:
    """Show the request, and wait until she has confirmed it.

    Unless `afresh`, this returns at once if the request is the last one that was confirmed.
    """
    if journal.progress.wired == request and not afresh:
        return
    journal.event("info", "operator_needed", f"{request} Then confirm.", alert=alert)
    yield from await_confirmation(journal, request, "waiting for the operator")


def await_confirmation(journal: Journal, request: str, activity: str) -> Procedure:
    """Show the request with this activity, and wait for a new confirmation of it."""
    # From here on the wiring is unknown, also to a process that starts after a crash.
    journal.update(wired=None)
    journal.display.prompt = request
    journal.display.state = "waiting"
    journal.display.activity = activity
    journal.commit()
    try:
        while journal.progress.wired != request:
            yield Wait(1.0, idle=True)
    finally:
        if journal.display.prompt == request:  # a mishap may have asked for something else
            journal.display.prompt = None
