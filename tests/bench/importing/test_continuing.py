"""Later rows go on from where the stored ones end, and the same data is never stored twice."""

import pytest

from tests.bench.files.makers import save
from tests.bench.importing.imports import DB, imported, losses, refused
from tests.stores import query

DATED = "Unit,Date,C (uF)\n"
JANUARY = "C1,2027-01-01,1000\nC1,2027-01-11,990\nC1,2027-01-21,980\n"
FEBRUARY = "C1,2027-02-01,970\nC1,2027-02-11,960\n"
WHOLE = [("C1", 0, 0), ("C1", 240, 1), ("C1", 480, 2), ("C1", 744, 3), ("C1", 984, 4)]
HOURS = "Unit,Hours,C (uF)\n"
STORED = "C1,0,1000\nC1,240,990\nC1,480,980\n"


def table(name, text):
    return save(text.encode(), name)


@pytest.mark.parametrize("later", [FEBRUARY, "C1,2027-01-21,980\n" + FEBRUARY, JANUARY + FEBRUARY])
@pytest.mark.parametrize("flags", [(), ("--replace",)])
def test_later_dates_count_from_the_unit_s_start(later, flags):
    imported(table("jan.csv", DATED + JANUARY))
    for _ in range(2):
        imported(table("feb.csv", DATED + later), *flags)
        assert losses() == WHOLE


def test_so_they_do_in_one_import_and_a_row_at_a_time():
    imported(table("feb.csv", DATED + FEBRUARY), table("jan.csv", DATED + JANUARY))
    assert losses() == WHOLE
    imported(table("today.csv", DATED + "C1,2027-02-21,950\n"))
    assert losses() == [*WHOLE, ("C1", 1224, 5)]


def test_dates_before_the_stored_start_are_refused():
    imported(table("feb.csv", DATED + FEBRUARY))
    said = refused(table("jan.csv", DATED + JANUARY), "--replace")
    assert "begin 744 h before its stored 0 h" in said


@pytest.mark.parametrize("later", [DATED + FEBRUARY, HOURS + "C1,0,970\nC1,240,960\n"])
def test_rows_that_only_seem_to_start_again_ask_for_their_age(later):
    imported(table("a.csv", HOURS + STORED))
    said = refused(table("b.csv", later))
    assert "--starts-at" in said
    assert "--replace" not in said
    imported("b.csv", "--starts-at", "31 days")
    assert losses() == WHOLE


def test_later_dates_never_replace_the_baseline_of_a_unit_that_had_hours():
    imported(table("a.csv", HOURS + STORED))
    assert "--starts-at" in refused(table("b.csv", DATED + FEBRUARY), "--replace")


def test_a_one_part_sheet_with_later_dates_is_recognized_or_asked_about():
    def alone(rows):
        return "Date,C (uF)\n" + rows.replace("C1,", "")

    imported(table("C1.csv", alone(JANUARY)))
    assert "after the last reading of 'C1'" in refused(table("feb.csv", alone(FEBRUARY)))
    imported(table("new.csv", alone(JANUARY.partition("\n")[2] + FEBRUARY)))
    assert losses() == WHOLE


def test_the_same_values_at_other_ages_or_under_other_names_are_questioned():
    imported(table("a.csv", HOURS + STORED))
    in_days = table("b.csv", HOURS + "C1,0,1000\nC1,10,990\nC1,20,980\n")
    assert "stored already, but at other ages: 240 h, where this has 10 h" in refused(in_days)
    renamed = table("c.csv", HOURS + STORED.replace("C1", "No. 1"))
    assert "has the values of the stored unit 'C1'" in refused(renamed)
    assert query(DB, "SELECT count(*) FROM readings") == [(3,)]
    imported(renamed, "--confirmed")
    assert query(DB, "SELECT count(*) FROM readings") == [(6,)]


def test_a_file_that_another_campaign_holds_is_named_as_such():
    assert "already" not in imported(table("a.csv", HOURS + STORED)).err
    again = imported(table("b.csv", HOURS + STORED), campaign="second")
    assert "b.csv: is in the campaign lot already" in again.err
