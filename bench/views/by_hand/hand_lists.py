"""The lists in the set-up of a test by hand: groups, the lab's own quantities, and limits.

Each list is rows of fields. An untouched row keeps its stored table, and an emptied one goes.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bench.quantities.catalog import BUILT_IN
from bench.settings import bare_numbers, unit_ranges
from bench.settings.quantities import WAYS
from bench.views.editor.fields import field_for
from bench.views.forms import Field, Form
from drivers.quantities import is_bare_number

Table = dict[str, Any]
Texts = Mapping[str, str]

_SPARE_ROWS = 6  # the page shows the next one as the last is filled in
_WAY_WORDS = ("loses more than, %", "rises more than, %", "is above", "is below")
_GROUP_NUMBERS = ("capacitance_f", "rated_voltage_v", "voltage_v")
_CHOICES = dict(zip(WAYS, _WAY_WORDS, strict=True))


@dataclass(frozen=True)
class Cell:
    """One field of each row. With `choices` it is a menu, of labels by their values."""

    name: str
    label: str
    example: str = ""
    choices: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Rows:
    """A list of tables in the campaign file, as a form shows it. `key` is its dotted name there."""

    key: str
    noun: str
    hint: str
    cells: tuple[Cell, ...]

    def field(self, number: int, name: str) -> str:
        """Name the field of one cell, such as `groups[2].units`."""
        return f"{self.key}[{number}].{name}"

    def fields(self, texts: Texts) -> list[Field]:
        """Make the fields of every row that is shown."""
        return [
            self._field(number, cell, texts)
            for number in self.numbers(texts)
            for cell in self.cells
        ]

    def field_of(self, key: str, rows: Sequence[int]) -> str | None:
        """The field that holds this key of the settings. `rows` are as `fill_in` gave them."""
        found = re.fullmatch(rf"{re.escape(self.key)}(?:\[(\d+)\](?:\.(\w+).*)?)?", key)
        if found is None:
            return None
        index = int(found[1] or 1) - 1
        name = "bound" if found[2] in WAYS else found[2]
        if all(cell.name != name for cell in self.cells):
            name = self.cells[0].name
        return self.field(rows[index] if index < len(rows) else 1, name)

    def numbers(self, texts: Texts) -> list[int]:
        """Number the rows to show: up to the last that holds anything, and some blank ones."""
        last = max(self.filled(texts), default=0)
        return list(range(1, last + _SPARE_ROWS + 1))

    def filled(self, texts: Texts) -> set[int]:
        """The numbers of the rows into which something is typed."""
        typed = "|".join(cell.name for cell in self.cells if cell.choices is None)
        pattern = re.compile(rf"{re.escape(self.key)}\[([1-9]\d?)\]\.(?:{typed})")
        found = (pattern.fullmatch(key) for key, text in texts.items() if text.strip())
        return {int(match[1]) for match in found if match}

    def texts_of(self, settings: Table) -> dict[str, str]:
        """Give the texts that these settings put into the rows, by their fields' names."""
        return {
            self.field(number, name): text
            for number, item in enumerate(self._stored(settings), 1)
            for name, text in self._row_of(item).items()
        }

    def fill_in(self, settings: Table, form: Form) -> list[int]:
        """Changes the list in `settings` by what was typed, and gives the row of each item.

        A row that cannot be made an item is refused in the form, and left out.
        """
        stored = dict(enumerate(self._stored(settings), 1))
        items = {}
        for number in sorted(self.filled(form.texts)):
            row = {
                cell.name: form.text(self.field(number, cell.name)).strip() for cell in self.cells
            }
            item = stored.get(number, {})
            if row == self._row_of(item):
                items[number] = item
            elif mistakes := self._mistakes_in(row):
                for name, message in mistakes.items():
                    form.refuse(self.field(number, name), message)
            else:
                items[number] = self._item_of(row, item)
        if list(items.values()) != list(stored.values()):
            _put(settings, self.key.split("."), list(items.values()))
        return list(items)

    def _field(self, number: int, cell: Cell, texts: Texts) -> Field:
        row = f"{self.noun} {number}"
        field = field_for(self.field(number, cell.name), texts, hint="", placeholder=cell.example)
        return replace(
            field,
            label=f"{row}: {cell.label.lower()}" if cell is self.cells[0] else cell.label,
            place=f"{row}, {cell.label}",
            choices=cell.choices or {},
        )

    def _row_of(self, item: Table) -> dict[str, str]:
        return {cell.name: str(item.get(cell.name) or "") for cell in self.cells}

    def _mistakes_in(self, row: Texts) -> dict[str, str]:
        """Find, by cell, the mistakes that the settings would miss or name by their own keys."""
        return {}

    def _item_of(self, row: Texts, stored: Table) -> Table:
        """The table that a changed row stands for."""
        return {name: value for name, value in {**stored, **row}.items() if value}

    def _stored(self, settings: Table) -> list[Table]:
        held: Any = settings
        for step in self.key.split("."):
            held = (held or {}).get(step)
        return list(held or ())


class LimitRows(Rows):
    """A limit's row has a menu of the four ways, and one field for the bound of that way."""

    def _row_of(self, item: Table) -> dict[str, str]:
        way = next((way for way in WAYS if item.get(way) is not None), "")
        name = item.get("quantity", "")
        bound = item.get(way, "")
        if isinstance(bound, float):
            bound = f"{bound:.10g}"
            if way in ("above", "below") and _needs_unit(name):
                bound = BUILT_IN[name].amount(item[way])
        return {"quantity": name, "way": way, "bound": bound}

    def _mistakes_in(self, row: Texts) -> dict[str, str]:
        mistakes = {name: "is required" for name, text in row.items() if not text}
        name = row["quantity"]
        if row["way"] in ("above", "below") and _needs_unit(name) and is_bare_number(row["bound"]):
            example = f"{row['bound']} {BUILT_IN[name].usual_unit}"
            mistakes["bound"] = f'give the limit with its unit, such as "{example}"'
        return mistakes

    def _item_of(self, row: Texts, stored: Table) -> Table:
        return {"quantity": row["quantity"], row["way"]: row["bound"]}


class GroupRows(Rows):
    """A group's row has its units as one text, and its capacitance in µF as the part's is."""

    def _row_of(self, item: Table) -> dict[str, str]:
        row = super()._row_of(item) | {"units": unit_ranges.as_text(item.get("units", ()))}
        for name in _GROUP_NUMBERS:
            if item.get(name):
                row[name] = bare_numbers.in_form_unit(name, item[name])
        return row

    def _item_of(self, row: Texts, stored: Table) -> Table:
        before = self._row_of(stored)
        changed = {name: text for name, text in row.items() if text != before[name]}
        typed = {name: bare_numbers.from_form(name, text) for name, text in changed.items()}
        return super()._item_of(typed, stored)


def _needs_unit(quantity: str) -> bool:
    """A bare number means ohms in a file and milliohms in the form's other fields."""
    return quantity in BUILT_IN and BUILT_IN[quantity].scale != 1


def _put(table: Table, path: list[str], items: list[Table]) -> None:
    """An empty list is taken out, and with it each table that it leaves empty."""
    step, *further = path
    value: Table | list[Table] = items
    if further:
        value = table.get(step) or {}
        _put(value, further, items)
    if value:
        table[step] = value
    else:
        table.pop(step, None)


def _limits(key: str, noun: str, hint: str, example: str, ways: tuple[str, ...]) -> LimitRows:
    outcome = "Life ends" if key.startswith("end_of_life") else "Fails"
    cells = (
        Cell("quantity", "Quantity", "mass_g"),
        Cell("way", f"{outcome} if it", choices={way: _CHOICES[way] for way in ways}),
        Cell("bound", "Limit", example),
    )
    return LimitRows(key, noun, hint, cells)


QUANTITIES = Rows(
    "quantities",
    "Own quantity",
    "Mass and |Z| are built in. Anything else that you measure gets a name here, "
    "by which a limit can refer to it.",
    (
        Cell("name", "Name", "height_mm"),
        Cell("unit", "Unit", "mm"),
        Cell("label", "Label in tables", "Can height"),
    ),
)
_GROUPS = GroupRows(
    "groups",
    "Group",
    "Each group is judged as a lot of its own. What it leaves blank is as given above.",
    (
        Cell("name", "Name", "lot A"),
        Cell("units", "Units", "C1-C10"),
        Cell("capacitance_f", "Rated capacitance", "the part's"),
        Cell("rated_voltage_v", "Rated voltage", "the part's"),
        Cell("voltage_v", "DC voltage", "the test's"),
    ),
)
LISTS = {
    "Groups": _GROUPS,
    "Quantities of your own": QUANTITIES,
    "Limits before the test": _limits(
        "acceptance.initial.limits",
        "Initial limit",
        "On any other quantity, such as |Z| at 100 kHz:",
        "3.1 g",
        ("above", "below"),
    ),
    "Limits after the test": _limits(
        "acceptance.limits",
        "Final limit",
        "On any other quantity, such as a loss of mass, or |Z| above 2 x limit:",
        "5, 3.1 g or 2 x limit",
        WAYS,
    ),
    "End of life, for forecasts": _limits(
        "end_of_life.limits",
        "End-of-life limit",
        "On any other quantity. A unit's life ends at the first limit that it reaches:",
        "5, or 3.1 g",
        WAYS,
    ),
}
"""By the title of the form's section that each stands under."""


def limitable(texts: Texts) -> dict[str, str]:
    """The labels of the quantities that a limit may name, by their names."""
    labels = {name: each.full_label for name, each in BUILT_IN.items() if not each.is_circumstance}
    for number in sorted(QUANTITIES.filled(texts)):
        name = texts.get(QUANTITIES.field(number, "name"), "")
        labels[name] = texts.get(QUANTITIES.field(number, "label"), "")
    return labels
