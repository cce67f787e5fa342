"""The engine's states, and the moves allowed between them. These are only constants."""

from enum import Enum, auto


class State(Enum):
    """What the engine is doing with the bench."""

    UNKNOWN = auto()  # the bench is still to be taken over
    RUNNING = auto()
    PAUSED = auto()
    TRIPPED = auto()  # safe until an operator clears the trip
    FAULT = auto()  # safe until the next try at a failed instrument
    NO_STORE = auto()  # safe until the store answers again
    ENDED = auto()


IN_CONTROL = {State.RUNNING, State.PAUSED, State.TRIPPED}
"""The states in which the bench is known. From any other, it must first be taken over."""
_MISHAPS = {State.UNKNOWN, State.TRIPPED, State.FAULT, State.NO_STORE}
MOVES = {
    State.UNKNOWN: _MISHAPS | {State.RUNNING},
    State.RUNNING: _MISHAPS | {State.RUNNING, State.PAUSED, State.ENDED},
    State.PAUSED: _MISHAPS | {State.RUNNING, State.PAUSED},
    State.TRIPPED: _MISHAPS | {State.ENDED},
    State.FAULT: _MISHAPS | {State.RUNNING},
    State.NO_STORE: _MISHAPS | {State.RUNNING},
    State.ENDED: set(),
}
