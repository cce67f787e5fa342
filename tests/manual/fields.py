"""Says in words what a key of a settings model means, what it takes, and what its default is."""

import ast
import inspect
import json
import textwrap
from datetime import date, time
from functools import cache
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from pydantic import BaseModel, SecretStr
from pydantic.fields import FieldInfo

from tests.manual.markdown import one_line

_PLAIN_TYPES = {
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    SecretStr: "text",
    Path: "path",
    date: "date",
    time: "time of day",
}
_KIND_BY_UNIT = {
    "V": "voltage",
    "A": "current",
    "W": "power",
    "F": "capacitance",
    "Hz": "frequency",
    "ohm": "resistance",
    "m": "length",
    "s": "duration",
    "h": "duration",
    "°C": "temperature",
    "K": "temperature difference",
    "%": "percentage",
}
_SYMBOLS = {"ohm": "Ω", "K": "°C"}
_PREFIXED_UNITS = ("V", "A", "W", "F", "Hz", "ohm", "m")
_PREFIXES = {"M": 1e6, "k": 1e3, "": 1.0, "m": 1e-3, "µ": 1e-6, "n": 1e-9}
_BOUND_WORDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def meaning(model, name):
    """The docstring under the field, in its own class or the nearest base. Empty if it has none."""
    for base in model.__mro__[: model.__mro__.index(BaseModel)]:
        if text := _field_docstrings(base).get(name):
            return one_line(text)
    return ""


@cache
def _field_docstrings(model):
    body = ast.parse(textwrap.dedent(inspect.getsource(model))).body[0].body
    return {
        field.target.id: below.value.value
        for field, below in pairwise(body)
        if isinstance(field, ast.AnnAssign)
        and isinstance(below, ast.Expr)
        and isinstance(below.value, ast.Constant)
    }


def takes(field):
    """Such as "voltage, above 0 V" or "list of texts"."""
    return _type_in_words(field.annotation, field.metadata)


def _type_in_words(annotation, constraints):
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin is Annotated:
        return _type_in_words(arguments[0], [*constraints, *_unpacked(arguments[1:])])
    if origin in (Union, UnionType):
        choices = (each for each in arguments if each is not NoneType)
        return " or ".join(dict.fromkeys(_type_in_words(each, constraints) for each in choices))
    if origin is Literal:
        return ", ".join(f"`{_as_toml(each)}`" for each in arguments)
    if origin in (tuple, list):
        return _list_in_words(arguments, constraints)
    if origin is dict:
        return f"table; each value: {_type_in_words(arguments[1], [])}"
    if issubclass(annotation, BaseModel):
        return "table"
    unit = _unit_among(constraints)
    kind = _KIND_BY_UNIT[unit] if unit else _PLAIN_TYPES[annotation]
    return ", ".join([kind, *_bounds(constraints, unit)])


def _list_in_words(item_types, constraints):
    if item_types[1:] not in ((), (...,)):
        size = f"list of {len(item_types)}"
    elif most := _constraint(constraints, "max_length"):
        size = f"list of up to {most}"
    else:
        size = "list"
    return f"{size}; each: {_type_in_words(item_types[0], [])}"


def _unpacked(metadata):
    for each in metadata:
        yield from each.metadata if isinstance(each, FieldInfo) else [each]


def _constraint(constraints, name):
    values = (getattr(each, name, None) for each in constraints)
    return next((value for value in values if value is not None), None)


def _unit_among(constraints):
    """A type such as `Volts` has a validator, to which its unit is bound as a keyword."""
    for each in constraints:
        keywords = getattr(getattr(each, "func", None), "keywords", {})
        if "unit" in keywords:
            return keywords["unit"]
    return None


def _bounds(constraints, unit):
    given = {name: _constraint(constraints, name) for name in _BOUND_WORDS}
    amounts = {name: _amount(bound, unit) for name, bound in given.items() if bound is not None}
    if amounts.keys() == {"ge", "le"}:
        return [f"{amounts['ge']} to {amounts['le']}"]
    return [f"{_BOUND_WORDS[name]} {amount}" for name, amount in amounts.items()]


def default(field):
    """As people write it. It is empty for a key that is simply absent unless it is given."""
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value in (None, "", (), [], {}) or isinstance(value, BaseModel):
        return ""
    unit = _unit_in(field.rebuild_annotation())
    if unit and isinstance(value, int | float):
        return _amount(value, unit)
    return f"`{_as_toml(value)}`"


def _unit_in(annotation):
    arguments = get_args(annotation)
    return _unit_among(arguments) or next(filter(None, map(_unit_in, arguments)), None)


def _as_toml(value):
    return json.dumps(value, ensure_ascii=False, default=str)


def _amount(number, unit):
    """With the prefix or the unit of time that makes it easiest to read."""
    if unit is None:
        return f"{number:.10g}"
    if unit == "s":
        return _duration(number)
    symbol = _SYMBOLS.get(unit, unit)
    if unit in _PREFIXED_UNITS:
        for prefix, size in _PREFIXES.items():
            if abs(number) >= size:
                return f"{number / size:.10g} {prefix}{symbol}"
    return f"{number:.10g} {symbol}"


def _duration(seconds):
    for symbol, size in (("h", 3600), ("min", 60)):
        if seconds >= size and seconds % size == 0:
            return f"{seconds / size:.10g} {symbol}"
    return f"{seconds:.10g} s"
