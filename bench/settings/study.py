"""The settings that turn raw data into readings and forecasts, live or imported."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from bench.settings.forecasting import Forecasting
from bench.settings.names import Name
from bench.settings.phases import Phase
from drivers.options import Celsius, Farads, Hertz, Ohms, Options, Percent, Volts


class Part(Options):
    capacitance_f: Farads = Field(ge=1e-9, le=1e4)
    rated_voltage_v: Volts = Field(gt=0, le=1000)
    rated_temperature_c: Celsius | None = Field(None, ge=0, le=250)
    description: str = ""


class Fit(Options):
    circuit: Literal["series", "oxide"] = "series"
    inductance: bool = True
    min_hz: Hertz | None = Field(None, gt=0)
    max_hz: Hertz | None = Field(None, gt=0)
    fixed_resistance_ohm: Ohms | None = Field(None, ge=0)

    @model_validator(mode="after")
    def _band_is_in_order(self) -> Self:
        if self.min_hz and self.max_hz and self.min_hz >= self.max_hz:
            raise ValueError("min_hz must be below max_hz")
        return self


class EndOfLife(Options):
    capacitance_loss_pct: Percent = Field(20.0, gt=0, lt=100)
    esr_increase_pct: Percent = Field(100.0, gt=0)
    remove_failed: bool = False
    stop_when_all_failed: bool = True


class Study(Options):
    name: Name
    description: str = ""
    part: Part | None = None
    phases: tuple[Phase, ...] = ()
    fit: Fit = Fit()
    end_of_life: EndOfLife = EndOfLife()
    forecast: Forecasting = Forecasting()

    @staticmethod
    def from_stored(settings: Mapping[str, Any]) -> "Study":
        """From the `settings` of any stored campaign."""
        return Study.model_validate({k: v for k, v in settings.items() if k in Study.model_fields})
