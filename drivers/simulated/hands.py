"""Plays the operator at a tray, who takes each part off its shorting bar and clips it on.

A rehearsal of tray mode needs no person because of this. It changes only the simulated world, where
a part on the clip is a closed analyzer relay.
"""

from collections.abc import Sequence

from drivers.simulated.faults import Fault
from drivers.simulated.world import World

_SHORTING_OHM = 0.1
_REACH_S = 2.0  # from being told until the clip closes or opens
_BOUNCING_S = 6.0
_BOUNCE_EVERY = 3  # polls


class Hands:
    """She does what she is asked a little later, with the mistakes that are planted as faults."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._shorted_at_s: dict[int, float] = {}
        self._asked: int | None = None
        self._asked_at_s = 0.0
        self._holding: int | None = None
        self._polls = 0
        self._mistakes_made: list[Fault] = []

    def discharge(
        self, positions: Sequence[int], resistance_ohm: float, seconds: float, shorted_s: float
    ) -> None:
        """Take these units off the supply and the meter, drain each one, and then short it."""
        world = self._world
        world.set_relays(frozenset(), frozenset())
        self._asked = None
        self._holding = None
        for position in positions:
            world.drain_by_hand(position, resistance_ohm, seconds)
            world.drain_by_hand(position, _SHORTING_OHM, shorted_s)
            self._shorted_at_s[position] = world.clock.monotonic()

    def follow(self, position: int | None) -> None:
        """Act on a request for this unit, or with None for an empty clip. Call it before a poll."""
        world = self._world
        now_s = world.clock.monotonic()
        if position != self._asked:
            self._asked = position
            self._asked_at_s = now_s
        waited_s = now_s - self._asked_at_s
        if waited_s < _REACH_S:
            return
        if position is None:
            self._put_back()
            return
        if self._holding is None:
            self._holding = self._pick_up(position)
        self._polls += 1
        is_bouncing = world.has_fault("bouncing_contact", position) and waited_s < _BOUNCING_S
        if is_bouncing and self._polls % _BOUNCE_EVERY == 0:
            world.set_relays(analyzer=frozenset())
        else:
            world.set_relays(analyzer=frozenset([self._holding]))

    def _pick_up(self, position: int) -> int:
        """Take a part off its bar, and return its position. Each `wrong_part` misleads her once."""
        world = self._world
        for fault in world.faults_now("wrong_part", position):
            if fault.instead and fault not in self._mistakes_made:
                self._mistakes_made.append(fault)
                position = fault.instead
                break
        if (since_s := self._shorted_at_s.get(position)) is not None:
            world.drain_by_hand(position, _SHORTING_OHM, world.clock.monotonic() - since_s)
        return position

    def _put_back(self) -> None:
        """Empty the clip, and put the part back on its shorting bar."""
        self._world.set_relays(analyzer=frozenset())
        if self._holding in self._shorted_at_s:
            self._shorted_at_s[self._holding] = self._world.clock.monotonic()
        self._holding = None
