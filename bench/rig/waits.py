"""The two ways in which a step waits, and how a wait is cut short.

A procedure is a generator that yields a `Wait` wherever time must pass. The engine may drop it
there and ask the plan again, so each one starts from the stored progress and from what the
instruments report.

Between two yields, a procedure waits for instruments. It hands each such call a `Cancel`.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass


@dataclass(frozen=True)
class Wait:
    """Asks the engine to continue the procedure after this many seconds of bench time."""

    seconds: float
    idle: bool = False
    """Waiting for a person or a repair, which a fast simulation must not spin on."""


Procedure = Generator[Wait, None, None]


class Interrupted(Exception):
    """The call in progress is no longer wanted."""


Cancel = Callable[[], None]
"""Is called often on the thread that waits for an instrument, and raises to end that wait."""


def never() -> None:
    """Do nothing. This is the `Cancel` of a caller that waits to the end."""
