"""The calculator page: a part's life in use, and a failure rate from a test. It needs no store."""

from collections.abc import Callable, Mapping
from typing import get_args

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from bench.errors import InputError
from bench.life.findings import Findings
from bench.life.in_service.estimate import (
    EstimateRequest,
    RateRequest,
    Step,
    Use,
    estimate_life,
    estimate_rate,
    filled,
)
from bench.views.templating import render

router = APIRouter(include_in_schema=False)
Values = Mapping[str, str]

_PROFILE_ROWS = range(1, 7)
_PROFILE = {"hours": "Hours", "temperature_c": "°C", "voltage_v": "V", "ripple_a": "A RMS"}
_EXAMPLE = {"rated_life_h": "2000", "rated_temperature_c": "105", "temperature_c": "65"}
_RATE_EXAMPLE = {
    "test_units": "30",
    "test_duration_h": "2000",
    "test_failures": "0",
    "test_temperature_c": "105",
    "temperature_c": "65",
}
_FIELDS = EstimateRequest.model_fields
_GROUPS = {
    "Datasheet": [name for name in _FIELDS if name.startswith("rated_")],
    "In use": list(Use.model_fields),
    "Service so far": ["served_h", "loss_pct", "esr_increase_pct"],
}
_GROUPS["Model"] = [name for name in _FIELDS if not any(name in g for g in _GROUPS.values())]


@router.get("/calculator")
def life_in_use(request: Request) -> HTMLResponse:
    return _page(
        request.query_params or _EXAMPLE,
        _life,
        fields=_FIELDS,
        groups=_GROUPS,
        choices={"rule": get_args(_FIELDS["rule"].annotation)},
        profile={"columns": _PROFILE, "rows": _PROFILE_ROWS},
    )


@router.get("/calculator/rate")
def failure_rate(request: Request) -> HTMLResponse:
    fields = RateRequest.model_fields
    return _page(
        request.query_params or _RATE_EXAMPLE,
        lambda values: estimate_rate(filled(RateRequest, {n: values.get(n) for n in fields})),
        fields=fields,
        groups={"Test and use": list(fields)},
        choices={},
        profile=None,
    )


def _life(values: Values) -> Findings:
    request = filled(EstimateRequest, {name: values.get(name) for name in _FIELDS})
    return estimate_life(request, [step for row in _PROFILE_ROWS if (step := _step(values, row))])


def _step(values: Values, row: int) -> Step | None:
    cells = {name: values.get(f"{name}.{row}") for name in _PROFILE}
    if not any(cells.values()):
        return None
    return filled(Step, cells, lambda name: f"Profile row {row}, {_PROFILE[name]}")


def _page(values: Values, answer: Callable[[Values], Findings], **form: object) -> HTMLResponse:
    values = {name: value.strip() for name, value in values.items()}
    findings, problems = None, []
    try:
        findings = answer(values)
    except InputError as error:
        problems = str(error).splitlines()
    # A folded group opens when it holds something.
    changed = [name for name, value in values.items() if value not in ("", _FIELDS["rule"].default)]
    form |= {"values": values, "changed": changed, "findings": findings, "problems": problems}
    return HTMLResponse(render("calculator.html", **form))
