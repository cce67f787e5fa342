"""The calculator's two forms. Their fields and labels come from the requests that they fill in."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError

from bench.life.findings import Findings
from bench.life.in_service.estimate import (
    EstimateRequest,
    RateRequest,
    Step,
    Use,
    estimate_life,
    estimate_rate,
)
from bench.settings.bare_numbers import unit_of
from bench.views.forms import Field, Form, say_amount

_RATED_STRESSES = [
    name for name in Use.model_fields if f"rated_{name}" in EstimateRequest.model_fields
]
_UNIT_IN_TITLE = re.compile(r"(.*) \((.*)\)")


@dataclass(frozen=True)
class Profile:
    """The table of a mission profile: its columns' headings by their keys, and its rows."""

    columns: Mapping[str, str]
    rows: range

    @property
    def cells(self) -> list[str]:
        return [self.cell(name, row) for row in self.rows for name in self.columns]

    def cell(self, name: str, row: int) -> str:
        return f"{name}.{row}"


PROFILE = Profile(
    {"hours": "Hours", "temperature_c": "°C", "voltage_v": "V", "ripple_a": "A RMS"}, range(1, 7)
)


def _life_groups() -> dict[str, list[str]]:
    names = EstimateRequest.model_fields
    groups = {
        "Datasheet": [name for name in names if name.startswith("rated_")],
        "In use": list(Use.model_fields),
        "Service so far": ["served_h", "loss_pct", "esr_increase_pct"],
    }
    placed = {name for own in groups.values() for name in own}
    return groups | {"Model": [name for name in names if name not in placed]}


LIFE_GROUPS = _life_groups()


def life_form(texts: Mapping[str, str]) -> Form:
    """The form for a life in use, with every mistake in these texts."""
    fields = [_field(EstimateRequest, name) for own in LIFE_GROUPS.values() for name in own]
    for row in PROFILE.rows:
        is_used = any(texts.get(PROFILE.cell(name, row), "").strip() for name in PROFILE.columns)
        fields += (_profile_field(name, row, is_used) for name in PROFILE.columns)
    form = Form(fields, texts)
    _check_ratings(form)
    _say_what_blanks_mean(form)
    return form


def life_in(form: Form) -> Findings:
    """Estimate the life in use, from a `life_form` that has no mistakes."""
    steps = [Step(**cells) for row in PROFILE.rows if (cells := _row(form, row))]
    values = _given(form, EstimateRequest)
    for name in _RATED_STRESSES:
        # The model wants a temperature always, and a stress in every row or in none.
        if name == "temperature_c" or any(getattr(step, name) is not None for step in steps):
            values.setdefault(name, values[f"rated_{name}"])
    return estimate_life(EstimateRequest(**values), steps)


def rate_form(texts: Mapping[str, str]) -> Form:
    """The form for a failure rate, with every mistake in these texts."""
    form = Form([_field(RateRequest, name) for name in RateRequest.model_fields], texts)
    units = form.values.get("test_units")
    if units and (form.values.get("test_failures") or 0) > units:
        form.refuse("test_failures", f"cannot be more than the {units} units that were tested")
    return form


def rate_in(form: Form) -> Findings:
    """Estimate the failure rate, from a `rate_form` that has no mistakes."""
    return estimate_rate(RateRequest(**_given(form, RateRequest)))


def _given(form: Form, request: type[BaseModel]) -> dict[str, Any]:
    values = {name: form.values[name] for name in request.model_fields}
    return {name: value for name, value in values.items() if value is not None}


def _row(form: Form, row: int) -> dict[str, Any]:
    cells = {name: form.values[PROFILE.cell(name, row)] for name in PROFILE.columns}
    return {name: value for name, value in cells.items() if value is not None}


def _is_typed(form: Form, stress: str) -> bool:
    """Whether it is given under "In use", or in any row of the profile."""
    names = (stress, *(PROFILE.cell(stress, row) for row in PROFILE.rows))
    return any(form.text(name).strip() for name in names)


def _check_ratings(form: Form) -> None:
    for stress in _RATED_STRESSES:
        rating = f"rated_{stress}"
        is_lacking = not form.text(rating).strip() and not form.fields[rating].required
        if is_lacking and _is_typed(form, stress):
            form.refuse(rating, f"is needed, since “{form.fields[stress].label}” is given")
    if form.text("frequency_coefficient").strip() and not _is_typed(form, "ripple_a"):
        form.refuse("ripple_a", "is needed, since a coefficient for its frequency is given")


def _say_what_blanks_mean(form: Form) -> None:
    for stress in _RATED_STRESSES:
        rating = form.values.get(f"rated_{stress}")
        if rating is not None and not form.text(stress).strip():
            amount = _amount(stress, rating) or f"{rating:g} {form.fields[stress].unit}"
            form.understood[stress] = f"its rating, {amount}"


def _profile_field(name: str, row: int, is_used: bool) -> Field:
    field = _field(Step, name)
    return replace(
        field,
        name=PROFILE.cell(name, row),
        label=f"Row {row}, {PROFILE.columns[name]}",
        place=f"Profile row {row}, {PROFILE.columns[name]}",
        required=field.required and is_used,
    )


@cache
def _field(request: type[BaseModel], name: str) -> Field:
    """Make the field for one key of a request, which reads its text as the request would."""
    info = request.model_fields[name]
    title = info.title or name.capitalize()
    parted = _UNIT_IN_TITLE.fullmatch(title)
    label, unit = parted.groups() if parted else (title, "")
    is_choice = get_origin(info.annotation) is Literal
    has_default = not (is_choice or info.is_required() or info.default is None)
    checked_type: Any = Annotated[info.annotation, info]
    adapter = TypeAdapter(checked_type, config=request.model_config)
    return Field(
        name,
        label,
        read=lambda text: _validated(adapter, text),
        say=lambda value: _amount(name, value),
        unit=unit,
        placeholder=f"{info.default:g}" if has_default else "",
        required=info.is_required(),
        choices={each: each for each in get_args(info.annotation)} if is_choice else {},
    )


def _validated(adapter: TypeAdapter[Any], text: str) -> Any:
    """Read a text. A decimal comma is understood also where the request takes a plain number."""
    if re.fullmatch(r"[-+]?(0,\d+|\d+,\d{1,2})", text):
        text = text.replace(",", ".")
    try:
        return adapter.validate_python(text)
    except ValidationError as error:
        detail = error.errors()[0]
        if detail["type"] == "value_error":
            raise ValueError(str(detail["ctx"]["error"])) from None
        expected = detail["msg"].removeprefix("Input ").partition(",")[0]
        raise ValueError(f"{expected.replace('integer', 'whole number')}, not {text!r}") from None


def _amount(name: str, value: float) -> str:
    unit = unit_of("duration_h" if name == "hours" else name)
    return say_amount(value, unit.stored) if unit else ""
