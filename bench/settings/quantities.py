"""A campaign's own `[[quantities]]`, and a limit on any quantity as it is typed. It does no I/O."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, field_validator, model_validator

from bench.quantities.catalog import BUILT_IN, Quantity
from bench.settings.identity import Label
from drivers.options import Hertz, Options, Percent

_NAME = re.compile(r"[a-z][a-z0-9_]{0,59}")
# Other columns of tables and forms, and the names of the criteria and limits that have keys.
_RESERVED = re.compile(
    r"campaign|unit|aging_h|rest_h|measured_at|quality|simulated|excluded|defect|read_on|read_by"
    r"|capacitance|esr|tan_delta|intact|plain_.*|.*_(change|loss|increase|tolerance)_pct"
)
WAYS = ("loss_pct", "rise_pct", "above", "below")


class OwnQuantity(Options):
    """Something that this lab measures and capbench has not built in, such as a can's height."""

    name: str
    """Lower-case letters, digits and `_`, such as `"height_mm"`."""
    unit: Annotated[str, Field(max_length=20)] = ""
    """The unit in which its values are stored, such as `"mm"`. They may be typed with another
    prefix. A ratio has none."""
    label: Label = ""
    """What tables and plots call it. By default this is made from the name."""
    worse: Literal["lower", "higher"] | None = None
    """The way in which aging takes it, if that is known."""
    frequency_hz: Hertz | None = Field(None, gt=0)
    """The frequency at which it is measured, if it has one."""

    @field_validator("name")
    @classmethod
    def _is_free(cls, name: str) -> str:
        if not _NAME.fullmatch(name):
            raise ValueError('expected lower-case letters, digits and _, such as "height_mm"')
        if name in BUILT_IN:
            raise ValueError(f"{name} is built in, so leave it out of [[quantities]]")
        if _RESERVED.fullmatch(name):
            raise ValueError(f"{name} means something else in capbench's tables. Choose another")
        return name

    @field_validator("unit", "label")
    @classmethod
    def _is_one_line(cls, text: str) -> str:
        if not text.isprintable():
            raise ValueError("expected one line of text")
        return text.strip()

    def as_quantity(self) -> Quantity:
        """This table as an entry of the campaign's catalog."""
        label = self.label or self._label_from_name()
        return Quantity(self.name, self.unit, label, self.worse, self.frequency_hz, digits=4)

    def _label_from_name(self) -> str:
        """The name in words and without its unit, so "can_height_mm" in mm is "Can height"."""
        ending = self.unit.lower().replace("µ", "u").replace("%", "pct").replace("°", "")
        return self.name.removesuffix(f"_{ending}").replace("_", " ").strip().capitalize()


def _bound(value: object) -> float | str:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f'expected a number, or a text such as "3.1 g", not {value!r}')
    return value if isinstance(value, str) else float(value)


Bound = Annotated[float | str, PlainValidator(_bound)]


class StatedLimit(Options):
    """A limit on one quantity: by how much it may not change, or where it may not lie.

    `above` and `below` are kept as typed, since only the whole study knows the quantity's unit.
    """

    quantity: Annotated[str, Field(max_length=100)]
    """The quantity's name, such as `"mass_g"`. Give exactly one of the other four keys with it. For
    a band, give two limits."""
    loss_pct: Percent | None = Field(None, gt=0, lt=100)
    """A unit is bad once its value has fallen by this much from its baseline."""
    rise_pct: Percent | None = Field(None, gt=0)
    """A unit is bad once its value has risen by this much from its baseline."""
    above: Bound | None = None
    """A unit is bad above this. It is a value such as `"90 mohm"`, or `"2 x initial reading"`, or
    `"2 x limit"` for twice the quantity's limit in `[acceptance.initial]`. A bare number is in the
    quantity's own unit."""
    below: Bound | None = None
    """A unit is bad below this. It is written as `above` is."""

    @property
    def way(self) -> str:
        """Which of the four keys in `WAYS` it gives."""
        return next(way for way in WAYS if getattr(self, way) is not None)

    @model_validator(mode="after")
    def _goes_one_way(self) -> Self:
        if sum(getattr(self, way) is not None for way in WAYS) != 1:
            raise ValueError("give exactly one of `loss_pct`, `rise_pct`, `above` and `below`")
        return self
