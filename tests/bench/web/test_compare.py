"""The Compare page."""

import shutil

import pytest

from tests.bench.web.made_lots import import_table
from tests.dashboard import Html, client_of
from tests.support import cli

LOTS = {"first": (5, 20, 0.7), "twin": (5, 20, 0.7), "leaky": (5, 26, 0.7), "dry": (6, 15, 0.7)}


@pytest.fixture(scope="module")
def _lots(tmp_path_factory):
    db = tmp_path_factory.mktemp("lots") / "lots.db"
    for seed, (name, rates) in enumerate(LOTS.items()):
        import_table(db, name, {"U": rates}, seed=seed)
    return db


@pytest.fixture
def db(_lots):
    return shutil.copy(_lots, "capbench.db")


def compared(db, *campaigns, **more):
    with client_of(db) as client:
        return Html(client.get("/compare", params={"campaign": campaigns, **more}))


def test_a_lot_whose_esr_alone_rises_faster_is_named_as_the_command_names_it(db):
    said = cli("life", "differ", "--campaign", "first", "--campaign", "leaky", "--json").json
    assert said["faster"] == "second" and said["wear"]["loss_pct"]["p_value"] > 0.05
    page = compared(db, "first", "leaky")
    sure = f"with 95 % confidence (p = {said['p_value']:.2g})"
    assert f"leaky ages faster than first, {sure}" in page.text
    means = [page.trace("ESR rise", name)["y"][-1] for name in ("first", "leaky")]
    assert means == pytest.approx(said["wear"]["esr_increase_pct"]["means"])


def test_lots_that_are_alike_or_that_wear_in_other_ways_get_no_ranking(db):
    assert "cannot tell which of first and twin ages faster" in compared(db, "first", "twin").text
    assert "each wears faster in some way" in compared(db, "first", "dry").text


def test_any_quantity_can_be_shown_and_tested_against_any_lot(db):
    page = compared(db, "first", "twin", "dry", quantity="mass_g", against="twin")
    assert list(page.figures) == ["Mass loss", "Mass loss at 1,000 h"]
    assert page.trace("Mass loss", "dry")["y"][-1] == pytest.approx(1.5, rel=0.06)
    assert "Against twin: first cannot be told apart" in page.text
    assert "the mean mass loss is" in page.text


def test_an_excluded_reading_is_marked_and_does_not_count(db):
    reading = ("--unit", "U-105-1", "--at-h", 400)
    assert cli("exclude", "first", *reading, "--why", "a loose clip").code == 0
    marks = compared(db, "first", "twin").trace("Capacitance loss", "Excluded")
    assert marks["x"] == [400] and marks["y"] == [pytest.approx(2, rel=0.2)]


def test_a_ninth_campaign_is_compared_and_too_many_are_named(db, monkeypatch):
    further = [f"lot-{number}" for number in range(5)]
    for name in further:
        import_table(db, name, {"U": LOTS["first"]}, units=2)
    assert compared(db, *LOTS, *further).trace("ESR rise", "lot-4")
    monkeypatch.setattr("bench.web.analyses.compare._MOST_LOTS", 3)
    assert "Only the first 3 lots are compared" in compared(db, *LOTS).text


def test_with_nothing_ticked_nothing_is_compared(db):
    assert "Nothing to compare" in compared(db).text
