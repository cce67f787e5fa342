"""Excluding readings, choosing a baseline and reinstating a unit, by the pages' own buttons."""

import json

from tests.dashboard import Html, client_of
from tests.support import advance, column, simulated_engine, write_bench, write_campaign

C6 = "/campaigns/nasa-eos/units/C6"


def press(client, path, **wanted):
    """The one button on the page whose request holds `wanted`."""
    buttons = [has for _, has in Html(client.get(path)).elements if "data-key" in has]
    bodies = [(has, json.loads(has.get("data-body", "{}"))) for has in buttons]
    [(has, body)] = [(has, body) for has, body in bodies if body.items() >= wanted.items()]
    client.post(has["data-post"], json=body | {has["data-key"]: "<b>lead"}).raise_for_status()
    return Html(client.get(path))


def test_a_reading_is_excluded_with_its_reason_and_brought_back(demo):
    before = Html(demo.get(C6))
    page = press(demo, C6, decision="exclude", characterization=10)
    assert (
        "excluded C6 at 194.0 h <b>lead Undo" in page.text and "Health end of life" not in page.text
    )
    assert 194 not in page.trace("ESR", "Measured")["x"]
    page = press(demo, C6, undo=True)
    assert "Set by an operator" not in page.text and "Health end of life" in page.text
    assert page.figures["ESR"] == before.figures["ESR"]


def test_a_whole_characterization_is_excluded_and_a_baseline_chosen(demo):
    home = "/campaigns/nasa-eos"
    assert "excluded 6 units at 47.0 h" in press(demo, home, characterization=2).text
    assert 47 in press(demo, home, undo=True).trace("Capacitance loss", "C1")["x"]
    page = press(demo, C6, decision="baseline", characterization=1)
    assert page.trace("Capacitance loss and forecast", "Measured")["y"][1] == 0
    assert "Baseline: nasa-eos from the API at 127.0.0.1" in Html(demo.get("/benches")).text


def test_a_retired_unit_is_put_back_in_service(tmp_path):
    files = write_campaign(tmp_path), write_bench(tmp_path)
    with simulated_engine(*files, "live.db") as engine, client_of("live.db") as client:
        client.post("/api/campaigns/trial/commands", json={"command": "retire", "argument": "C2"})
        advance(engine, lambda: engine.journal.progress.removed)
        page = press(client, "/campaigns/trial/units/C2", decision="reinstate")
    assert "Retire this unit" in page.text
    assert column("live.db", "SELECT status FROM units") == ["active", "active"]
