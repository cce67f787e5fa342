"""Faults that can be planted in the simulated bench, from a bench file or from a test."""

from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.options import Amperes, Hours, Ohms, Options, Seconds
from drivers.roles import ROLES, is_source

LINK_FAULTS = ("timeout", "hang", "disconnect", "garbage")
_UNIT_FAULTS = ("short", "open", "leaky", "holds_charge")
_POSITION_FAULTS = ("stuck_stress_relay", "stuck_analyzer_relay", *_UNIT_FAULTS)


class Fault(Options):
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
    instrument: str | None = Field(None, description='a role, or one source: "source A"')
    position: int | None = Field(None, ge=1, description="left out, a lead's fault is at all")
    instead: int | None = Field(None, ge=1, description="the position of a wrong part")
    resistance_ohm: Ohms = Field(0.2, gt=0, description="what a bad contact adds to a sweep")
    leakage_a: Amperes = Field(1e-3, gt=0, description="what a leaky unit adds, at rated voltage")
    late_s: Seconds = Field(60.0, gt=0, le=3600, description="a late command's delay, in real time")
    at_h: Hours = Field(0.0, ge=0, description="simulated hours since the bench was first used")
    for_h: Hours | None = Field(None, gt=0, description="left out, the fault stays")
    times: int | None = Field(None, ge=1, description="a link fault passes after this many calls")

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
        """With no name after it, "source" stands for every source."""
        return self.instrument in (None, role, role.partition(" ")[0])

    @property
    def start_s(self) -> float:
        return self.at_h * 3600

    @property
    def end_s(self) -> float:
        return float("inf") if self.for_h is None else (self.at_h + self.for_h) * 3600
