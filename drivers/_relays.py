"""Switches any bank of relays in a safe order: open, read back, close, and read back again.

`RelayBank` meets the `Switch` protocol. It reaches the hardware only through two methods, `_closed`
and `_move`, which the driver of a mainframe or of digital lines supplies. A relay that is stuck, or
that would join the stress circuit to the analyzer, raises SafetyError.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Generic, TypeVar

from drivers.errors import SafetyError, raise_first_problem
from drivers.protocols import Demand, SwitchState

Relay = TypeVar("Relay")
"""How the hardware names a relay: by a channel number, or by the name of a line."""


def refuse_repeats(relays: Iterable[object]) -> None:
    """Raise ValueError if the settings list a relay or a channel more than once."""
    if twice := [relay for relay, count in Counter(relays).items() if count > 1]:
        raise ValueError(f"{twice[0]} is listed twice, which would join two circuits")


class RelayBank(ABC, Generic[Relay]):
    """The relays of two sides, "stress" and "analyzer", of which only one may have any closed.

    Each side lists the relays of position 1, of position 2, and so on.
    """

    noun: str
    """What the settings call a relay: the keys are stress_<noun> and analyzer_<noun>."""

    def __init__(
        self, stress: Sequence[Sequence[Relay]], analyzer: Sequence[Sequence[Relay]]
    ) -> None:
        self._sides: dict[str, Sequence[Sequence[Relay]]] = {"stress": stress, "analyzer": analyzer}
        self._relays: list[Relay] = [relay for group in (*stress, *analyzer) for relay in group]
        self._spare: set[Relay] = set()
        """Relays that no position lists, but which reach the same wires. They are kept open."""

    @abstractmethod
    def _closed(self) -> set[Relay]:
        """Read from the hardware which relays are closed."""

    @abstractmethod
    def _move(self, before: set[Relay], after: set[Relay]) -> None:
        """Change the closed relays from `before` to `after`, and wait until the contacts settle.

        One call either only opens relays or only closes them.
        """

    def set_stress(self, positions: frozenset[int]) -> None:
        self._set("stress", positions)

    def set_analyzer(self, position: int | None) -> None:
        positions = () if position is None else (position,)
        self._set("analyzer", frozenset(positions))

    def state(self) -> SwitchState:
        closed = self._closed()
        return SwitchState(self._positions("stress", closed), self._positions("analyzer", closed))

    def objections(self, demand: Demand) -> Iterator[str]:
        if demand.waves or demand.levels:
            yield from self._unlisted("stress", demand.positions)
        yield from self._unlisted("analyzer", demand.positions)

    def _set(self, side: str, positions: frozenset[int]) -> None:
        """Leave exactly these positions connected on this side."""
        raise_first_problem(self._unlisted(side, positions))
        groups = self._sides[side]
        wanted = {relay for position in positions for relay in groups[position - 1]}
        unwanted = self._spare.union(*groups) - wanted
        closed = self._closed()
        if closed & unwanted:
            self._move(closed, closed - unwanted)
            closed = self._closed()
        # With nothing to close, a stuck relay is for `state` to report: raising here would keep
        # a bench that is going safe from opening its other side.
        if not wanted - closed:
            return
        self._refuse(side, closed & unwanted, "stuck closed")
        other = "analyzer" if side == "stress" else "stress"
        self._refuse(other, closed, f"closed, so no {side} relay may close")
        self._refuse_spare(closed, "is stuck closed")
        self._move(closed, closed | wanted)
        closed = self._closed()
        self._refuse(side, wanted - closed, "stuck open")
        self._refuse_spare(closed, "closed unasked. Switch the module's 4-wire mode off")

    def _refuse_spare(self, closed: set[Relay], state: str) -> None:
        """Raise SafetyError if any spare relay is closed."""
        if strays := sorted(map(str, closed & self._spare)):
            raise SafetyError(f"relay {strays[0]}, which no position lists, {state}")

    def _refuse(self, side: str, relays: set[Relay], state: str) -> None:
        """Raise SafetyError if any of these relays is on this side. `state` says what is wrong."""
        if positions := self._positions(side, relays):
            raise SafetyError(f"the {side} relay of position {min(positions)} is {state}")

    def _positions(self, side: str, relays: set[Relay]) -> frozenset[int]:
        """Find the positions to which any of these relays belongs on this side."""
        numbered = enumerate(self._sides[side], 1)
        return frozenset(position for position, group in numbered if relays.intersection(group))

    def _unlisted(self, side: str, positions: Iterable[int]) -> Iterator[str]:
        """Object if the settings give one of these positions no relays on this side."""
        listed = len(self._sides[side])
        if beyond := [position for position in positions if not 1 <= position <= listed]:
            yield (
                f"`{side}_{self.noun}` lists {listed} positions, and position {max(beyond)} is "
                "needed. Add its relays"
            )
