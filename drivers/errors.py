"""The three ways in which a call to an instrument can fail, sorted by what the bench does next.

Drivers raise these, and the bench catches them. Nothing here touches an instrument.
"""

from collections.abc import Iterable


class InstrumentError(Exception):
    """A failure that may pass: the bench reconnects and repeats the call."""


class SetupError(InstrumentError):
    """A wrong setting or missing software: repeating the call will not help."""


class SafetyError(Exception):
    """Going on could do damage: the bench goes safe until an operator clears the trip."""


def raise_first_problem(problems: Iterable[str]) -> None:
    """Raise SetupError with the first of these problems, if there is any. The rest are not read."""
    for problem in problems:
        raise SetupError(problem)
