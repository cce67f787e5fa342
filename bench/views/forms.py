"""What every form is made of: its fields, what was typed, what was understood, and the mistakes.

A route lists its `Field`s, and makes a `Form` of them and the posted texts. It reads every field,
so all mistakes are found at once. The route adds those that span fields with `Form.refuse`, and
then either acts on `Form.values` or shows the form again with the macros of `parts/forms.html`.
`static/forms.js` moves to the first mistake, and `static/drafts.js` keeps what is not yet saved.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from bench.views import wording
from drivers.quantities import is_bare_number, parse_quantity

Widget = Literal["text", "lines", "choice", "tick", "date"]

WHOLE_FORM = ""
"""The place of a mistake that belongs to no one field."""

_BASE_UNITS = {"µF": "F", "µA": "A", "mA": "A", "Ω": "ohm", "mΩ": "ohm", "kHz": "Hz", "min": "s"}


@dataclass(frozen=True)
class Field:
    """One thing that a form asks for."""

    name: str
    label: str
    read: Callable[[str], Any] = str
    """Turns a text that is not blank into its value, or raises ValueError with the cause."""
    say: Callable[[Any], str] | None = None
    """Puts that value into words, which are shown beside the field as what was understood."""
    unit: str = ""
    """That of a bare number. It is shown after the label."""
    hint: str = ""
    placeholder: str = ""
    required: bool = False
    widget: Widget = "text"
    choices: Mapping[str, str] = field(default_factory=dict)
    """Of a menu: the labels by their values. A blank value is allowed if it is listed."""
    place: str = ""
    """Its name in a list of mistakes, where the label alone would not tell which field it is."""

    def value_of(self, text: str) -> Any:
        """Read a text: None if it is blank, and True or False for a tick. Raises ValueError."""
        text = text.strip()
        if self.widget == "tick":
            return text == "yes"
        if not text:
            if self.required:
                raise ValueError("is required")
            return None
        if self.choices and text not in self.choices:
            raise ValueError(f"{text[:40]!r} is not one of the choices")
        return self.read(text)


def amount(name: str, label: str, unit: str, **more: Any) -> Field:
    """A field for a number in a unit such as "°C", "h" or "µF", which may be typed with another.

    Its value is in the unit without a prefix, as `parse_quantity` gives it: farads for "µF".
    """
    base = _BASE_UNITS.get(unit, unit)

    def read(text: str) -> float:
        return parse_quantity(f"{text} {unit}" if is_bare_number(text) else text, base)

    return Field(name, label, read, lambda value: say_amount(value, base), unit, **more)


def say_amount(value: float, unit: str) -> str:
    """A number in a unit of `parse_quantity`, in words: 0.00047 F is "470 µF"."""
    if unit in ("V", "A", "W", "F", "Hz", "ohm", "m"):
        words = wording.quantity(value, unit.replace("ohm", "Ω"))
        if math.isclose(parse_quantity(words, unit), value):
            return words
    return f"{value:.10g} {unit.replace('ohm', 'Ω')}"


@dataclass(frozen=True)
class Mistake:
    """Something to mend. `beside` is the name of its field, or of a part of the form."""

    beside: str
    place: str
    message: str


class Form:
    """A form's fields with the texts that stand in them.

    A form that is shown for the first time has not been `sent`: it says what it understands of
    the texts that it offers, and finds no fault with a field that is still blank.
    """

    def __init__(
        self, fields: Iterable[Field], texts: Mapping[str, str], *, sent: bool = True
    ) -> None:
        self.fields = {each.name: each for each in fields}
        self.texts = texts
        self.values: dict[str, Any] = {}
        """By name, of the fields that could be read."""
        self.understood: dict[str, str] = {}
        self.doubts: dict[str, str] = {}
        """The sentences that a tick would confirm, by what the tick sends for each."""
        self._mistakes: list[Mistake] = []
        self._in_doubt: set[str] = set()
        for each in self.fields.values():
            if sent or self.text(each.name).strip():
                self._read(each)

    def text(self, name: str) -> str:
        return self.texts.get(name, "")

    def is_any_set(self, names: Iterable[str]) -> bool:
        """Whether one of these fields holds a text, or a choice other than its first."""
        untouched = {name: ("", next(iter(self.fields[name].choices), "")) for name in names}
        return any(self.text(name).strip() not in texts for name, texts in untouched.items())

    @property
    def mistakes(self) -> list[Mistake]:
        """All its mistakes in the order of the fields, after those that belong to no field."""
        order = {name: number for number, name in enumerate(self.fields)}
        return sorted(self._mistakes, key=lambda each: order.get(each.beside, -1))

    def mistakes_beside(self, name: str) -> list[str]:
        return [each.message for each in self._mistakes if each.beside == name]

    def refuse(self, name: str, message: str, place: str = "") -> None:
        """Adds a mistake beside the field of this name, or for the `WHOLE_FORM`."""
        mistake = Mistake(name, place or self._place_of(name), message)
        if mistake not in self._mistakes:
            self._mistakes.append(mistake)

    def question(self, name: str, sentence: str, token: str) -> None:
        """Refuses a surprising value, unless the tick that was sent holds this one-line token.

        So a tick confirms only the doubts that were on the screen beside it.
        """
        place = self._place_of(name)
        self.doubts[token] = f"{place}: {sentence}" if place else sentence
        if token not in self.confirmed:
            self.refuse(name, sentence)
            self._in_doubt.add(name)

    def is_in_doubt(self, name: str) -> bool:
        """Whether this field is refused for a value that the user may confirm."""
        return name in self._in_doubt

    @property
    def confirmed(self) -> list[str]:
        """The tokens of the doubts that the user has ticked."""
        return self.text("confirmed").splitlines()

    def _place_of(self, name: str) -> str:
        field = self.fields.get(name)
        return (field.place or field.label) if field else ""

    def _read(self, field: Field) -> None:
        try:
            value = field.value_of(self.text(field.name))
        except ValueError as error:
            self.refuse(field.name, str(error))
            return
        self.values[field.name] = value
        words = field.say(value) if field.say and value is not None else ""
        if words and words != self.text(field.name).strip():
            self.understood[field.name] = words
