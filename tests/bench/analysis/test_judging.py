"""Which readings fail a unit."""

from random import Random

import pytest

from bench.analysis.records.judging import BENCH, STRAY, UNCONFIRMED, as_read, doubt_of, judge
from bench.quantities.readings import Reading
from bench.settings.study import Study
from tests.readings import changes

LIMITS = Study(name="trial").life_limits()


def lot(*units):
    """Each unit's readings: a loss, (loss, ESR rise), "open", or either of the first in a list."""
    readings = []
    for number, taken in enumerate(zip(*units, strict=True)):
        for place, value in enumerate(taken, 1):
            head = (f"C{place}", number, 10.0 * number, 0.0, None)
            if value == "open":
                detail = {"problems": ["it looks open"], "defect": "open"}
                readings.append(Reading(*head, "not_capacitor", detail=detail))
                continue
            quality, value = ("doubtful", value[0]) if isinstance(value, list) else ("good", value)
            loss, rise = value if isinstance(value, tuple) else (value, 0)
            values = changes(loss, rise)
            readings.append(Reading(*head, quality, values=values, detail={"problems": []}))
    return readings


def judged(readings, ended=False, verified=(), reinstated=None):
    found = judge(readings, LIMITS, ended=ended, verified=verified, reinstated=reinstated or {})
    failures = {unit: own[0].aging_h for unit, own in found.failures.items() if own}
    return failures, [doubt for each in found.readings if (doubt := doubt_of(each))]


@pytest.mark.parametrize(
    ("losses", "failed_h", "doubts"),
    [
        ([0, 10, 17, 21], 30, []),
        ([0, 10, 17, 20.5, 19.8], 30, []),
        ([0, 2, 25], None, [UNCONFIRMED]),
        ([0, 2, 25, 26], 20, []),
        ([0, 2, 25, 3], None, [STRAY]),
        ([0, 16, 21, 16.5, 20.1], 40, [STRAY]),
        ([0, 17, [25], [26], [27]], None, []),
        ([0, 2, "open"], 20, []),
    ],
)
def test_a_failure_needs_a_good_reading_that_the_next_does_not_deny(losses, failed_h, doubts):
    failures, found = judged(lot(losses))
    assert (failures.get("C1"), found) == (failed_h, doubts)


def test_a_jump_counts_when_no_reading_will_follow():
    assert judged(lot([0, 2, 25]), ended=True) == ({"C1": 20}, [])
    swapped = lot([0, 4, 22], [0, 18, 5])
    assert judged(swapped, ended=True) == ({}, [UNCONFIRMED])


@pytest.mark.parametrize("bad", ["open", (1, 140)])
def test_most_units_together_fail_only_once_a_person_has_checked_the_bench(bad):
    readings = lot([0, 1, 1], [0, bad, bad], [0, bad, bad])
    assert judged(readings, ended=True) == ({}, [BENCH] * 4)
    assert judged(readings, ended=True, verified={2}) == ({"C2": 20, "C3": 20}, [BENCH] * 2)
    assert judged(readings, verified=None)[0] == {"C2": 10, "C3": 10}


def test_a_reinstated_unit_can_break_again():
    assert judged(lot([0, "open", 1, "open"]), reinstated={"C1": 1})[0] == {"C1": 30}


@pytest.mark.parametrize("seed", range(50))
def test_every_mark_comes_off_again(seed):
    chance = Random(seed)
    values = [0, 3, 18, 22, 40, (2, 150), [25], "open"]
    readings = lot(*([chance.choice(values) for _ in range(6)] for _ in range(3)))
    found = judge(readings, LIMITS, ended=False, verified={3}, reinstated={"C2": 2})
    assert [as_read(each) for each in found.readings] == readings
