"""The meanings from which a user may choose, with their labels and units."""

from dataclasses import dataclass

from bench.files.layout.roles import ROLES
from bench.quantities.catalog import BUILT_IN, CAPACITANCE, ESR, LEAKAGE, Catalog, Quantity


@dataclass(frozen=True)
class Choice:
    """One meaning in the list that is offered for a column, a row or a mark."""

    key: str
    """As `Meaning.key` gives it, and `Meaning.from_text` takes it."""
    label: str
    units: tuple[str, ...] = ()
    """The usual ones. Any other prefix will do as well."""
    is_reading: bool = False
    """Whether its column may be one capacitor's, or of one age."""


_TIMES = ("h", "days", "weeks", "years", "kh", "min", "s")
_LIVES = (*_TIMES, "cycles", "km", "miles")
_DEGREES = ("°C", "K", "°F")
_HERTZ = ("Hz", "kHz")
_PREFIXED = {
    "F": ("µF", "mF", "F", "nF", "pF"),
    "ohm": ("mΩ", "Ω", "kΩ"),
    "A": ("µA", "mA", "A", "nA"),
    "g": ("g", "mg"),
}

_UNUSED = (
    Choice("remark", "Remarks"),
    Choice("other", "Not used"),
    Choice("ignored", "Ignore: it does not matter"),
)

_BESIDE_UNITS = (
    Choice("temperature", "Stress: temperature", _DEGREES),
    Choice("voltage", "Stress: voltage", ("V", "kV")),
    Choice("ripple", "Stress: ripple current", ("A", "mA")),
    Choice("humidity", "Stress: humidity", ("%",)),
    Choice("stress", "Another stress"),
    Choice("maker", "Maker"),
    Choice("lot", "Lot"),
    Choice("part_number", "Part number"),
    Choice("group", "Group"),
    Choice("summary", "A summary of the others"),
    *_UNUSED,
)
_OF_READINGS = (
    Choice("name", "Capacitor's name"),
    Choice("name repeated", "Capacitor's name, with repeated readings"),
    Choice("name with_quantity", "Capacitor's name and a quantity, as in C1 ESR (mΩ)"),
    Choice("age", "Aging time, or date", _TIMES),
    Choice("time_of_day", "Time of day"),
    Choice("capacitance", "Capacitance", _PREFIXED["F"], True),
    Choice("capacitance loss", "Capacitance loss", ("%",), True),
    Choice("capacitance change", "Capacitance change", ("%",), True),
    Choice("capacitance relative", "Capacitance, as a share of the first", ("%",), True),
    Choice("esr", "ESR", _PREFIXED["ohm"], True),
    Choice("esr rise", "ESR rise", ("%",), True),
    Choice("esr relative", "ESR, as a share of the first", ("%",), True),
    Choice("tan_delta", "tan δ", ("", "%"), True),
    Choice("leakage", "Leakage", _PREFIXED["A"], True),
)
_BESIDE_READINGS = (
    Choice("value", "Values of what the row or title names", (), True),
    Choice("quantity_name", "Names of quantities"),
    Choice("unit_symbol", "Units of measurement"),
    Choice("status", "Status, such as OK or short", (), True),
    Choice("test_frequency", "Test frequency", _HERTZ),
    Choice("test_frequency as_at_first", "Test frequency: use only the first", _HERTZ),
    Choice("measuring_temperature", "Measuring temperature", _DEGREES),
    Choice(
        "measuring_temperature as_at_first", "Measuring temperature: use only the first", _DEGREES
    ),
)
_OF_LIVES = (
    Choice("name", "Unit's name"),
    Choice("life", "Time to failure, or time on test", _LIVES),
    Choice("status", "Status, in words such as F and S"),
    Choice("failed", "Failed: 1 or yes for a failure"),
    Choice("survived", "Survived: 1 or yes for a survivor"),
    Choice("unit_symbol", "Each row's unit of time"),
    Choice("count", "Number of units in the row"),
    Choice("cause", "Cause of failure"),
    Choice("last_good", "Age when last found good", _LIVES),
    Choice("found_failed", "Age when found failed", _LIVES),
    Choice("start", "Clock or date when put on test", _LIVES),
    Choice("end", "Clock or date when failed or taken off", _LIVES),
    Choice("entry", "Age when first watched (late entry)", _LIVES),
    Choice("failure_times", "Times of the failures alone", _LIVES),
    Choice("survivor_times", "Times of the survivors alone", _LIVES),
    Choice("failures", "Read-outs: number failed"),
    Choice("failures new", "Read-outs: number failed since the last"),
    Choice("failures cumulative", "Read-outs: number failed so far"),
    Choice("on_test", "Read-outs: number on test"),
    Choice("survivors", "Read-outs: number left"),
    Choice("removed", "Read-outs: number taken off"),
)

_OF_SPECTRA = (
    *(
        Choice(name, role.label[0].upper() + role.label[1:], role.units)
        for name, role in ROLES.items()
    ),
    Choice("im negated", "-Im Z", ROLES["im"].units),
    Choice("phase negated", "Phase, with the other sign", ROLES["phase"].units),
    Choice("name", "Capacitor's name"),
    Choice("age", "Aging time", _TIMES),
    Choice("unit_symbol", "Units of the column to its left"),
)
_OF_A_CAPTURE = (
    Choice("time", "Time", ("s", "ms", "us", "ns", "min")),
    Choice("counter", "Number of the sample"),
    Choice("channel", "A channel's samples", ("V", "mV", "A", "mA")),
    Choice("setting", "The instrument's settings"),
)

ROW_CHOICES = (
    Choice("values", "Values"),
    Choice("ignored", "Ignore: it does not matter"),
)
"""The guess also marks rows as `header`, `remark` and `summary`, and lists each title."""

MARK_CHOICES = (
    Choice("failed", "The unit had failed"),
    Choice("survived", "The unit had not failed"),
    Choice("plain", "Nothing: use the number as it is"),
    Choice("missing", "Leave the value out"),
)


def column_choices(kind: str, quantities: Catalog = BUILT_IN) -> tuple[Choice, ...]:
    """What a column may hold in a table of this kind."""
    if kind == "spectra":
        return (*_OF_SPECTRA, *_UNUSED)
    if kind == "capture":
        return (*_OF_A_CAPTURE, *_UNUSED)
    if kind == "lives":
        return (*_OF_LIVES, *_BESIDE_UNITS)
    cataloged = (
        Choice(quantity.name, quantity.full_label, _units_of(quantity), True)
        for quantity in quantities.values()
        if quantity not in (CAPACITANCE, ESR, LEAKAGE) and not quantity.is_circumstance
    )
    return (*_OF_READINGS, *cataloged, *_BESIDE_READINGS, *_BESIDE_UNITS)


def holds_of_one_kind(kind: str) -> set[str]:
    """What a column can hold in a table of this kind, `aging` or `lives`, but not in the other."""
    lives, aging = (
        {choice.key.split()[0] for choice in column_choices(each)} for each in ("lives", "aging")
    )
    return lives - aging if kind == "lives" else aging - lives


def _units_of(quantity: Quantity) -> tuple[str, ...]:
    return _PREFIXED.get(quantity.unit, (quantity.unit,))
