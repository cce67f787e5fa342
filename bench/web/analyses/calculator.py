"""The calculator page: a part's life in use, and a failure rate from a test. It needs no store."""

from collections.abc import Callable, Mapping

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from bench.errors import InputError
from bench.life.findings import Findings
from bench.views.analyses import calculator
from bench.views.forms import WHOLE_FORM, Form
from bench.views.templating import render
from bench.web.common.posts import is_review

router = APIRouter(include_in_schema=False)

_EXAMPLE = {"rated_life_h": "2000", "rated_temperature_c": "105", "temperature_c": "65"}
_RATE_EXAMPLE = {
    "test_units": "30",
    "test_duration_h": "2000",
    "test_failures": "0",
    "test_temperature_c": "105",
    "temperature_c": "65",
}


@router.get("/calculator")
def life_in_use(request: Request) -> HTMLResponse:
    """Show a part's life by the six-factor model. A first visit shows an example."""
    form = calculator.life_form(request.query_params or _EXAMPLE)
    return _page(form, calculator.life_in, calculator.LIFE_GROUPS, has_profile=True)


@router.get("/calculator/rate")
def failure_rate(request: Request) -> HTMLResponse:
    """Show the failure rate that a test gives for a lower temperature."""
    form = calculator.rate_form(request.query_params or _RATE_EXAMPLE)
    return _page(form, calculator.rate_in, {"Test and use": list(form.fields)}, has_profile=False)


def _page(
    form: Form,
    answer: Callable[[Form], Findings],
    groups: Mapping[str, list[str]],
    *,
    has_profile: bool,
) -> HTMLResponse:
    findings = None
    if not (form.mistakes or is_review(form.texts)):
        try:
            findings = answer(form)
        except InputError as error:
            form.refuse(WHOLE_FORM, str(error))
    profile = calculator.PROFILE if has_profile else None
    page = render("calculator.html", form=form, findings=findings, groups=groups, profile=profile)
    return HTMLResponse(page)
