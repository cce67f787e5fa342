"""How many units, for how long, show a reliability.

The test is passed if at most r of n units fail. With a Weibull shape β, a unit that has the
reliability R at the life L survives t hours of test with the chance R^((A·t / L)^β), where A is
the acceleration. The plan is the smallest that such a lot passes with a chance of 1 − confidence.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from scipy import special

from bench.errors import InputError
from bench.life.findings import Findings, Table, blaming, counted, number, percent
from bench.life.fits.analysis import Law
from prognostics import life

_MOST_UNITS = 10**9
_GOOD_LOT = 0.9  # the chance of passing that a plan's `needs_reliability` stands for


@dataclass(frozen=True)
class Plan:
    """A test that shows a reliability. One of `reliability`, `units` and `test_h` is left open.

    Without `units` or `test_h` the test lasts as long as the life, once accelerated.
    """

    reliability: float | None = None
    confidence: float = 0.9
    life_h: float | None = None
    units: int | None = None
    test_h: float | None = None
    failures: int = 0
    shape: float | None = None
    acceleration: float = 1.0


def assumed_factor(
    laws: Sequence[Law], test: Mapping[str, float], use: Mapping[str, float]
) -> float:
    """The acceleration from `test` to `use`, by laws whose constants are all given."""
    if sorted(law.column for law in laws) != sorted(use):
        raise InputError(
            "each column of --test and --at needs one --stress, and the other way round"
        )
    log_factor = 0.0
    for law in laws:
        if law.assumed is None or law.name == "ramp":
            raise InputError(
                f"--stress {law.column}: needs a steady law with its constant, as in "
                "temperature_c:arrhenius=0.7"
            )
        ends = [test[law.column], use[law.column]]
        with blaming("--stress"):
            tested, used = life.Stress(law.column, law.name, ends, law.assumed).covariate(ends)
        log_factor += law.assumed * (used - tested)
    if not abs(log_factor) < 200:
        raise InputError("the acceleration factor is out of range: check the inputs' units")
    return math.exp(log_factor)


def demonstrate(plan: Plan, notes: Sequence[str] = ()) -> Findings:
    """Find what the plan leaves open, also for tests that allow more failures."""
    if problem := _problem(plan):
        raise InputError(problem)
    solved = _solved(plan)
    if solved is None:
        raise InputError("no test of a possible size shows that: check the units of the inputs")
    more = [
        _solved(replace(plan, failures=failures))
        for failures in range(plan.failures, plan.failures + 4)
        if failures < (plan.units or _MOST_UNITS)
    ]
    options = [_figures(each) for each in more if each]
    said = list(notes)
    if plan.shape is not None:
        said.append(f"The Weibull shape of {plan.shape:g} is assumed, and taken as certain.")
    said.append(
        "Units must be a random sample of the lot. A lot that only just has this reliability "
        f"passes {percent(round(1 - plan.confidence, 9))} of the time."
    )
    data = _figures(solved) | {"options": options, "notes": said}
    return Findings(data, [_sentence(solved)], [_table(options)], said)


def _problem(plan: Plan) -> str | None:
    if plan.reliability is None and plan.units is None:
        return "give --reliability to find a test, or --units to find what a test shows"
    if None not in (plan.reliability, plan.units, plan.test_h):
        return "leave out one of --reliability, --units and --duration: it is the answer"
    if plan.units is not None and not 1 <= plan.units <= _MOST_UNITS:
        return f"--units must lie between 1 and {_MOST_UNITS:,}"
    if not 0 <= plan.failures < (plan.units or 10**6):
        return "--failures must be zero or more, and fewer than the units"
    if not 0 < plan.acceleration < math.inf:
        return "--acceleration must be above zero"
    if plan.shape is not None and not 0.05 <= plan.shape <= 1000:
        return "--shape must lie between 0.05 and 1000"
    traded = plan.test_h is not None or None not in (plan.reliability, plan.units)
    if plan.life_h is None and (traded or plan.acceleration != 1):
        return "give --life, the time in use for which the reliability is to hold"
    if traded and plan.shape is None and not math.isclose(_lives(plan), plan.test_h is not None):
        return (
            "to trade hours against units, give the Weibull --shape, from `life fit` of an earlier "
            "test. 1 is the cautious choice for a test longer than the life."
        )
    return None


def _lives(plan: Plan) -> float:
    """How many times the life the test stands for."""
    return plan.acceleration * plan.test_h / plan.life_h if plan.test_h and plan.life_h else 1.0


def _hazard(units: int, failures: int, passing: float) -> float:
    """−ln of the chance of surviving the test, for a lot that passes with that chance."""
    return -math.log1p(-special.betaincinv(failures + 1, units - failures, 1 - passing))


def _solved(plan: Plan) -> Plan | None:
    """The plan with its open figure filled in, or None if no test of a possible size will do."""
    risk = 1 - plan.confidence
    shape = plan.shape or 1.0
    try:
        if plan.reliability is not None and plan.units is not None:
            exposure = _hazard(plan.units, plan.failures, risk) / -math.log(plan.reliability)
            in_service_h = (plan.life_h or 0) * exposure ** (1 / shape)
            return replace(plan, test_h=in_service_h / plan.acceleration)
        exposure = _lives(plan) ** shape
        test_h = plan.test_h or (plan.life_h and plan.life_h / plan.acceleration)
        if plan.units is not None:
            shown = math.exp(-_hazard(plan.units, plan.failures, risk) / exposure)
            return replace(plan, reliability=shown, test_h=test_h)
        units = _fewest(plan.failures, risk, -math.log(plan.reliability or 0) * exposure)
        return replace(plan, units=units, test_h=test_h) if units else None
    except (OverflowError, ZeroDivisionError):
        return None


def _fewest(failures: int, risk: float, hazard: float) -> int | None:
    """The smallest number of units that shows this hazard."""
    sizes = range(failures + 1, _MOST_UNITS)
    at = bisect_left(sizes, True, key=lambda n: _hazard(n, failures, risk) <= hazard * (1 + 1e-12))
    return sizes[at] if at < len(sizes) else None


def _figures(plan: Plan) -> dict[str, Any]:
    assert plan.units is not None
    hazard = _hazard(plan.units, plan.failures, _GOOD_LOT) / _lives(plan) ** (plan.shape or 1.0)
    return asdict(plan) | {"needs_reliability": math.exp(-hazard)}


def _share(reliability: float) -> str:
    """A reliability in percent, rounded down, since a claim must not grow in print."""
    decimals = min(max(2 - math.floor(math.log10(max(100 - 100 * reliability, 1e-9))), 0), 10)
    return f"{math.floor(100 * reliability * 10**decimals + 1e-6) / 10**decimals:.12g}"


def _hours(test_h: float) -> str:
    """A test's length, rounded up to four digits."""
    step = 10.0 ** (math.floor(math.log10(test_h)) - 3)
    return number(math.ceil(test_h / step - 1e-6) * step)


def _sentence(plan: Plan) -> str:
    assert plan.units is not None and plan.reliability is not None
    length = f"{_hours(plan.test_h)} h" if plan.test_h else "the whole life"
    allowed = {0: "none fails", 1: "at most 1 fails"}.get(
        plan.failures, f"at most {plan.failures:,} fail"
    )
    at = f" at {number(plan.life_h, 6)} h in use" if plan.life_h else ""
    return (
        f"Test {counted(plan.units, 'unit')} for {length}. If "
        f"{allowed}, that shows {_share(plan.reliability)} % "
        f"reliability{at}, with {percent(plan.confidence)} confidence."
    )


def _table(options: Sequence[dict[str, Any]]) -> Table:
    rows = [
        [f"{each['failures']:,}", f"{each['units']:,}"]
        + [_hours(each["test_h"]) if each["test_h"] else "-"]
        + [_share(each[key]) for key in ("reliability", "needs_reliability")]
        for each in options
    ]
    headers = ("Failures allowed", "Units", "Test (h)", "Shows (%)", "Passes 9 in 10 if it has (%)")
    return Table("With more failures allowed", headers, rows)
