"""The fields that a person fills in from a bench meter, and the reading of what is typed there.

`fields_of` lists a test's fields, for both the forms and the command line. `parse_values` turns
their texts into numbers, and refuses what is impossible. All of it is pure.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from bench.errors import InputError, suggest
from bench.files.limits import MOST_AGING_H
from bench.files.notation.cells import OVERLOAD, mark_of
from bench.quantities.catalog import CAPACITANCE, LEAKAGE, Quantity
from bench.quantities.parsing import parse_value
from bench.quantities.readings import Reading
from bench.settings.by_eye import read_by_eye
from bench.settings.campaign import Campaign
from bench.settings.study import Study
from bench.store.campaigns.corrections import DEFECT
from drivers.quantities import parse_quantity

Typed = float | str | None
"""A number, `OL` or a defect. None takes a stored value away."""

Values = Mapping[str, Typed]
"""One unit's typed values, by the name of a quantity or by `DEFECT`."""

DEFECTS = ("shorted", "open", "vented")
OL = "OL"
"""The meter showed an overload. Its range is not known, so this gives no number and no bound."""

_LONGEST_TEXT = 1000


@dataclass(frozen=True)
class Field:
    """One thing that can be typed for a unit: a quantity's value, or else its defect."""

    key: str
    """Its name in a form."""
    label: str
    quantity: Quantity | None = None

    @classmethod
    def of(cls, quantity: Quantity) -> "Field":
        """Make the field that goes by the quantity's full name."""
        return cls(quantity.name, quantity.full_label, quantity)

    @property
    def subject(self) -> str:
        """Its key in `Values`."""
        return self.quantity.name if self.quantity else DEFECT

    @property
    def usual_unit(self) -> str:
        return self.quantity.usual_unit if self.quantity else ""

    def number(self, value: Typed) -> str:
        """Write a value in the usual unit, with all the digits that were typed."""
        if isinstance(value, float) and self.quantity:
            return self.quantity.as_typed(value)
        return str(value or "")

    def held_in(self, reading: Reading | None) -> Typed:
        """Give what a reading holds for this field.

        A capacitance that names no frequency stands in the field for the test's frequency.
        """
        if reading is None:
            return None
        if self.quantity is None:
            defect: str | None = reading.detail.get("defect")
            return defect
        values = reading.own_values
        value = values.get(self.quantity.name)
        if value is None and self.key == CAPACITANCE.name and reading.attempt is None:
            value = values.get(CAPACITANCE.name)
        if value is None:
            return None
        return OL if value.form == "overload" else value.number


def fields_of(study: Study, held: Collection[str] = ()) -> dict[str, Field]:
    """List the fields of this test's form by their keys, in the catalog's order.

    The datasheet's four have short keys, and mean the test's frequency. The same quantities at
    another frequency, or with none, get a field only if they are limited or `held`.
    """
    short = {quantity: key for key, quantity in study.datasheet.items()}
    labels = {quantity.label for quantity in short}
    own = {each.name for each in study.quantities}
    limited = (limit.quantity.name for limit in study.life_limits()[2:])
    wanted = {*held, *own, *limited} - {CAPACITANCE.name}
    fields = []
    for quantity in sorted(study.catalog.values(), key=lambda each: each.is_circumstance):
        if quantity in short:
            fields.append(Field(short[quantity], quantity.label, quantity))
        elif quantity.name in short.values() and quantity.name in wanted:
            label = f"{quantity.label}, frequency not stated"
            fields.append(Field(f"plain_{quantity.name}", label, quantity))
        elif quantity.label not in labels or quantity.name in wanted:
            fields.append(Field.of(quantity))
    return {field.key: field for field in (*fields, Field(DEFECT, "Defect"))}


def can_be_typed_on_a_bench(quantity: Quantity) -> bool:
    """Say whether a quantity may be typed into a bench's campaign.

    The analyzer's values are the bench's alone, and so is the temperature that corrects them.
    """
    return not (quantity.is_of_impedance or quantity.is_circumstance)


def fields_on_a_bench(campaign: Campaign) -> dict[str, Field]:
    """List the fields for what this campaign's bench does not measure."""
    fields = {}
    for key, field in fields_of(campaign).items():
        if field.quantity == LEAKAGE and campaign.reads_leakage:
            continue
        if field.quantity is None or can_be_typed_on_a_bench(field.quantity):
            fields[key] = field
    return fields


def fields_on_a_manual_analyzer(campaign: Campaign) -> dict[str, Field]:
    """List the meter's fields, and then those of any bench, by the keys of `fields_of`."""
    asked = read_by_eye(campaign)
    every = fields_of(campaign, held=campaign.catalog)
    of_meter = {key: field for key, field in every.items() if field.quantity in asked}
    named_in_full = {
        key: replace(field, label=field.quantity.full_label)
        for key, field in of_meter.items()
        if field.quantity
    }
    return named_in_full | fields_on_a_bench(campaign)


def field_named(study: Study, name: str) -> Field:
    """Find the field for `--value NAME=VALUE`, which takes a quantity's full name."""
    catalog = study.catalog
    if name in catalog:
        return Field.of(catalog[name])
    if name in ("tan_delta", DEFECT):
        return fields_of(study)[name]
    raise InputError(
        f"--value: {name[:60]!r} is no quantity of this test. {suggest(name, catalog)} "
        "Declare your own under [[quantities]]."
    )


def parse_hours(text: str) -> float:
    """Read typed aging hours, or raise InputError."""
    try:
        hours = parse_quantity(text, "h")
    except ValueError as error:
        raise InputError(f"the aging hours: {error}") from error
    if not 0 <= hours <= MOST_AGING_H:
        raise InputError(f"the aging hours must be 0 to {MOST_AGING_H:,.0f}, not {hours:g}")
    return round(hours, 6) + 0.0  # never minus zero


def one_line(text: str) -> str:
    """Give a name or a reason back, or raise InputError unless it is one line of text."""
    if len(text) > _LONGEST_TEXT or not text.isprintable():
        raise InputError(f"a name or a reason is one line of up to {_LONGEST_TEXT} characters")
    return text


def parse_values(unit: str, texts: Mapping[Field, str], *, usual: bool) -> Values:
    """Read one unit's typed texts, or raise one InputError that names every problem.

    A bare number is in the stored unit or, with `usual`, in the unit that was shown by the field.
    """
    values = {}
    problems = []
    for field, text in texts.items():
        try:
            if field.subject in values:
                raise ValueError("it is given twice")
            values[field.subject] = parse_one(field, text.strip(), usual=usual)
        except ValueError as error:
            problems.append(f"{unit}, {field.label}: {error}")
    if problems:
        raise InputError("\n".join(problems))
    return values


def parse_one(field: Field, text: str, *, usual: bool) -> Typed:
    """Read the text of one field, as `parse_values` does, or raise ValueError."""
    if text.lower() in ("", "none"):
        return None
    quantity = field.quantity
    if quantity is None:
        defect = {"short": "shorted"}.get(text.lower(), text.lower())
        if defect not in DEFECTS:
            raise ValueError(f"{text[:40]!r} is not known. {suggest(text, DEFECTS)}")
        return defect
    if mark_of(text) == OVERLOAD:
        return OL
    number = parse_value(quantity, text[:100], usual=usual)
    if not quantity.least <= number <= quantity.most:
        raise ValueError(
            f"{text!r} is {quantity.amount(number)}, and it must be "
            f"{quantity.as_typed(quantity.least)} to {quantity.amount(quantity.most)}. "
            "Is its unit right?"
        )
    return number
