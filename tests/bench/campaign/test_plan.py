from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.campaign import plan
from bench.campaign.progress import Progress, dump_progress, load_progress
from bench.settings.campaign import Campaign
from bench.settings.schedule import Calendar
from tests.support import CAMPAIGN, ELECTRICAL

NOW = datetime(2026, 3, 27, 12, tzinfo=UTC)
UNDER_WAY = Progress(characterizations=1, characterized_at=NOW)


def campaign(**changes):
    return Campaign.model_validate(CAMPAIGN | changes)


def walk(campaign):
    """The (aging, rest) hours of each characterization on a perfect bench."""
    progress, now, seen = Progress(), NOW, []
    for _ in range(10_000):
        match step := plan.next_step(campaign, progress, now):
            case plan.Age():
                counter = plan.counter_of(step.phase)
                hours = getattr(progress, counter) + step.seconds / 3600
                progress = replace(progress, **{counter: hours})
                now += timedelta(seconds=step.seconds)
            case plan.Characterize():
                seen.append((round(progress.aging_h, 5), round(progress.rest_h, 5)))
                progress = replace(
                    progress,
                    characterizations=len(seen),
                    characterized_aging_h=progress.aging_h,
                    characterized_rest_h=progress.rest_h,
                    characterized_at=now,
                )
            case plan.NextPhase():
                progress = replace(progress, phase=progress.phase + 1)
            case plan.Finish():
                return seen
    raise AssertionError("the plan does not end")


@given(
    tenths=st.lists(st.tuples(st.booleans(), st.integers(1, 200)), min_size=1, max_size=5),
    every=st.integers(1, 150),
)
def test_every_grid_point_and_phase_end_is_characterized_once(tenths, every):
    phases = [
        ({"kind": "rest"} if rest else ELECTRICAL) | {"duration_h": n / 10} for rest, n in tenths
    ]
    expected, clocks = [(0, 0)], [0, 0]
    for rest, n in tenths:
        for left in reversed(range(n)):
            clocks[rest] += 1
            if not left or clocks[rest] % every == 0:
                expected.append((clocks[0] / 10, clocks[1] / 10))
    assert walk(campaign(phases=phases, schedule={"every_h": every / 10})) == expected


def test_listed_hours_and_an_interval_apply_together():
    seen = walk(campaign(schedule={"every_h": 4, "at_h": [0, 1, 4, 2.5]}))
    assert [aging_h for aging_h, _ in seen] == [0, 1, 2.5, 4, 6]


def test_late_work_runs_once_and_says_how_late():
    long = campaign(phases=[ELECTRICAL | {"duration_h": 100}])
    assert plan.next_step(long, replace(UNDER_WAY, aging_h=10.0), NOW) == plan.Characterize(
        "interval", 7 * 3600
    )
    done = replace(UNDER_WAY, aging_h=10.0, characterized_aging_h=10.0)
    assert plan.next_step(long, done, NOW).seconds == 2 * 3600


@pytest.mark.parametrize(("rul_h", "wait_h"), [(None, 3), (100.0, 3), (4.0, 2), (0.1, 0.5)])
def test_characterization_comes_sooner_near_the_limit(rul_h, wait_h):
    near = campaign(schedule={"every_h": 3, "near_limit": {"shortest_h": 0.5}})
    step = plan.next_step(near, replace(UNDER_WAY, nearest_rul_h=rul_h), NOW)
    assert step.seconds == wait_h * 3600


@pytest.mark.parametrize("at", ["09:00", "02:30"])
def test_calendar_fires_once_a_day_across_daylight_saving(at):
    calendar = Calendar(days="daily", at=at, time_zone="Europe/Berlin")
    moment, days = datetime(2025, 12, 31, 12, tzinfo=UTC), []
    for _ in range(365):
        moment = calendar.next_after(moment)
        days.append(moment.astimezone(ZoneInfo("Europe/Berlin")))
    assert [day.timetuple().tm_yday for day in days] == list(range(1, 366))
    # Only 02:30 on the day that has no such time may differ.
    assert sum(f"{day:%H:%M}" != at for day in days) == (at == "02:30")


def test_weekday_calendar_skips_the_weekend():
    schedule = {"calendar": {"at": "09:00", "time_zone": "Europe/Berlin"}}
    seen = walk(campaign(phases=[ELECTRICAL | {"duration_h": 100}], schedule=schedule))
    # From Friday noon UTC; summer time begins on Sunday, so 09:00 is 07:00 UTC.
    assert [aging_h for aging_h, _ in seen] == [0, 67, 91, 100]


def test_progress_survives_storing():
    progress = replace(UNDER_WAY, pending=("C1",), aging_h=1 / 3, counting="aging_h")
    assert load_progress(dump_progress(progress)) == progress
