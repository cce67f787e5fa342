"""Keeps track of who is acting and from where, so that the logs can say so.

The dashboard calls `acting_from` once for each request, and whatever then stores an event asks
`current`. The answer is held in context variables. Nothing here touches the store.
"""

import getpass
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_place: ContextVar[str | None] = ContextVar("place", default=None)
_person: ContextVar[str | None] = ContextVar("person", default=None)


@contextmanager
def acting_from(where: str, who: str | None = None) -> Iterator[None]:
    """Attribute all that is logged during the block to this place and person."""
    place_before = _place.set(where)
    person_before = _person.set(who)
    try:
        yield
    finally:
        _place.reset(place_before)
        _person.reset(person_before)


def person() -> str | None:
    """Give the name of the token that the present request holds, if it has a name."""
    return _person.get()


def current() -> str:
    """Say who is acting and from where, such as "Night shift on the dashboard at 10.0.0.7".

    It reads well after "by" and after "from".
    """
    place = _place.get() or f"the command line of {_account()} on {socket.gethostname()}"
    return f"{person()} on {place}" if person() else place


def _account() -> str:
    try:
        return getpass.getuser()
    except (KeyError, ImportError, OSError):  # a container's account may have no name
        return "an unnamed account"
