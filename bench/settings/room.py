"""The bench file's `[room]`: how the temperature beside the units is known. It does no I/O."""

from typing import Self

from pydantic import Field, model_validator

from drivers.options import Celsius, Options, Volts

PLAUSIBLE_C = (5.0, 45.0)
"""The lowest and the highest temperature that a lab is believed to have."""


class Room(Options):
    """A typed temperature, or a linear sensor on a DAQ input, or neither."""

    temperature_c: Celsius | None = Field(None, ge=PLAUSIBLE_C[0], le=PLAUSIBLE_C[1])
    """The temperature of a room that is held steady. Give this or `sensor_position`, but not
    both."""
    sensor_position: int | None = Field(None, ge=1)
    """A position that holds no unit, and whose DAQ input reads a temperature sensor."""
    sensor_v_per_c: Volts = Field(0.01, ge=-10, le=10)
    """By how much the sensor's output rises for each °C. The default suits an LM35 or a TMP36."""
    sensor_zero_v: Volts = Field(0.0, ge=-100, le=100)
    """The sensor's output at 0 °C. An LM35 has 0 V, and a TMP36 has 0.5 V."""

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        if self.temperature_c is not None and self.sensor_position is not None:
            raise ValueError("give `temperature_c` or `sensor_position`, not both")
        if abs(self.sensor_v_per_c) < 1e-6:
            raise ValueError("`sensor_v_per_c` is too small to be read")
        return self

    def sensor_v(self, temperature_c: float) -> float:
        """The sensor's output at this temperature."""
        return self.sensor_zero_v + self.sensor_v_per_c * temperature_c

    def sensed_c(self, volts: float) -> float:
        """The temperature that this output of the sensor stands for."""
        return (volts - self.sensor_zero_v) / self.sensor_v_per_c
