"""`[acceptance]`: the limits of an endurance test, written as a datasheet gives them.

A limit such as "2 x limit" is kept as text, and the functions here say what such a text means.
`limiting` turns the whole table into `Limit`s. It does no I/O.
"""

import re
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, field_validator, model_validator

from bench.quantities.parsing import parse_ratio
from bench.settings.quantities import StatedLimit
from drivers.options import Hertz, Hours, Options, Percent, Seconds
from drivers.quantities import parse_quantity

_NUMBER = r"(\d{1,9}(?:[.,]\d{1,9})?)"
_RELATIVE = re.compile(rf"(?:{_NUMBER} ?([x×*]|% of) ?)?(?:the )?(limit|initial reading)")
_CHARGE = re.compile(rf"{_NUMBER} ?cv(?: ?(or|\+) ?{_NUMBER} ?(?:[uµμ]a?)?)?")
_UNEVEN = re.compile(rf"([+-]){_NUMBER} ?%? ?(?:/|to|,) ?([+-]){_NUMBER} ?%?")
# Each key's unit, a size past which the unit must have been forgotten, and an example.
_CEILINGS = {
    "tan_delta": (None, 10.0, '0.24 or "24 %"'),
    "esr_ohm": ("ohm", 1e6, '"45 mohm"'),
    "leakage_a": ("A", 1.0, '"220 uA", "0.01 CV or 3 uA" or "0.002 CV + 3 uA"'),
}


@dataclass(frozen=True)
class Multiple:
    """A limit that is a multiple of the specified limit, or of the unit's own first reading."""

    factor: float
    of: Literal["limit", "initial reading"]


def _float(text: str) -> float:
    return float(text.replace(",", "."))


def _plain(text: str) -> str:
    """The text in lower case, with single spaces and an ASCII minus."""
    return " ".join(text.lower().replace("−", "-").split())


def multiple(limit: float | str | None) -> Multiple | None:
    """Read "2 x limit" or "150 % of the initial reading". Any other limit gives None."""
    if not isinstance(limit, str) or not (found := _RELATIVE.fullmatch(_plain(limit))):
        return None
    number, operator, reference = found.groups()
    factor = _float(number or "1")
    if operator == "% of":
        factor /= 100
    return Multiple(factor, "limit" if reference == "limit" else "initial reading")


def by_charge_a(formula: str, capacitance_f: float, voltage_v: float) -> float:
    """The current that a formula such as "0.01 CV or 3 uA" allows. `or` takes the greater."""
    found = _CHARGE.fullmatch(_plain(formula))
    assert found
    share, operator, microamperes = found.groups()
    share_a = _float(share) * capacitance_f * voltage_v
    fixed_a = _float(microamperes or "0") / 1e6
    return max(share_a, fixed_a) if operator == "or" else share_a + fixed_a


def band_pct(limit: float | str) -> tuple[float, float]:
    """The lowest and the highest change that 20 or "-30/+15 %" allows, in percent."""
    if not isinstance(limit, str):
        return -limit, limit
    found = _UNEVEN.fullmatch(_plain(limit))
    assert found
    low, high = sorted((_float(found[1] + found[2]), _float(found[3] + found[4])))
    return low, high


def _band(value: object) -> float | str:
    """Check a limit on a change. An even one becomes a number, and an uneven one stays text."""
    if isinstance(value, str) and _UNEVEN.fullmatch(_plain(value)):
        low, high = band_pct(value)
        if not -100 < low < 0 < high:
            raise ValueError(f'expected a fall and a rise, such as "-30/+15 %", not {value!r}')
        return value
    even = re.sub(r"^\s*(±|\+/?-)", "", value) if isinstance(value, str) else value
    size = parse_quantity(even, "%")
    if not 0 < size <= 100:
        raise ValueError(f'expected "±20 %" or "-30/+15 %", up to 100 %, not {value!r}')
    return size


def _ceiling(value: object, key: str) -> float | str:
    """Check an upper limit. A value becomes a number, and a formula or a multiple stays text."""
    unit, most, example = _CEILINGS[key]
    if isinstance(value, str):
        by_charge = unit == "A" and _CHARGE.fullmatch(_plain(value))
        times = multiple(value)
        if (times and times.factor > 0) or (by_charge and _float(by_charge[1]) > 0):
            return value
    try:
        size = parse_quantity(value, unit) if unit else parse_ratio(value)
    except ValueError:
        size = 0.0
    if not 0 < size <= most:
        raise ValueError(
            f'expected a limit such as {example}; after the test also "2 x limit" or '
            f'"2 x initial reading". It cannot be {value!r}'
        )
    return size


Band = Annotated[float | str, PlainValidator(_band)]
TanDelta = Annotated[float | str, PlainValidator(partial(_ceiling, key="tan_delta"))]
Esr = Annotated[float | str, PlainValidator(partial(_ceiling, key="esr_ohm"))]
Leakage = Annotated[float | str, PlainValidator(partial(_ceiling, key="leakage_a"))]


class Ceilings(Options):
    """A datasheet's usual upper limits, and in `limits` those on any other quantity."""

    tan_delta: TanDelta | None = None
    """The highest tan δ that passes, such as `0.24` or `"24 %"`."""
    esr_ohm: Esr | None = None
    """The highest ESR at 100 kHz that passes, such as `"90 mohm"`."""
    leakage_a: Leakage | None = None
    """The highest leakage current that passes: `"220 uA"`, `"0.002 CV + 3 uA"`, or
    `"0.01 CV or 3 uA"` for the greater of the two."""
    limits: tuple[StatedLimit, ...] = Field((), max_length=50)
    """Limits on any other quantity. A value that is exactly on its limit passes. Before the test
    nothing has changed yet, so those limits must be values."""


class Initial(Ceilings):
    """`[acceptance.initial]`: the limits before the test."""

    capacitance_tolerance_pct: Band | None = None
    """How far the capacitance may be from the nominal one: `"±20 %"` or `"-10/+30 %"`."""

    @model_validator(mode="after")
    def _stands_alone(self) -> Self:
        for key in _CEILINGS:
            if multiple(getattr(self, key)):
                raise ValueError(f"`{key}` is the specified limit itself, so give its value")
        return self


class Acceptance(Ceilings):
    """The limits after the test, and in `initial` those before it."""

    capacitance_change_pct: Band | None = None
    """How far the capacitance may be from the unit's own reading at 0 h: `"±20 %"` or
    `"-30/+15 %"`."""
    initial: Initial = Initial()
    """The datasheet's limits for new parts. After the test, `tan_delta`, `esr_ohm` and `leakage_a`
    may then be given as `"limit"`, `"2 x limit"` or `"200 % of the limit"`. For a multiple of what
    the unit itself measured, write `"2 x initial reading"`."""
    after_h: Hours | None = Field(None, gt=0)
    """The aging hours after which the limits apply. By default these are all the hours of the
    phases."""
    allowed_failures: int = Field(0, ge=0)
    """How many units may fail in a lot that passes. With groups, it holds for each."""
    frequency_hz: Hertz = 120.0
    """The frequency at which the capacitance and tan δ are judged. It is 100 or 120 Hz."""
    leakage_after_s: Seconds = Field(120.0, ge=10, le=3600)
    """For how long a unit has been at its rated voltage when its leakage is read."""
    guard_band_pct: Percent = Field(0.0, ge=0, le=50)
    """A value that is nearer to its limit than this share of the limit is undecided. Use it to
    allow for your uncertainty of measurement."""
    specification: str = ""
    """The datasheet or standard that the limits come from, for the report."""

    @field_validator("frequency_hz")
    @classmethod
    def _twice_the_mains(cls, frequency_hz: float) -> float:
        if frequency_hz not in (100, 120):
            raise ValueError(f"should be 100 Hz or 120 Hz, not {frequency_hz:g} Hz")
        return frequency_hz

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        keys = ("capacitance_change_pct", *_CEILINGS)
        if not self.limits and all(getattr(self, key) is None for key in keys):
            raise ValueError(
                "give a limit for after the test: `capacitance_change_pct`, `tan_delta`, "
                "`esr_ohm`, `leakage_a` or [[acceptance.limits]]"
            )
        for key in _CEILINGS:
            times = multiple(getattr(self, key))
            if times and times.of == "limit" and getattr(self.initial, key) is None:
                raise ValueError(
                    f"`{key}` refers to a limit, so [acceptance.initial] needs `{key}`"
                )
        return self

    @property
    def needs_part(self) -> bool:
        """Whether a limit depends on the part's nominal capacitance or rated voltage."""
        formulas = (self.leakage_a, self.initial.leakage_a)
        by_charge = any(isinstance(each, str) and not multiple(each) for each in formulas)
        return by_charge or self.initial.capacitance_tolerance_pct is not None
