"""`capbench study` on simulated makers, whose true lives are known."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.bench.studies.makers import MAKERS, STEPPED, table
from tests.support import cli

AT_55 = "[use]\ntemperature_c = 55\n"
ALPHA = {"Alpha": MAKERS["Alpha"]}


def rows_of(makers=MAKERS, **design):
    """A table's rows, each as a list of its cells. The headings come first."""
    text = table(makers, np.random.default_rng(0), **design)
    return [line.split(",") for line in text.splitlines()]


def ask(rows, rest=AT_55):
    Path("lots.csv").write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    question = 'name = "q"\ntables = ["lots.csv"]\ncompare = "maker"\nconfidence_pct = 99\n'
    Path("q.toml").write_text(question + rest, encoding="utf-8")
    return cli("study", "q.toml", "--json")


def b10(group):
    return group["life"]["b_lives"]["B10"]


def holds(estimate, truth):
    return truth / 10 < estimate["low"] < truth < estimate["high"] < 10 * truth


def test_makers_are_ranked_in_service_each_by_its_first_limit():
    found = ask(rows_of()).json
    limits = [(group["name"], group["limited_by"]) for group in found["groups"]]
    assert limits == [("Alpha", "capacitance"), ("Gamma", "esr"), ("Beta", "capacitance")]
    assert all(holds(b10(each), MAKERS[each["name"]].b_life(10)) for each in found["groups"])
    assert found["test_rankings"][-1]["order"][0] == "Beta"
    assert found["ranking_differs"] and found["shared_constants"][0]["differs"]


def test_steps_of_stress_give_the_life_on_a_mission():
    steps = ((14, 45), (10, 70))
    mission = "".join(f"[[mission]]\nhours = {h}\ntemperature_c = {c}\n" for h, c in steps)
    [group] = ask(rows_of(ALPHA, ovens=STEPPED, units=12), mission).json["groups"]
    assert holds(b10(group), MAKERS["Alpha"].b_life(10, steps))


def test_a_group_that_was_tested_at_one_level_says_what_is_assumed():
    rows = [row for row in rows_of(ALPHA) if row[2] not in ("85", "125")]
    found = ask(rows).json
    assert found["groups"][0]["stresses"][0]["assumed"]
    assert any("activation energy of 0.7 eV" in each for each in found["warnings"])


@pytest.mark.parametrize("cells", [("short", ""), ("open", ""), ("0.0002", "9e9")])
@pytest.mark.parametrize("from_h", [200, 400])
def test_shorts_and_opens_end_life_and_do_not_bend_the_path(cells, from_h):
    rows = rows_of(ALPHA)
    for row in rows[1:]:
        if row[0] in ("Alpha9", "Alpha10", "Alpha11", "Alpha12") and float(row[3]) >= from_h:
            row[4:] = cells
    [group] = ask(rows).json["groups"]
    assert group["limited_by"] == "defect"
    assert group["limits"][-1]["failures"] == 4
    assert holds(group["limits"][0]["B10"], MAKERS["Alpha"].b_life(10))
    assert "poor_fit" not in group["warnings"]


def test_logged_temperatures_are_said_to_count_as_one_level():
    rows = rows_of(ALPHA)
    steady = ask(rows).json
    for number, row in enumerate(rows[1:]):
        row[2] = str(float(row[2]) + 0.5 * (number % 3 - 1))
    logged = ask(rows).json
    assert b10(logged["groups"][0]) == approx(b10(steady["groups"][0]))
    assert any("84.5 to 85.5 as 85 °C" in note for note in logged["notes"])
    assert not any("one level" in note for note in steady["notes"])


def test_rows_that_the_reader_leaves_out_are_named():
    rows = [*rows_of(ALPHA, units=2), ["Mean", "", "", "", "950", "41"]]
    notes = ask(rows).json["notes"]
    assert any(note.startswith("lots.csv: left out") and "Mean" in note for note in notes)


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("[use]\ntemperatur_c = 55\n", "Did you mean 'temperature_c'"),
        ('where = { maker = "Delta" }\n', "no unit is left with maker = Delta"),
        ("[laws.temperature_c]\nfit = false\n", "needs the constant"),
        ("[[mission]]\nhours = 1\ntemperature_c = 40\n[[mission]]\nhours = 1\n", "mission[2]"),
    ],
)
def test_a_wrong_question_is_refused(rest, cause):
    outcome = ask(rows_of(ALPHA, units=2), rest)
    assert outcome.code == 2 and cause in outcome.err
