"""Tables of lives as other tools and people write them."""

# A table is easier to read on one line.
# ruff: noqa: E501

import random
from collections import Counter

import numpy as np
import pytest

from bench.errors import InputError
from bench.files.options import ReadOptions
from bench.life.sources.facts import levels_of
from bench.life.tables.aging_units import picked_units
from bench.life.tables.files import file_sample
from tests.bench.files import makers as make
from tests.bench.files.makers import save

INF = np.inf
EXACT = {(240, 240): 1, (480, 480): 2, (960, INF): 2}
READ_OUT = {(0, 240): 1, (240, 480): 2, (960, INF): 7}


def sample(content, *stresses, **where):
    text = content.replace("|", "\n") + "\n" if isinstance(content, str) else content
    return file_sample(save(text), ReadOptions(), stresses, where)


def tally(found):
    counts = Counter()
    for lower, upper, count in zip(
        found.lives.lower, found.lives.upper, found.lives.count, strict=True
    ):
        counts[round(lower, 6), round(upper, 6)] += count
    return dict(counts)


def each(header, failed, survived):
    rows = [failed.format(t=t, u=f"C{n}") for n, t in enumerate((240, 480, 480))]
    return "|".join([header, *rows, *(survived.format(t=960, u=f"C{n}") for n in (3, 4))])


TABLES = {
    "results": (each("DUT,Hours to failure,Result", "{u},{t},FAIL", "{u},{t},OK"), EXACT),
    "modes as status": (each("id,hours,status", "{u},{t},short", "{u},{t},still running"), EXACT),
    "wordy": (each("id,hours,outcome", "{u},{t},Failed (ESR)", "{u},{t},did not fail"), EXACT),
    "ticks": (each("id,hours,failed", "{u},{t},x", "{u},{t},"), EXACT),
    "passed": (each("id,hours,passed", "{u},{t},no", "{u},{t},yes"), EXACT),
    "survivors in the mode": (each("id,hours,failure mode", "{u},{t},vent", "{u},{t},none"), EXACT),
    "survivors in a remark": (each("id,hours,notes", "{u},{t},", "{u},{t},survived"), EXACT),
    "more than": (each("Serial,Life (h)", "{u},{t}", "{u},> {t}"), EXACT),
    "one column": (each("Hours", "{t}", "{t}+"), EXACT),
    "typed units": ("life|240 h|20 days|480 h|960+ h|>40 d", EXACT),
    "sums below": (
        each("id,hours,failed", "{u},{t},1", "{u},{t},0") + "|Mean,624,|Max,960,",
        EXACT,
    ),
    "a remark between": ("hours,failed|240,1|oven door open|480,1|480,1|960,0|960,0", EXACT),
    "two lists": ("Failure times,Right censored|240,960|480,960|480,", EXACT),
    "two lists, typed": ("Failures,Suspensions|240 h,960 h|480 h,960 h|480 h,", EXACT),
    "two blocks": ("Failures|Hours,Qty|240,1|480,2||Suspensions|Hours,Qty|960,2", EXACT),
    "counts of both": ("Hours,Failures,Suspensions|240,1,0|480,2,0|960,0,2", EXACT),
    "stars for open ends": ("Start,End,Frequency|*,240,1|240,480,2|960,*,7", READ_OUT),
    "last inspected": (
        "Number in State,Last Inspected,State F or S,State End Time|1,0,F,240|2,240,F,480|7,480,S,960",
        READ_OUT,
    ),
    "ranges": ("Hours,Count|<240,1|240-480,2|>960,7", READ_OUT),
    "on test before": ("Hours,On test,Failed|0,10,0|240,10,1|480,9,2|960,7,0", READ_OUT),
    "on test after": ("Hours,On test,Failed|0,10,0|240,9,1|480,7,2|960,7,0", READ_OUT),
    "survivors": ("Readout (h),Failures,Survivors|240,1,9|480,2,7|960,0,7", READ_OUT),
    "a sample size": ("Hours,Sample size,Failures|240,10,1|480,10,2|960,10,0", READ_OUT),
    "cumulative": ("Hours,Qty,Cumulative failures|240,10,1|480,10,3|960,10,3", READ_OUT),
    "cumulative, untold": ("Hours,Failed,Remaining|240,1,9|480,3,7|960,3,7", READ_OUT),
    "some taken off": (
        "Hours,On test,Failed|240,10,1|480,6,2",
        {(0, 240): 1, (240, INF): 3, (240, 480): 2, (480, INF): 4},
    ),
    "inspections": (
        "unit,hours,status|A,0,ok|A,240,ok|A,480,failed|A,960,failed|B,0,ok|B,240,ok|B,480,ok",
        {(240, 480): 1, (480, INF): 1},
    ),
    "dates": (
        "unit,Started,Ended,status|A,2025-01-01,2025-01-11,F|B,2025-01-02,2025-02-11,S",
        {(240, 240): 1, (960, INF): 1},
    ),
    "a defect in an aging table": (
        "C (uF)|Unit,0 h,240 h,480 h|A,100,99,open|B,100,98,97",
        {(240, 480): 1, (480, INF): 1},
    ),
    "an aging table with a status": (
        "C (uF)|Unit,0 h,240 h,480 h,Status|A,100,99,70,Fail|B,100,98,97,Pass",
        {(240, 480): 1, (480, INF): 1},
    ),
}


@pytest.mark.parametrize("case", TABLES)
def test_layouts(case):
    content, expected = TABLES[case]
    assert tally(sample(content)) == expected


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Days", "Days"),
        ("Miles to failure", "miles"),
        ("Distance (km)", "km"),
        ("Life (days)", "days"),
    ],
)
def test_times_stay_in_their_unit(name, unit):
    found = sample(each(f"{name},State", "{t},F", "{t},S"))
    assert (tally(found), found.time_unit.casefold()) == (EXACT, unit.casefold())


def test_random_spellings_give_the_same_lives():
    headers = ("Time (h)", "hours", "TTF [hr]", "State End Time (h)", "Hours on test")
    marks = (
        "Status F S",
        "Result Fail Pass",
        "failed 1 0",
        "censored no yes",
        "Type Failure Suspension",
    )
    for seed in range(100):
        chance = random.Random(seed)
        name, failed, survived = chance.choice(marks).split()
        typed, beyond = chance.choice(("{}", "{} h", "{}.0")), chance.choice(("", "{}+", ">{}"))
        columns = {
            chance.choice(headers): [typed.format(t) for t in (240, 480, 480)]
            + [(beyond or typed).format(960)] * 2,
            "Unit": list("ABCDE"),
        } | ({} if beyond else {name: [failed] * 3 + [survived] * 2})
        names = chance.sample(list(columns), len(columns))
        rows = [names, *chance.sample(list(zip(*map(columns.get, names), strict=True)), 5)]
        lines = list(map(chance.choice(",;\t").join, rows))
        lines.insert(chance.randrange(7), chance.choice(("", "oven checked", "Lot 7")))
        assert tally(sample("|".join(lines))) == EXACT, lines


@pytest.mark.parametrize(
    "content",
    [
        "85 °C|hours,failed|900,1|1300,1||105 °C|hours,failed|200,1|330,1",
        "hours,failed|Temperature:,85|900,1|1300,1|Temperature:,105|200,1|330,1",
        lambda: make.workbook(
            **{"85C": [["hours"], [900], [1300]], "105C": [["hours"], [200], [330]]}
        ),
    ],
)
def test_a_block_or_a_sheet_for_each_temperature(content):
    content = content() if callable(content) else content
    assert sample(content, "temperature_c").stresses["temperature_c"].tolist() == [85, 85, 105, 105]
    assert "(85 °C and 105 °C) are pooled" in " ".join(sample(content).remarks)


AGED = "unit,lot,T (°C),hours,loss (%)|A,x,85,0,0|A,x,85.4,9,5|B,y,105,0,0|B,y,104.8,9,30"


def test_units_aged_at_different_stresses_are_not_pooled_in_silence():
    assert "different temperature (85.2 °C and 105 °C) are pooled" in " ".join(sample(AGED).remarks)
    assert "pooled" not in " ".join(sample(AGED, lot="x").remarks)
    assert [(each.column, each.is_confounded) for each in sample(AGED, "T").pooled] == [
        ("lot", True)
    ]
    one_oven = sample(AGED.replace("105", "85").replace("104", "84"))
    assert [each.column for each in one_oven.pooled] == ["lot"]


def test_a_stress_is_not_told_as_left_out():
    told = []
    picked_units(save(AGED.replace("|", "\n")), ReadOptions(tell=told.append), ["T"])
    assert told[0].columns["stress"] == ["T (°C)"]
    assert told[0].columns["lot"] == ["lot"]
    assert told[0].left_out == {}


def test_curves_come_with_their_stress(samples):
    path = samples / "degradation" / "connector_relaxation.csv"
    found = picked_units(path, ReadOptions(), ["temperature_c"])
    assert Counter(found.stresses["temperature_c"]) == {65: 6, 85: 6, 100: 6}
    assert levels_of(picked_units(path, ReadOptions()).facts, "temperature_c") == [65, 85, 100]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Hours,Failed|240,1|480,2|960,0", "none counts the units on test"),
        ("Hours,Tested,Failed|240,10,1|480,10,2|960,10,2", "all failures so far, or only the new"),
        ("Hours,On test,Failed|240,10,1|480,12,2", "do not add up"),
        ("hours,failed|240,1|960+,1", "line 3.*both as a failure and as a survivor"),
        ("hours,mode|240,short|960,-", "line 3.*Write `suspended`"),
        ("hours,failed,mode|240,1,short|960,1,suspended", "line 3.*but a survivor by 'mode'"),
        ("hours|240|inf", "line 3.*the time that it survived"),
        ("hours,failed|240,1|20 km,1", "line 3.*'km' is not one of its units"),
        ("hours,failed|240,1|480,1||days,state|20,F|30,S", "line 5.*other columns"),
    ],
)
def test_refusals(content, cause):
    with pytest.raises(InputError, match=cause):
        sample(content)
