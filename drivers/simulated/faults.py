"""The faults that can be planted in the simulated bench, from a bench file or from a test.

A `Fault` only says what goes wrong, where and when. The world and the instruments act it out.
"""

from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.options import Amperes, Hours, Ohms, Options, Seconds
from drivers.roles import ROLES, is_source

LINK_FAULTS = ("timeout", "hang", "disconnect", "garbage")
_UNIT_FAULTS = ("short", "open", "leaky", "holds_charge")
_POSITION_FAULTS = ("stuck_stress_relay", "stuck_analyzer_relay", *_UNIT_FAULTS)


class Fault(Options):
    """One entry of `[[simulation.faults]]`."""

    kind: Literal[
        "timeout",
        "hang",
        "disconnect",
        "garbage",
        "late_command",
        "stuck_stress_relay",
        "stuck_analyzer_relay",
        "short",
        "open",
        "leaky",
        "holds_charge",
        "stuck_heater",
        "stuck_cooler",
        "no_water",
        "lost_ripple",
        "over_voltage",
        "lost_stress",
        "loose_lead",
        "contact_resistance",
        "bouncing_contact",
        "wrong_part",
    ]
    """What goes wrong."""
    instrument: str | None = None
    """The instrument that it strikes: a role such as `"chamber"`, or one source such as `"source
    A"`. A fault of a link needs it. Left out, a fault of the stress strikes every source.
    """
    position: int | None = Field(None, ge=1)
    """The position that it strikes. A fault of a unit or a relay needs it. Left out, a fault of a
    lead, a contact or the ripple strikes every position.
    """
    instead: int | None = Field(None, ge=1)
    """For `wrong_part`, which needs it: the position of the part that the operator takes by
    mistake.
    """
    resistance_ohm: Ohms = Field(0.2, gt=0)
    """For `contact_resistance`: the resistance that the bad contact adds to a sweep."""
    leakage_a: Amperes = Field(1e-3, gt=0)
    """For `leaky`: the leakage that it adds at the rated voltage."""
    late_s: Seconds = Field(60.0, gt=0, le=3600)
    """For `late_command`: how long the command is held up, in real time."""
    at_h: Hours = Field(0.0, ge=0)
    """When it begins, in simulated hours since the bench was first used."""
    for_h: Hours | None = Field(None, gt=0)
    """How long it lasts. Left out, it stays."""
    times: int | None = Field(None, ge=1)
    """A fault of a link passes after it has struck this many calls. Left out, it strikes every
    call.
    """

    @model_validator(mode="after")
    def _names_its_target(self) -> Self:
        if self.kind in (*LINK_FAULTS, "late_command") and self.instrument is None:
            raise ValueError(f"a {self.kind} fault needs `instrument`")
        if self.instrument not in (None, *ROLES) and not is_source(str(self.instrument)):
            raise ValueError(f"`instrument` should be one of {', '.join(ROLES)}")
        if self.kind in _POSITION_FAULTS and self.position is None:
            raise ValueError(f"a {self.kind} fault needs `position`")
        if self.kind == "wrong_part" and None in (self.position, self.instead):
            raise ValueError("a wrong_part fault needs `position` and `instead`")
        return self

    def strikes(self, role: str) -> bool:
        """Say whether it is a fault of this instrument. "source" stands for every source."""
        return self.instrument in (None, role, role.partition(" ")[0])

    def is_active(self, time_s: float) -> bool:
        return self.start_s <= time_s < self.end_s

    @property
    def start_s(self) -> float:
        return self.at_h * 3600

    @property
    def end_s(self) -> float:
        return float("inf") if self.for_h is None else (self.at_h + self.for_h) * 3600
