"""`[[phases]]`: the stresses of a campaign, one stretch at a time. It does no I/O."""

from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.options import Amperes, Celsius, Hertz, Hours, Options, Percent, Volts
from drivers.protocols import Dc, Ripple, SquareWave, Voltage

COLD_BELOW_C = 12.0
"""A phase below this counts as cold. Its parts collect dew when they warm up."""


class Phase(Options):
    """A stretch with one stress: a square wave or DC with its ripple, a climate, both, or rest."""

    kind: Literal["electrical", "thermal", "combined", "dc", "rest"]
    """The stress. `electrical` is a square wave, `thermal` is heat or cold with no voltage, and
    `combined` is both. `dc` is a steady voltage, with or without a temperature. `rest` is no
    stress, and its hours are not aging hours."""
    duration_h: Hours = Field(gt=0, le=1e6)
    """How long the phase lasts. Only hours under the stress count."""
    voltage_v: Volts | None = Field(None, gt=0)
    """The DC level at the series resistors. A `dc` phase requires it."""
    high_v: Volts | None = None
    """The square wave's high level at the series resistors. An `electrical` or a `combined` phase
    requires it."""
    low_v: Volts = 0.0
    """The square wave's low level."""
    frequency_hz: Hertz = Field(0.2, ge=1e-4, le=1e5)
    """The square wave's frequency."""
    duty_pct: Percent = Field(50.0, ge=5, le=95)
    """The share of each period that the square wave is at its high level."""
    allow_reverse_voltage: bool = False
    """Must be true for a negative `low_v`, which can make a capacitor vent."""
    temperature_c: Celsius | None = Field(None, ge=-70, le=250)
    """The chamber's temperature. A `thermal` or a `combined` phase requires it, and a `dc` phase
    may have it. The voltage starts once it is reached."""
    humidity_pct: Percent | None = Field(None, ge=5, le=98)
    """The relative humidity. It needs a `temperature_c` above 0 and below 100 °C. Without it, the
    air is not humidified."""
    ripple_a: Amperes | None = Field(None, ge=0, le=1000)
    """The rms ripple current through each unit, in a `dc` phase. Without it, there is no ripple."""
    ripple_hz: Hertz = Field(120.0, ge=10, le=1e6)
    """The ripple current's frequency."""
    characterize_every_h: Hours | None = Field(None, gt=0)
    """Replaces `schedule.every_h` in this phase, and is counted from the phase's start."""

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        needs = {
            "voltage_v": self.kind == "dc",
            "high_v": self.kind in ("electrical", "combined"),
            "temperature_c": self.kind in ("thermal", "combined"),
        }
        if self.kind == "dc":  # with heat or without
            del needs["temperature_c"]
        for key, needed in needs.items():
            if needed and getattr(self, key) is None:
                raise ValueError(f"`{key}` is required when kind is {self.kind}")
            if not needed and getattr(self, key) is not None:
                raise ValueError(f"`{key}` has no meaning when kind is {self.kind}")
        for key in ("low_v", "frequency_hz", "duty_pct"):
            if self.high_v is None and getattr(self, key) != Phase.model_fields[key].default:
                raise ValueError(f"`{key}` has no meaning when kind is {self.kind}")
        return self

    @model_validator(mode="after")
    def _levels_are_in_order(self) -> Self:
        if self.high_v is not None and self.high_v <= self.low_v:
            raise ValueError(f"high_v ({self.high_v:g} V) must be above low_v ({self.low_v:g} V)")
        if self.low_v < 0 and not self.allow_reverse_voltage:
            raise ValueError(
                f"low_v is {self.low_v:g} V, and reverse voltage can make an electrolytic "
                "capacitor vent. If you mean it, add `allow_reverse_voltage = true`"
            )
        return self

    @model_validator(mode="after")
    def _air_can_have_its_humidity(self) -> Self:
        if self.humidity_pct is None:
            return self
        if self.temperature_c is None:
            raise ValueError("`humidity_pct` needs a `temperature_c`, at which it holds")
        if not 0 < self.temperature_c < 100:
            raise ValueError(
                f"`humidity_pct` cannot be held at {self.temperature_c:g} °C: a chamber's water "
                "freezes at 0 °C and boils at 100 °C"
            )
        return self

    @model_validator(mode="after")
    def _ripple_rides_on_dc(self) -> Self:
        if self.ripple_a is not None and self.kind != "dc":
            raise ValueError(f"`ripple_a` rides on DC, so kind must be dc, not {self.kind}")
        if self.ripple_a is None and self.ripple_hz != Phase.model_fields["ripple_hz"].default:
            raise ValueError("`ripple_hz` has no meaning without `ripple_a`")
        return self

    @property
    def ripple(self) -> Ripple | None:
        return Ripple(self.ripple_a, self.ripple_hz) if self.ripple_a else None

    @property
    def may_leave_dew(self) -> bool:
        """Whether it is humid or cold, so that the units must dry before they are measured."""
        is_cold = self.temperature_c is not None and self.temperature_c < COLD_BELOW_C
        return is_cold or self.humidity_pct is not None

    @property
    def voltage(self) -> Voltage | None:
        """Its DC or its square wave; None if it has neither."""
        return self.square_wave if self.voltage_v is None else Dc(self.voltage_v)

    @property
    def square_wave(self) -> SquareWave | None:
        if self.high_v is None:
            return None
        return SquareWave(self.low_v, self.high_v, self.frequency_hz, self.duty_pct / 100)

    def describe(self) -> str:
        """Its stresses in words, such as "10 V DC, 85 °C and 85 %RH"."""
        parts = []
        if self.voltage:
            parts.append(self.voltage.describe())
        if self.ripple:
            parts.append(self.ripple.describe())
        if self.temperature_c is not None:
            parts.append(f"{self.temperature_c:g} °C")
        if self.humidity_pct is not None:
            parts.append(f"{self.humidity_pct:g} %RH")
        if len(parts) > 2:
            parts = [", ".join(parts[:-1]), parts[-1]]
        return " and ".join(parts) or "rest"
