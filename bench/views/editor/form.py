"""The form, derived from the settings models, so that a new key gets its field by itself.

Only a field that was changed touches the draft. What the form cannot show is never lost.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bench.settings import bare_numbers, unit_ranges
from bench.settings.campaign import Campaign
from bench.settings.keys import key_of, parent_of
from bench.settings.secrecy import Location
from bench.views.editor import words
from bench.views.editor.fields import field_for
from bench.views.editor.kinds import foreign_to
from bench.views.editor.values import Table, number_or_text, with_unit
from bench.views.forms import Field

Widget = Literal["text", "choice", "tick", "list", "lines", "pairs"]

_DAYS_IN_A_WORD = re.compile("weekdays|daily", re.IGNORECASE)
_PROSE = ("report.deviations",)
_ANSWERED_BY_A_TICK = ("confirmed",)


@dataclass
class Setting:
    """One key of the draft, and how its value is typed."""

    at: Location
    widget: Widget
    text: str
    numeric: bool = False
    placeholder: str = ""
    choices: tuple[str, ...] = ()
    is_given: bool = False

    @property
    def key(self) -> str:
        return key_of(self.at)

    def as_field(self, texts: Mapping[str, str]) -> Field:
        """Its field in a form that holds these texts."""
        widgets = {"list": "text", "pairs": "lines"}
        return field_for(
            self.key,
            texts,
            widget=widgets.get(self.widget, self.widget),
            placeholder=self.placeholder,
            choices={each: words.CHOICES.get(each, each) or "Choose…" for each in self.choices},
        )

    def value_of(self, text: str) -> object:
        """What the draft holds for a typed text. None for a key that is to be left out."""
        read = number_or_text if self.numeric else str
        if not (text := text.strip()):
            return None
        if self.widget == "tick":
            return text == "yes"
        if self.widget in ("text", "choice"):
            return read(bare_numbers.from_form(self.key, text))
        if self._is_read_by_the_settings(text):
            return int(text) if self.key == "units" and re.fullmatch("[0-9]{1,9}", text) else text
        pieces = text.split("," if self.widget == "list" else "\n")
        return [read(item) for each in pieces if (item := each.strip())]

    def _is_read_by_the_settings(self, text: str) -> bool:
        """Whether a file may hold this very text in place of the list or the table."""
        if self.key == "schedule.calendar.days":
            return _DAYS_IN_A_WORD.fullmatch(text) is not None
        return self.widget == "pairs" or (self.widget == "list" and self.at[-1] == "units")


@dataclass
class Section:
    """A table, or with `repeats` a list of tables."""

    at: Location
    repeats: bool = False
    fields: list[Setting] = field(default_factory=list)
    sections: list["Section"] = field(default_factory=list)
    unshown: list[str] = field(default_factory=list)

    @property
    def key(self) -> str:
        return key_of(self.at)

    def walk(self) -> Iterator["Section"]:
        yield self
        for section in self.sections:
            yield from section.walk()

    def all_fields(self) -> list[Setting]:
        return [each for section in self.walk() for each in section.fields]


def form_of(table: Table) -> Section:
    """Lay a draft's settings out in sections, with a field for every key that it may have."""
    return _section(Campaign, table, ())


def fill_in(table: Table, posted: Mapping[str, str]) -> list[str]:
    """Changes the draft by what was typed into the form made from it, and says in which keys."""
    changed = [
        (each, text)
        for each in form_of(table).all_fields()
        if (text := posted.get(each.key, each.text).replace("\r\n", "\n")) != each.text
    ]
    for each, text in changed:
        _put(table, each.at, each.value_of(text))
    return [each.key for each, _ in changed]


def add_item(table: Table, key: str) -> None:
    """Add an empty table to the list of this key, such as `phases`."""
    for section in form_of(table).walk():
        if section.repeats and section.key == key:
            items = _get(table, section.at)
            _put(table, section.at, [*(items if isinstance(items, list) else ()), {}])


def remove_item(table: Table, key: str) -> None:
    """Take out the table of this key, such as `phases[2]`."""
    for section in form_of(table).walk():
        if section.key == key and section.at and isinstance(number := section.at[-1], int):
            items = _get(table, section.at[:-1])
            _put(table, section.at[:-1], items[:number] + items[number + 1 :] or None)


def beside(form: Section, key: str) -> str:
    """The key of the field or the section where this key's problem is shown; "" for none."""
    known = {each.key for each in form.all_fields()} | {each.key for each in form.walk()}
    while key not in known:
        key = parent_of(key)
    return key


def _section(model: type[BaseModel], given: object, at: Location) -> Section:
    table = given if isinstance(given, dict) else {}
    section = Section(at)
    foreign = foreign_to(table.get("kind")) if "kind" in model.model_fields else []
    hidden = [name for name in foreign if name not in table]
    for name in sorted(model.model_fields, key=_rank):
        info = model.model_fields[name]
        value = table.get(name)
        place = (*at, name)
        if inner := _inner_section(_bare(info.annotation), value, place):
            section.sections.append(inner)
            continue
        setting = None if name in _ANSWERED_BY_A_TICK else _setting(info, value, place)
        if setting is None:
            if name in table:
                section.unshown.append(name)
        elif name not in hidden:
            setting.is_given = name in table
            section.fields.append(setting)
    section.unshown += [name for name in table if name not in model.model_fields]
    return section


def _inner_section(kind: Any, value: object, at: Location) -> Section | None:
    """Make the section of a table or a list of tables. Any other key has none."""
    if _is_table(kind):
        return _section(kind, value, at)
    if get_origin(kind) is tuple and _is_table(item := _bare(get_args(kind)[0])):
        items = value if isinstance(value, list) else []
        inner = [_section(item, each, (*at, index)) for index, each in enumerate(items)]
        return Section(at, repeats=True, sections=inner)
    return None


def _setting(info: FieldInfo, value: Any, at: Location) -> Setting | None:
    """Choose the field for one key. A value that no field can show gives None."""
    kind = _bare(info.annotation)
    if get_origin(kind) is dict and isinstance(value, str):
        return Setting(at, "pairs", value)
    if not _can_be_typed(value):
        return None
    default = None
    if not info.is_required():
        default = with_unit(str(at[-1]), info.get_default(call_default_factory=True))
    chosen = default if value is None else value
    if kind is bool and isinstance(chosen, bool):
        return Setting(at, "tick", "yes" if chosen else "no")
    if get_origin(kind) is Literal:
        choices = [*map(str, get_args(kind)), _text(chosen)]
        if default is None and (value is None or not info.is_required()):
            choices.insert(0, "")
        return Setting(at, "choice", _text(chosen), choices=tuple(dict.fromkeys(choices)))
    return _typed_setting(kind, value, default, at)


def _can_be_typed(value: Any) -> bool:
    """Whether it is one line of text, or a list or a table of such."""
    items = list(value.values()) if isinstance(value, dict) else value
    if not isinstance(items, list):
        items = [items]
    return all(not isinstance(item, dict | list) and _text(item).isprintable() for item in items)


def _typed_setting(kind: Any, value: Any, default: object, at: Location) -> Setting:
    name = str(at[-1])
    widget: Widget = "text"
    if get_origin(kind) is tuple:
        has_commas = isinstance(value, list) and any("," in str(item) for item in value)
        widget = "lines" if key_of(at) in _PROSE or has_commas else "list"
        kind = _bare(get_args(kind)[0])
    elif get_origin(kind) is dict:
        widget = "pairs"
        kind = _bare(get_args(kind)[1])
    text = _text(value, "\n" if widget in ("lines", "pairs") else ", ")
    if name == "units" and widget == "list" and isinstance(value, list):
        text = unit_ranges.as_text([str(item) for item in value])
    placeholder = "2027-03-31" if kind is date else _text(default)
    return Setting(at, widget, bare_numbers.for_form(name, text), kind in (int, float), placeholder)


def _text(value: object, between: str = ", ") -> str:
    if isinstance(value, dict):
        return between.join(f"{key} = {item}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return between.join(map(str, value))
    return "" if value is None else str(value)


def _bare(annotation: Any) -> Any:
    """Give a type without its validators, and without `| None`."""
    if get_origin(annotation) in (Annotated, Union, UnionType):
        return _bare(next(each for each in get_args(annotation) if each is not NoneType))
    return annotation


def _is_table(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _rank(name: str) -> int:
    order = (*words.FIRST, *words.MAIN_TABLES)
    return order.index(name) if name in order else len(order)


def _get(table: Any, at: Location) -> Any:
    with suppress(KeyError, IndexError, TypeError):
        for step in at:
            table = table[step]
        return table
    return None


def _put(holder: Any, at: Location, value: object) -> None:
    """Set the key at this place. None takes it out, and with it a table that it leaves empty."""
    step = at[0]
    if len(at) > 1:
        shape = list if isinstance(at[1], int) else dict
        inner = _get(holder, (step,))
        if not isinstance(inner, shape):
            inner = shape()
        _put(inner, at[1:], value)
        value = inner if inner or isinstance(step, int) else None
    if value is None:
        holder.pop(step, None)
    else:
        holder[step] = value
