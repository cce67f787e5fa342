"""Whether the test will end in a verdict that stands: calibration, and the sweep's reach.

It goes by the two settings files and today's date.
"""

from collections.abc import Iterator
from datetime import date, datetime

from bench.preflight import reach
from bench.preflight.findings import Finding, Status
from bench.settings import calibration
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign


def judge(campaign: Campaign, bench: Bench, finish: datetime | None) -> Iterator[Finding]:
    """Judge a campaign that is expected to end at `finish`, or too late to say if that is None."""
    last_day = finish.astimezone().date() if finish else date.max
    yield from _calibration(campaign, bench, last_day)
    yield from reach.judge(campaign)
    if campaign.acceptance:
        after_h = campaign.acceptance.after_h or 0.0
        shortfall_h = after_h - campaign.planned_aging_h
        if shortfall_h > 0:
            message = f"`after_h` is {after_h:g} h, which the phases never reach"
            yield Finding(
                "acceptance", "plan", "failed", message, "acceptance.after_h", shortfall_h
            )


def _calibration(campaign: Campaign, bench: Bench, last_day: date) -> Iterator[Finding]:
    """Judge each instrument that has a calibration date."""
    today = datetime.now().astimezone().date()
    for name, dates in calibration.of_all(campaign, bench.for_the_record()):
        status: Status = "warning"
        if (due := dates.calibration_due) is None:
            continue
        if due < today:
            message = f"it lapsed on {due}. Have it calibrated, or the report will say so"
        elif due < last_day:
            message = f"it lapses on {due}, during the test. Have it calibrated first"
        else:
            status = "ok"
            message = f"valid until {due}"
        yield Finding("calibration", name, status, message)
