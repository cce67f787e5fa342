"""Lets the drivers of several channels, or of several units on one line, take turns on it.

A serial port opens only once, and an instrument has one error queue and one reply at a time. So all
of this process's drivers with one address use one session, for a whole call each. This file opens
and closes that session, and makes threads wait for it. It sends no command.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

from drivers import _links
from drivers._visa.link import Link, VisaOptions
from drivers.errors import InstrumentError


@dataclass
class _Line:
    """What the drivers with one address have in common. `changed` guards the rest."""

    changed: threading.Condition = field(default_factory=threading.Condition)
    users: set["Share"] = field(default_factory=set)
    queue: list["Share"] = field(default_factory=list)
    """First come, first served, so that retries to a dead unit starve no other."""
    link: Link | None = None
    link_settings: tuple[object, ...] = ()


_lines: WeakValueDictionary[str, _Line] = WeakValueDictionary()
_finding_a_line = threading.Lock()


class Share:
    """One driver's use of a line. A failure ends this share; the others get a new session."""

    def __init__(self, options: VisaOptions, deadline_s: float, ending: str) -> None:
        self._options = options
        self._deadline_s = deadline_s
        self._ending = ending
        self._line = _Line()

    def join(self) -> None:
        """Become a user of the line at this address. The session opens at the first turn."""
        with _finding_a_line:
            self._line = _lines.setdefault(_links.spelling(self._options.address), _Line())
        with self._line.changed:
            self._line.users.add(self)

    def leave(self) -> None:
        """Stop using the line, and end this share's call, whether it awaits a turn or a reply."""
        line = self._line
        with line.changed:
            line.users.discard(self)
            link = line.link
            # Closed before the next turn can begin, since a reply to it may be on its way.
            if link is not None and (self._has_the_turn() or not line.users):
                link.close()
            self._give_up_the_turn()

    @contextmanager
    def turn(self, example: str) -> Iterator[Link]:
        """Wait for the line, and give the block an open session that no other driver uses.

        `example` is the address to suggest if none is filled in.
        """
        link = self._wait_for_the_turn()
        try:
            if not link.is_open:
                link.open(example)
            if self not in self._line.users:  # it left while the session was being opened
                link.close()
            yield link
        finally:
            if not link.is_open:
                self.leave()
            with self._line.changed:
                self._give_up_the_turn()

    def _wait_for_the_turn(self) -> Link:
        line = self._line
        with line.changed:
            line.queue.append(self)
            line.changed.wait_for(lambda: self._has_the_turn() or self not in line.users)
            if self not in line.users:
                self._give_up_the_turn()
                raise InstrumentError("the link is closed")
            return self._suitable_link()

    def _suitable_link(self) -> Link:
        """Return the line's session if it is open and set up as we need, or else a new one."""
        line = self._line
        of_the_link = self._options.model_dump(include=set(VisaOptions.model_fields))
        settings = (of_the_link, self._deadline_s, self._ending)
        if line.link is not None:
            if line.link.is_open and line.link_settings == settings:
                return line.link
            line.link.close()
        line.link = Link(self._options, self._deadline_s, self._ending)
        line.link_settings = settings
        return line.link

    def _has_the_turn(self) -> bool:
        return self._line.queue[:1] == [self]

    def _give_up_the_turn(self) -> None:
        if self in self._line.queue:
            self._line.queue.remove(self)
        self._line.changed.notify_all()
