"""Moves relays in an order that never joins the source to the analyzer, and reads them back.

The functions that take a `Switch` talk to its driver, and must run on that instrument's thread.
"""

from collections.abc import Callable
from typing import Literal

from drivers.errors import SafetyError
from drivers.protocols import Switch, SwitchState

Side = Literal["analyzer", "stress"]
SIDES: tuple[Side, ...] = ("analyzer", "stress")


def move(switch: Switch, wanted: SwitchState, before_each_step: Callable[[], None]) -> None:
    """Leave exactly the wanted relays closed, and raise SafetyError for one that is stuck.

    It breaks before it makes, and closes nothing until the other side has read back as open.
    `before_each_step` raises to leave the relays as they are by then.
    """
    found = switch.state()
    if found == wanted:
        return
    if found.analyzer:
        before_each_step()
        switch.set_analyzer(None)
        _verify(switch, SwitchState(stress=found.stress))
    before_each_step()
    switch.set_stress(wanted.stress)
    _verify(switch, SwitchState(stress=wanted.stress))
    for position in wanted.analyzer:
        before_each_step()
        switch.set_analyzer(position)
        _verify(switch, wanted)


def open_side(switch: Switch, side: Side) -> None:
    """Open every relay of one side, whatever the other side is doing."""
    if side == "stress":
        switch.set_stress(frozenset())
    else:
        switch.set_analyzer(None)
    if not closed_on(switch.state(), side):
        return
    if stuck := closed_on(switch.state(), side):  # a second reading confirms the first
        raise SafetyError(describe_stuck(side, min(stuck), "closed"))


def closed_on(state: SwitchState, side: Side) -> frozenset[int]:
    """Return the positions whose relay on this side is closed."""
    return state.stress if side == "stress" else state.analyzer


def describe_stuck(side: Side, position: int, how: Literal["open", "closed"]) -> str:
    return f"the {side} relay of position {position} is stuck {how}"


def describe_analyzer_under_stress(position: int) -> str:
    return f"position {position} is on the analyzer during stress"


def refuse_analyzer_under_stress(switch: Switch) -> SwitchState:
    """Read the relays, and raise SafetyError if a unit is on the analyzer.

    This is for a source that is, or is about to be, on.
    """
    state = switch.state()
    if state.analyzer:  # one reading decides nothing that lasts
        state = switch.state()
    if state.analyzer:
        raise SafetyError(describe_analyzer_under_stress(min(state.analyzer)))
    return state


def _verify(switch: Switch, wanted: SwitchState) -> None:
    """Raise SafetyError for a relay that reads wrong twice."""
    if switch.state() == wanted:
        return
    found = switch.state()
    for side in SIDES:
        closed = closed_on(found, side)
        if wrong := closed ^ closed_on(wanted, side):
            position = min(wrong)
            how: Literal["open", "closed"] = "closed" if position in closed else "open"
            raise SafetyError(describe_stuck(side, position, how))
