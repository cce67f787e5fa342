"""What people type for units and serial numbers, and that every mistake shows at once."""

from copy import deepcopy
from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.errors import InputError
from bench.settings import doubts, keys
from bench.settings.campaign import campaign_from
from bench.settings.mistakes import doubted, examine
from bench.settings.unit_ranges import as_text, in_short, names_in
from tests.stores import execute
from tests.support import CAMPAIGN, cli, column, write_bench, write_campaign

FIVE = ("C1", "C2", "C3", "C4", "C5")


def campaign_with(**changes):
    return campaign_from(CAMPAIGN | changes, Path("file"))


@pytest.mark.parametrize(
    "text",
    [
        *("5", "5 units", "5 pcs", "5pcs.", "5 Pieces", "5x", "n = 5", "5 capacitors"),
        *("C1-C5", "C1 – C5", "C1..C5", "C1 to C5", "C1-5", "C1-C3, C4; C5"),
        *("C1 C2 C3 C4 C5", "C1\tC2\tC3\r\nC4\nC5\n"),
    ],
)
def test_a_count_a_range_or_a_list_gives_its_units(text):
    assert campaign_with(units=text).units == FIVE


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Cap 1, Cap 2", ("Cap 1", "Cap 2")),
        ("1-1, 1-2, 2-1", ("1-1", "1-2", "2-1")),
        ("A1-1, A1-2", ("A1-1", "A1-2")),
        ("7-9", ("7", "8", "9")),
        ("17, 4", ("17", "4")),
    ],
)
def test_names_that_only_look_like_more_stay_names(text, names):
    assert campaign_with(units=text).units == names


@pytest.mark.parametrize("text", ["5 Nichicon", "3 units, 2 controls", "0 pcs", "C5-C1", ""])
def test_what_could_mean_two_things_or_nothing_is_refused(text):
    with pytest.raises(InputError, match="file: units: "):
        campaign_with(units=text)


@settings(max_examples=150, derandomize=True)
@given(st.text("C19-, .;tox\n", max_size=14))
def test_any_text_gives_names_that_can_be_said_or_a_clear_error(text):
    try:
        names = names_in(text)
    except ValueError as error:
        assert "unit" in str(error) or "count" in str(error)
    else:
        assert all(name == name.strip() != "" for name in names)
        assert in_short(names).startswith(str(len(names)))


@settings(max_examples=150, derandomize=True)
@given(st.lists(st.text("C19-, ;x", min_size=1, max_size=6).filter(str.strip).map(str.strip)))
def test_any_stored_names_are_shown_as_a_text_that_means_just_them(names):
    assert names_in(as_text(names)) == names


def test_groups_and_controls_take_ranges_but_a_units_own_name_is_none():
    groups = [{"name": "A", "units": "1-2"}, {"name": "B", "units": "3-4"}]
    campaign = campaign_with(
        units=["1-2", "3-4", "K1", "K2"], groups=groups, controls={"units": "K1-K2"}
    )
    assert [group.units for group in campaign.groups] == [("1-2",), ("3-4",)]
    assert campaign.controls.units == ("K1", "K2")


@pytest.mark.parametrize(
    "text", ["017, , 019", "017\n\n019\n", "C1 = 017\nC3=019", "C1=017, C3=019"]
)
def test_serial_numbers_come_in_order_or_by_name(text):
    assert campaign_with(units=3, serial_numbers=text).serial_numbers == {"C1": "017", "C3": "019"}


@pytest.mark.parametrize(
    ("text", "words"),
    [("C1 = 1\nC1 = 2", "C1 is given twice"), ("1, 2, 3", "3 for 2"), ("C1 = 1\n2", "no unit")],
)
def test_no_serial_number_is_dropped_in_silence(text, words):
    with pytest.raises(InputError, match=f"serial_numbers: .*{words}"):
        campaign_with(serial_numbers=text)


def test_two_units_of_one_lot_with_one_serial_number_are_questioned():
    def doubted_keys(**changes):
        return [each.key for each in doubts.unconfirmed(campaign_with(**changes))]

    lots = [{"name": lot, "lot": lot, "units": [unit]} for lot, unit in (("a", "C1"), ("b", "C2"))]
    assert doubted_keys(serial_numbers="7, 7") == ["serial_numbers"]
    assert doubted_keys(serial_numbers="7, 7", groups=lots) == []
    assert doubted_keys(serial_numbers="none, none") == []


def test_a_range_in_brackets_is_questioned_when_new_and_goes_on_when_stored(tmp_path):
    def run(*flags, **changes):
        file = write_campaign(tmp_path, units=["C1-C5"], **changes)
        return cli("run", file, "--bench", write_bench(tmp_path), "--speed", "max", *flags)

    assert 'leave out the brackets: units = "C1-C5"' in run().err
    assert run(confirmed=["units"]).code == 0
    # As an earlier release stored it, with nothing confirmed.
    execute("capbench.db", "UPDATE campaigns SET settings = json_remove(settings, '$.confirmed')")
    assert run("--amend", description="amended").code == 0
    assert column("capbench.db", "SELECT name FROM units") == ["C1-C5"]


def test_check_begins_with_the_units_the_part_and_the_stress(tmp_path):
    file = write_campaign(tmp_path, units="4 units")
    lines = cli("check", file, "--bench", write_bench(tmp_path)).out.splitlines()
    assert lines[0] == "Units   4 units: C1 to C4"
    assert lines[1] == "Part    2200 µF, rated 10 V"
    assert lines[2].startswith("Stress  6 h of 0 to 12 V")


def test_a_bare_reference_of_many_farads_is_questioned(tmp_path):
    files = write_campaign(tmp_path), "--bench", write_bench(tmp_path)
    assert '"470 uF"' in cli("check", *files, "--reference", "470").err


RIGHT = CAMPAIGN | {
    "units": 4,
    "phases": [
        {"kind": "electrical", "duration_h": 6, "high_v": 12},
        {"kind": "dc", "duration_h": 6, "voltage_v": 9, "temperature_c": 85, "humidity_pct": 85},
    ],
    "acceptance": {"tan_delta": "2 x limit", "initial": {"tan_delta": 0.2}},
    "end_of_life": {},
    "report": {},
}
SLIPS = {
    "name": "",
    "units": "A, A",
    "part.capacitance_f": 470,
    "part.rated_voltage_v": "ten",
    "phases[1].duration_h": "soon",
    "phases[1].high_v": None,
    "phases[2].voltage_v": None,
    "phases[2].temperature_c": "hot",
    "schedule.every_h": -1,
    "acceptance.initial.tan_delta": "low",
    "acceptance.frequency_hz": 50,
    "end_of_life.capacitance_loss_pct": 0.2,
    "report.received_on": "2999-01-01",
    "colour": "red",
}


def blamed(*slips):
    table = deepcopy(RIGHT)
    for key in slips:
        *path, last = keys.location_of(key)
        holder = table
        for step in path:
            holder = holder[step]
        holder[last] = SLIPS[key]
    _, problems = examine(table, lambda campaign: doubted(doubts.unconfirmed(campaign)))
    return sorted(problem.culprit for problem in problems)


def test_any_slips_are_all_found_at_once_and_nothing_else_is_blamed():
    for slips in (*combinations(SLIPS, 1), *combinations(SLIPS, 2), tuple(SLIPS)):
        assert blamed(*slips) == sorted(slips)
