"""What a column, a row or a mark in a cell can mean."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bench.errors import InputError
from bench.files.notation.units import hours_in

# What a column of any table can hold.
NAME = "name"
STATUS = "status"
REMARK = "remark"
OTHER = "other"  # the guess has found no use for it
IGNORED = "ignored"  # the user has said that it does not matter
DETAILS = ("maker", "lot", "part_number", "group")
STRESSES = ("temperature", "voltage", "ripple", "humidity", "stress")

# What a column of an aging table can hold, beside the quantities of the catalog.
AGE = "age"
TIME_OF_DAY = "time_of_day"
QUANTITY_NAME = "quantity_name"
UNIT_SYMBOL = "unit_symbol"
TEST_FREQUENCY = "test_frequency"
MEASURING_TEMPERATURE = "measuring_temperature"
VALUE = ""  # of the quantity that its row or title names
BASES = {"capacitance": "F", "esr": "ohm", "leakage": "A", "tan_delta": "%"}
"""The quantities that may be given at any frequency, each with its base unit."""

# What a column of a table of lives can hold.
LIFE = "life"
LAST_GOOD = "last_good"
FOUND_FAILED = "found_failed"
START = "start"
END = "end"
ENTRY = "entry"
FAILURE_TIMES = "failure_times"
SURVIVOR_TIMES = "survivor_times"
FAILED = "failed"  # also what a mark can mean
SURVIVED = "survived"
COUNT = "count"
CAUSE = "cause"
FAILURES = "failures"
ON_TEST = "on_test"
SURVIVORS = "survivors"
REMOVED = "removed"

# What a column of a capture can hold. Those of a spectrum are in `roles`.
TIME = "time"
COUNTER = "counter"
CHANNEL = "channel"
SETTING = "setting"

# What a row can be. One that a layout does not list holds values.
VALUES = "values"
TITLE = "title"
HEADER = "header"
SUMMARY = "summary"
CUT_SHORT = "cut_short"  # the file ends in the middle of it

# What else a mark can mean: nothing, or that the number beside it is not to be used.
PLAIN = "plain"
MISSING = "missing"

# The forms of a quantity that is given against its first value.
CHANGES = ("loss", "change", "rise", "relative")

NEGATED = "negated"  # of a part of a spectrum that has the other sign, as -Im Z does

# The forms of columns that hold no quantity.
REPEATED = "repeated"  # of names: one name at one age is one capacitor, read again
WITH_QUANTITY = "with_quantity"  # of names: each also names a quantity, as `C1 ESR (mΩ)` does
EXPORTED = "exported"  # of the names of quantities: they are those of `capbench export`
AS_AT_FIRST = "as_at_first"  # of a measuring condition: readings at another are left out

_NO_CATALOG_NAMES = frozenset(
    (
        *(NAME, STATUS, REMARK, OTHER, IGNORED, *DETAILS, *STRESSES),
        *(AGE, TIME_OF_DAY, QUANTITY_NAME, UNIT_SYMBOL, TEST_FREQUENCY, MEASURING_TEMPERATURE),
        *(VALUE, *BASES, LIFE, LAST_GOOD, FOUND_FAILED, START, END, ENTRY),
        *(FAILURE_TIMES, SURVIVOR_TIMES, FAILED, SURVIVED, COUNT, CAUSE),
        *(FAILURES, ON_TEST, SURVIVORS, REMOVED, VALUES, TITLE, HEADER, SUMMARY),
    )
)
_TYPED = re.compile(
    r"(?P<holds>\S+)(?: (?!(?:in|of|at) |x\d)(?P<form>\S+))?(?: in (?P<unit>\S+))?"
    r"(?: x(?P<factor>\d[\d.e+-]*))?(?: of (?P<capacitor>.+?))?"
    r"(?: at (?P<age>\d+(?:\.\d+)?) ?(?P<age_unit>[a-z]+))?"
)
_LONGEST_TYPED = 300


@dataclass(frozen=True)
class Meaning:
    """All that a heading, a row's label or a title says of the cells that it governs."""

    holds: str = VALUE
    """One of the words of this module, or the name of a quantity in the catalog."""
    form: str = ""
    """Of a quantity that is given against its first value: loss, change, rise or relative."""
    unit: str = ""
    capacitor: str = ""
    """Whose values these are, where the rows do not say."""
    age_h: float | None = None
    """When they were read, where the rows do not say."""
    conditions: tuple[tuple[str, float | str], ...] = ()
    """Such as `frequency_hz`, `measured_c`, `temperature_c`, `voltage_v` and `lot`."""
    factor: float = 1.0
    """Each number is multiplied by it, as under `Hours (x1000)`."""

    def under(self, upper: "Meaning") -> "Meaning":
        """Complete it by what is said above it. A unit holds only for its own quantity."""
        holds = self.holds or upper.holds
        is_same_quantity = upper.holds in (VALUE, holds)
        is_same_form = not (self.unit and upper.unit) or (self.unit == "%") == (upper.unit == "%")
        is_alike = is_same_quantity and is_same_form
        takes_unit = is_alike and (not self.form or upper.unit == "%")
        conditions = dict(upper.conditions if is_same_quantity else ()) | dict(self.conditions)
        is_foreign = upper.holds == OTHER and not self.is_cataloged
        is_foreign |= upper.is_cataloged and holds in BASES
        return Meaning(
            OTHER if is_foreign and not self.unit else holds,
            self.form or (upper.form if is_alike else ""),
            self.unit or (upper.unit if takes_unit else ""),
            " ".join(dict.fromkeys(filter(None, (upper.capacitor, self.capacitor)))),
            upper.age_h if self.age_h is None else self.age_h,
            tuple(conditions.items()),
            upper.factor if self.factor == 1 and is_alike else self.factor,
        )

    @property
    def is_cataloged(self) -> bool:
        """Whether `holds` is the name of a quantity in the catalog."""
        return self.holds not in _NO_CATALOG_NAMES

    @property
    def is_measured(self) -> bool:
        """Whether it names a quantity that is read."""
        return self.holds in BASES or self.is_cataloged

    @property
    def is_reading(self) -> bool:
        """Whether its cells are part of a reading: a quantity's values, or a status."""
        return self.is_measured or self.holds in (VALUE, STATUS)

    @property
    def is_derived(self) -> bool:
        """Whether it follows from measured values, as a change or a share of the first."""
        may_be_percent = self.holds == "tan_delta" or self.is_cataloged
        return bool(self.form) or (self.unit == "%" and not may_be_percent)

    @property
    def frequency_hz(self) -> float | None:
        return self._number("frequency_hz")

    @property
    def measured_at_c(self) -> float | None:
        return self._number("measured_c")

    @property
    def key(self) -> str:
        """The `Choice.key` that stands for it in a list of choices."""
        return f"{self.holds or 'value'} {self.form}".rstrip()

    @property
    def text(self) -> str:
        """As it is typed in an answer: `capacitance in µF of C2 at 250 h`."""
        parts = [self.key]
        if self.unit:
            parts.append(f"in {self.unit}")
        if self.factor != 1:
            parts.append(f"x{self.factor:g}")
        if self.capacitor:
            parts.append(f"of {self.capacitor}")
        if self.age_h is not None:
            parts.append(f"at {self.age_h:.10g} h")
        return " ".join(parts)

    @classmethod
    def from_text(cls, text: str) -> "Meaning":
        match = _TYPED.fullmatch(" ".join(text[:_LONGEST_TYPED].split()))
        hours = hours_in(match["age_unit"] or "h") if match else None
        if match is None or hours is None:
            example = "capacitance in µF of C2 at 250 h"
            raise InputError(f"{text[:60]!r} is not a meaning, such as `ignored` or `{example}`")
        said: dict[str, Any] = {name: own for name, own in match.groupdict().items() if own}
        if said.pop("age_unit", None):
            said["age_h"] = float(said.pop("age")) * hours
        return cls.from_dict(said)

    def to_dict(self) -> dict[str, Any]:
        """Only what it says."""
        said = {name: own for name, own in vars(self).items() if own != getattr(_SILENT, name)}
        if self.conditions:
            said["conditions"] = dict(self.conditions)
        return {"holds": self.holds or "value"} | said

    @classmethod
    def from_dict(cls, said: Mapping[str, Any]) -> "Meaning":
        if unknown := sorted(said.keys() - vars(_SILENT).keys()):
            raise InputError(f"{unknown[0]!r} is not one of {', '.join(vars(_SILENT))}")
        holds = str(said.get("holds", "value"))
        conditions = dict(said.get("conditions", {}))
        age_h = said.get("age_h")
        factor = _finite("factor", said.get("factor", 1))
        if factor <= 0:
            raise InputError("factor must be above 0")
        return cls(
            VALUE if holds == "value" else holds,
            str(said.get("form", "")),
            str(said.get("unit", "")),
            str(said.get("capacitor", "")),
            None if age_h is None else _finite("age_h", age_h),
            tuple((n, v if isinstance(v, str) else _finite(n, v)) for n, v in conditions.items()),
            factor,
        )

    def _number(self, condition: str) -> float | None:
        value = dict(self.conditions).get(condition)
        return None if isinstance(value, str) else value


_SILENT = Meaning()


Meanings = Mapping[int, Meaning]
"""What each column of a table holds, by its index."""


def holding(meanings: Mapping[int, Meaning], *holds: str) -> list[int]:
    """The columns that hold one of these."""
    return [at for at, meaning in meanings.items() if meaning.holds in holds]


def first_holding(meanings: Mapping[int, Meaning], *holds: str) -> int | None:
    return next(iter(holding(meanings, *holds)), None)


def _finite(name: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name} must be a number, not {str(value)[:40]!r}")
    return number
