"""How far a tray has come. It is stored with the progress, and the page shows it from there.

These are plain values, and their fields' names are stored keys.
"""

from dataclasses import dataclass
from typing import Literal

Cue = Literal["clip", "unsteady", "unclip"]
"""What the operator is told: clip the next unit on, mend its contact, or empty the clip."""

POLLING = "tray: "
"""Begins the runner's activity for as long as the meter is polled."""


@dataclass(frozen=True)
class Held:
    """A measurement that is stored raw, and whose doubt is still to be settled."""

    unit: str
    attempt: int
    doubt: str
    needs_word: bool
    """Whether only the operator's word makes it count. Otherwise a second clipping does too."""


@dataclass(frozen=True)
class Tray:
    """One characterization by hand. The units still to read are the progress's `pending`."""

    characterization: int
    units: tuple[str, ...]
    read: tuple[str, ...] = ()
    """The units that have a reading, in the order in which they were read."""
    cue: Cue = "unclip"
    held: Held | None = None
    kept: bool = False
    """Whether the operator has said that the held measurement is right."""
    vouched: tuple[str, ...] = ()
    """The units whose questioned reading she has confirmed."""
    declared_open: str | None = None
    """The unit that she says is on the clip, though the meter sees nothing."""
    announced: bool = False
    """Whether the one alert of this tray has been sent."""

    def instruction(self, unit: str | None) -> str:
        """Tell the operator in a few words what to do. `unit` is the next one, if any is left."""
        if unit is None:
            return "Unclip the last unit" if self.cue == "unclip" else "The tray is done"
        if self.cue == "unclip":
            return f"Empty the clip. Next is {unit}"
        if self.cue == "unsteady":
            return f"The contact is unsteady. Reseat {unit}"
        return f"Clip on {unit}"
