"""`[sweep]`: the frequencies and the signal with which each unit is measured. It does no I/O."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from drivers.options import Amperes, Hertz, Options, Volts
from drivers.protocols import SweepRequest

_BAND_KEYS = ("start_hz", "stop_hz", "points")
_MOST_SPOTS = 10
_CLOSEST_SPOTS = 1.05  # as a ratio. Any closer, a meter's rounding could confuse two

Spot = Annotated[Hertz, Field(ge=1, le=1e7)]


class Sweep(Options):
    """Either a band that is swept and fitted, or spot frequencies that are read directly."""

    start_hz: Hertz = Field(100e3, ge=1e-5, le=1e7)
    """The first frequency of the sweep."""
    stop_hz: Hertz = Field(1.0, ge=1e-5, le=1e7)
    """The last frequency of the sweep."""
    points: int = Field(51, ge=5, le=1000)
    """How many frequencies the sweep has. They are spaced logarithmically."""
    frequencies_hz: tuple[Spot, ...] | None = None
    """From 1 to 10 spot frequencies, such as `["120 Hz", "100 kHz"]`, at least 5 % apart. They take
    the place of `start_hz`, `stop_hz` and `points`, and nothing is fitted."""
    mode: Literal["potentiostatic", "galvanostatic"] = "potentiostatic"
    """Whether the signal is a set voltage (`potentiostatic`) or a set current (`galvanostatic`)."""
    amplitude_v: Volts = Field(0.01, gt=0, le=1)
    """The peak of a potentiostatic signal. More than 0.5 V is lowered to that."""
    amplitude_a: Amperes = Field(0.01, gt=0, le=1)
    """The peak of a galvanostatic signal. It is lowered if it could put more than 0.5 V on the
    part."""
    averages: int = Field(1, ge=1, le=256)
    """How many measurements are averaged at each frequency."""

    @field_validator("frequencies_hz", mode="before")
    @classmethod
    def _one_is_a_list(cls, given: object) -> object:
        return [given] if isinstance(given, str | int | float) else given

    @field_validator("frequencies_hz")
    @classmethod
    def _rising(cls, spots_hz: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if spots_hz is None:
            return None
        if not spots_hz:
            raise ValueError('give at least one frequency, such as ["120 Hz", "100 kHz"]')
        if len(spots_hz) > _MOST_SPOTS:
            raise ValueError(
                f"give at most {_MOST_SPOTS} frequencies. For more, sweep from `start_hz` to "
                "`stop_hz`"
            )
        rising = tuple(sorted(spots_hz))
        for lower, higher in pairwise(rising):
            if lower == higher:
                raise ValueError(f"{lower:g} Hz is listed twice")
            if higher < lower * _CLOSEST_SPOTS:
                raise ValueError(f"{lower:g} Hz and {higher:g} Hz are less than 5 % apart")
        return rising

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> Self:
        given = [f"`{key}`" for key in _BAND_KEYS if key in self.model_fields_set]
        if self.frequencies_hz and given:
            raise ValueError(
                f"`frequencies_hz` takes the place of a sweep, so leave out {', '.join(given)}"
            )
        return self

    @model_serializer(mode="wrap")
    def _without_the_other(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Stored settings hold only the keys that apply, and so load again."""
        unused = _BAND_KEYS if self.frequencies_hz else ("frequencies_hz",)
        return {key: value for key, value in dump(self).items() if key not in unused}

    def request(self, position: int) -> SweepRequest:
        """The sweep as the file asks for it. `measuring.sweep_request` makes its signal safe."""
        request = SweepRequest(
            position,
            self.start_hz,
            self.stop_hz,
            self.points,
            mode=self.mode,
            amplitude_v=self.amplitude_v,
            amplitude_a=self.amplitude_a,
            averages=self.averages,
        )
        return request.at_spots(self.frequencies_hz) if self.frequencies_hz else request
