"""The base class of every settings table, and the field types that accept a unit.

A field of the type `Farads` takes 0.0022 and "2200 uF" alike, and holds a float. These are only
declarations for pydantic, and they read no file. The docstring under a key of a built-in driver is
that key's entry in the manual.
"""

from functools import partial
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict

from drivers.quantities import parse_quantity


class Options(BaseModel):
    """A table of a settings file. Unknown keys are errors, so a typo cannot pass as a default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def listed_if_single(value: object) -> object:
    """Put a single value into a list, for a key that takes one value or several."""
    if isinstance(value, list | tuple):
        return value
    return [value]


def _in(unit: str) -> BeforeValidator:
    """Make a validator that turns a typed quantity into a number in this unit."""
    return BeforeValidator(partial(parse_quantity, unit=unit))


Volts = Annotated[float, _in("V")]
Amperes = Annotated[float, _in("A")]
Watts = Annotated[float, _in("W")]
Farads = Annotated[float, _in("F")]
Hertz = Annotated[float, _in("Hz")]
Ohms = Annotated[float, _in("ohm")]
Metres = Annotated[float, _in("m")]
Seconds = Annotated[float, _in("s")]
Hours = Annotated[float, _in("h")]
Celsius = Annotated[float, _in("°C")]
Degrees = Annotated[float, _in("K")]  # a difference of temperatures
Percent = Annotated[float, _in("%")]
