"""What passes, what fails, and what must stay undecided."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.analysis.verdicts.criteria import Judge, at_end
from bench.analysis.verdicts.datasheet import UnitRecord
from bench.quantities.baselines import with_changes
from bench.quantities.readings import Reading
from bench.settings.study import Study
from tests.readings import numbers

AT_START = numbers(capacitance_120hz_f=2200e-6, tan_delta_120hz=0.1)
GOOD = Reading("C1", 0, 0.0, 0.0, None, "good", 1, AT_START)


def judged(limits, start=GOOD, quality="good", detail=None, **at_the_end):
    study = Study(name="t", acceptance=limits)
    values = AT_START | numbers(**at_the_end)
    end = Reading("C1", 1, 1000.0, 0.0, None, quality, 1, values, detail or {})
    record = UnitRecord(study, with_changes([start, end]), chosen=None)
    [found] = Judge(study).final(record, record.readings[1:])
    return found


@pytest.mark.parametrize(
    ("allowed", "microfarads", "expected"),
    [
        (20, 1980, ("pass", -10, -20, 10)),
        (20, 1760, ("pass", -20, -20, 0)),
        (20, 1749, ("fail", -20.5, -20, -0.5)),
        (20, 2750, ("fail", 25, 20, -5)),
        ("+15/-30 %", 1650, ("pass", -25, -30, 5)),
    ],
)
def test_a_change_of_capacitance_counts_both_ways(allowed, microfarads, expected):
    found = judged({"capacitance_change_pct": allowed}, capacitance_120hz_f=microfarads / 1e6)
    assert (found.verdict, found.value, found.limit, found.margin) == expected


@pytest.mark.parametrize(
    ("microamps", "how", "expected"),
    [
        (100, {"resolution_a": 20e-6}, "pass"),
        (-5, {"resolution_a": 20e-6}, "pass"),
        (210, {"resolution_a": 20e-6}, "incomplete"),
        (230, {"resolution_a": 20e-6}, "incomplete"),
        (250, {"resolution_a": 20e-6}, "fail"),
        (-100, {"resolution_a": 300e-6}, "incomplete"),
        (-100, {"resolution_a": 20e-6}, "incomplete"),
        (100, {"at_least": True}, "incomplete"),
        (900, {"at_least": True}, "fail"),
        (100, {"problem": "the zero drifted"}, "incomplete"),
        (100, {"after_s": 300}, "incomplete"),
        (900, {"after_s": 300}, "fail"),
        (100, {"after_s": 60}, "pass"),
        (900, {"after_s": 60}, "incomplete"),
        (float("nan"), {}, "incomplete"),
    ],
)
def test_leakage_is_decided_only_where_the_bench_can_tell(microamps, how, expected):
    found = judged({"leakage_a": "220 uA"}, leakage_a=microamps / 1e6, detail={"leakage": how})
    assert found.verdict == expected
    assert bool(found.note) == (expected == "incomplete")


@given(st.floats(), st.sampled_from(["doubtful", "not_capacitor"]), st.booleans())
def test_a_doubt_at_either_end_decides_nothing(value, quality, at_start):
    start = replace(GOOD, quality=quality) if at_start else GOOD
    end = {"quality": "good" if at_start else quality}
    end |= {"capacitance_120hz_f": value, "tan_delta_120hz": value}
    for limits in ({"capacitance_change_pct": 20}, {"tan_delta": "2 x initial reading"}):
        assert judged(limits, start, **end).verdict == "incomplete"


@pytest.mark.parametrize(
    ("value", "expected"), [(0.18, "pass"), (0.19, "incomplete"), (0.21, "fail")]
)
def test_a_guard_band_leaves_a_close_value_undecided(value, expected):
    limits = {"tan_delta": "2 x initial reading", "guard_band_pct": 10}
    assert judged(limits, tan_delta_120hz=value).verdict == expected


def test_values_at_120_hz_do_not_stand_in_for_those_at_100_hz():
    assert judged({"tan_delta": 0.2, "frequency_hz": 100}).verdict == "incomplete"


def test_the_final_reading_follows_the_rest_and_is_not_a_later_one():
    ages = ((999, 0), (1000, 0), (1000, 16), (2000, 16))
    readings = [replace(GOOD, aging_h=aging_h, rest_h=rest_h) for aging_h, rest_h in ages]
    assert at_end(readings, 1000, 16) == [readings[2]]
    assert at_end(readings[:2], 1000, 16) == []
