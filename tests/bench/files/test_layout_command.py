"""A layout is shown, corrected and kept once, and then serves every file with those headings."""

import shlex
from pathlib import Path

import pytest

from tests.bench.files.makers import save
from tests.bench.importing.imports import imported, losses, refused
from tests.support import cli

MARCH = "Unit,Hours (x1000),Zorp,C (uF)\nC1,0,1,100\nC1,0.25,1,95\nC1,0.5,2,90\n"
APRIL = "Lot 8\n\nunit,C (uF),Hours (x1000),Zorp\nD1,200,0,1\nD1,180,0.5,1\nD1,160,1,2\n"
ANSWERS = ("--answer", "Hours (x1000)=age in hours x1000", "--answer", "Zorp=ignored")


def test_the_flags_that_a_refusal_prints_can_be_pasted():
    lines = refused(save(MARCH, "march.csv")).splitlines()
    chosen = [line for line in lines if "1 stands for 1000:" in line or "does not matter" in line]
    flags = [word for line in chosen for word in shlex.split(line[line.index("--answer") :])]
    assert tuple(flags) == ANSWERS
    imported("march.csv", *flags)
    assert losses() == [("C1", 0, 0), ("C1", 250, 5), ("C1", 500, 10)]


@pytest.mark.parametrize(("keep", "name"), [("--save", "oven A"), ("--out", "oven.toml")])
def test_a_kept_layout_reads_the_next_file(keep, name):
    assert cli("layout", save(MARCH, "march.csv"), *ANSWERS, keep, name).code == 0
    imported(save(APRIL, "april.csv"), "--layout", name)
    assert losses() == [("D1", 0, 0), ("D1", 500, 10), ("D1", 1000, 20)]
    assert cli("layout", "march.csv", *ANSWERS, keep, name).code == 2
    other = save(MARCH.replace("(x1000)", "(x10)"), "other.csv")
    assert "has no table with the layout's headings" in refused(other, "--layout", name)


def test_a_layout_is_not_saved_while_a_question_is_open():
    shown = cli("layout", save(MARCH), "--save", "early")
    assert (shown.code, "age in hours ?" in shown.out) == (2, True)
    assert "there is no file 'early'" in refused("file.txt", "--layout", "early")


def test_the_written_file_can_be_corrected_by_hand():
    cli("layout", save(MARCH), "--out", "oven.toml")
    text = Path("oven.toml").read_text(encoding="utf-8")
    text = text.replace('"hours", settled = false', '"kh"')
    text = text.replace('"other", settled = false', '"ignored"')
    imported("file.txt", "--layout", save(text.encode("utf-8-sig"), "oven.toml"))
    assert losses()[-1] == ("C1", 500, 10)


def test_a_layout_need_say_only_what_the_guess_cannot():
    layout = (
        'marks = { "*" = "survived" }\n[[tables]]\nrows = [{ text = "Zorp", holds = "ignored" }]'
    )
    lives = save("Unit,Hours\nC1,300\nC2,420\nC3,510\nC4,600*\nZorp,3.5\n")
    fit = cli("life", "fit", lives, "--layout", save(layout, "lives.toml"), "--json").json
    assert (fit["units"], fit["failures"]) == (4, 3)


def test_the_json_is_a_layout_too():
    shown = cli("layout", save(MARCH), *ANSWERS, "--json")
    assert shown.json["questions"] == []
    imported("file.txt", "--layout", save(shown.out, "oven.json"))
    assert losses()[-1] == ("C1", 500, 10)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("kind = aging", "line 1"),
        ("tabels = []", "'tabels' is not one of"),
        ("tables = 3", "not in the form of a layout"),
        ("[[tables]]\ncolumns = [{ number = 2, factor = 'many' }]", "factor must be a number"),
    ],
)
def test_a_damaged_layout_is_refused(text, cause):
    message = refused(save(MARCH), "--layout", save(text, "oven.toml"))
    assert "oven.toml" in message
    assert cause in message
