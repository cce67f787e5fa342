"""What the pages say, in each state that a campaign or a store can be in."""

import shutil
import socket
import sys
from contextlib import contextmanager

import numpy as np
import plotly.graph_objects as go
import pytest

from bench.resources import CONFIG
from bench.views.campaign import plots
from bench.views.links import campaign_url, unit_url
from tests.dashboard import Html, client_of
from tests.stores import FORMULA, UNITS, execute
from tests.support import (
    IDEAL,
    THERMAL,
    advance,
    cli,
    column,
    finish,
    simulated_engine,
    write_bench,
    write_campaign,
)

TRIAL = "/campaigns/trial"


@contextmanager
def running(folder, until, campaign=None, **bench):
    files = write_campaign(folder, **campaign or {}), write_bench(folder, **bench)
    with simulated_engine(*files, "live.db") as engine, client_of("live.db") as client:
        advance(engine, lambda: until(engine.journal))
        yield engine, client


def order(client, command, argument=None):
    return client.post(f"/api{TRIAL}/commands", json={"command": command, "argument": argument})


def test_every_link_leads_somewhere_and_every_figure_is_valid_with_units_on_its_axes(client):
    seen, waiting, figures = set(), ["/"], {}
    while waiting:
        if (url := waiting.pop()) not in seen and url != "/help":  # which has its own tests
            seen.add(url)
            response = client.get(url).raise_for_status()
            if response.headers["content-type"].startswith("text/html") and "report" not in url:
                page = Html(response)
                figures |= page.figures
                links = page.values("href") + page.values("src")
                links = [to for each in links if (to := each.partition("#")[0])]
                waiting += [url.split("?")[0] + to if to[0] == "?" else to for to in links]
    assert [url for url in seen if not url.startswith("/")] == []
    assert {unit_url("trial", unit) for unit in UNITS} <= seen
    assert {"Charge and discharge", "Chamber", "Nyquist", "Bode", "Fit residuals"} <= set(figures)
    for figure in figures.values():
        go.Figure(figure["data"], figure["layout"], skip_invalid=False)
        axes = [axis for name, axis in figure["layout"].items() if name[1:5] == "axis"]
        titles = {axis["title"]["text"] for axis in axes} - {"tan δ"}  # which has no unit
        assert [title for title in titles if not title.endswith(")")] == []


def test_the_loss_plot_holds_the_stored_readings_the_limit_and_the_phases(client):
    page = Html(client.get(TRIAL))
    rows = client.get(f"/api{TRIAL}/readings?unit=C1").json()["items"]
    trace = page.trace("Capacitance loss", "C1")
    assert trace["x"] == [row["aging_h"] for row in rows]
    assert trace["y"] == pytest.approx([row["capacitance_loss_pct"] for row in rows], 1e-6)
    layout = page.figures["Capacitance loss"]["layout"]
    assert [phase["x0"] for phase in layout["shapes"]] == [3]
    assert [far["text"] for far in layout["annotations"]] == ["↑ limit 20 %"]


def test_a_limit_is_drawn_once_the_readings_near_it(demo):
    layout = Html(demo.get("/campaigns/nasa-eos")).figures["Capacitance loss"]["layout"]
    assert [limit["y0"] for limit in layout["shapes"]] == [20] and not layout["annotations"]


def test_the_estimates_between_sweeps_are_the_stored_ones(client):
    page = Html(client.get(TRIAL))
    rows = client.get(f"/api{TRIAL}/transients?unit=C1").json()["items"]
    drawn = page.trace("Capacitance between sweeps", "C1")["y"]
    assert drawn == pytest.approx([1e6 * row["capacitance_f"] for row in rows], 1e-6)
    assert "Leakage between sweeps" not in page.figures


def test_leakage_between_sweeps_is_shown_for_a_part_near_a_short(tmp_path):
    leaky = {"campaign": {"sweep": {"stop_hz": 50}}, "simulation": {"leakage_a": "30 mA"}}
    with running(tmp_path, lambda j: j.progress.captures == 2, **leaky) as (engine, client):
        drawn = Html(client.get(TRIAL)).trace("Leakage between sweeps", "C1")["y"]
        world = engine.station.rig.world
    assert drawn[-1] == pytest.approx(12e6 / (100 + 1 / world.capacitor(1).leak_siemens), rel=0.1)


def test_the_chamber_is_shown_with_its_set_point_or_else_its_age(tmp_path):
    hot = {"phases": [THERMAL]}
    with running(tmp_path, lambda j: j.progress.aging_h > 1, hot) as (engine, client):
        engine.journal.pulse()
        [last_c] = column("live.db", "SELECT temperature_c FROM climate ORDER BY id DESC LIMIT 1")
        assert f"Chamber {last_c:.1f} °C Set to 70 °C" in Html(client.get("/")).text
        execute("live.db", "UPDATE campaigns SET heartbeat_at = datetime(heartbeat_at, '+3 days')")
        assert "°C Logged 3 days ago" in Html(client.get(TRIAL)).text


def test_a_failed_unit_gets_a_cone_that_ends_at_its_published_life(demo):
    failed, working = (Html(demo.get(unit_url("nasa-eos", unit))) for unit in ("C6", "C1"))
    # The simulated analyzer's noise moves the crossing of NASA's table, at 184.24 h, a little.
    assert failed.trace("Remaining life over time", "True")["x"][1] == pytest.approx(184.24, abs=1)
    assert "True" not in [t["name"] for t in working.figures["Remaining life over time"]["data"]]
    assert working.trace("Capacitance loss and forecast", "Forecast")["x"][0] == 194
    assert "by these rules" in working.text


def test_the_fitted_circuit_lies_on_the_measured_spectrum(tmp_path):
    # A real part departs from the series circuit by a few percent, which would hide a wrong line.
    with running(tmp_path, lambda j: j.progress.aging_h, simulation=IDEAL) as (_, client):
        measured, fitted = Html(client.get(f"{TRIAL}/units/C1")).figures["Bode"]["data"][:2]
    assert (measured["mode"], fitted["mode"]) == ("markers", "lines")
    assert fitted["y"] == pytest.approx(measured["y"], rel=0.01)
    assert measured["y"][0] == pytest.approx(1 / (2 * np.pi * 2200e-6), rel=0.1)


def test_a_running_campaign_shows_what_comes_next_and_a_silent_one_is_never_well(tmp_path):
    with running(tmp_path, lambda journal: journal.progress.aging_h > 0.9) as (engine, client):
        engine.journal.pulse()
        text = Html(client.get("/")).text
        assert "All is well" in text and "Aging at 0 to 12 V" in text
        assert "Next characterization in 2 h" in text and "Expected end in 5 h" in text
        execute("live.db", "UPDATE campaigns SET alive_at = '2020-01-01 00:00:00'")
        for url in ("/", TRIAL, f"{TRIAL}/units/C1", f"{TRIAL}/life", f"{TRIAL}/events"):
            page = Html(client.get(url))
            assert page.values("data-state") == ["stale"]
            assert "may still be applying stress" in page.text
            assert "All is well" not in page.text and "Aging at" not in page.text
        assert "these switch nothing off" in Html(client.get(TRIAL)).text
        assert 'capbench_campaign_alarm{campaign="trial",bench="rig",simulated="true"} 1' in (
            client.get("/metrics").text
        )


def test_a_trip_is_shown_and_can_be_cleared(tmp_path):
    faults = {"faults": [{"kind": "over_voltage", "at_h": 1, "for_h": 1}]}
    with running(tmp_path, lambda j: j.progress.trip, simulation=faults) as (engine, client):
        assert "1 campaign needs attention" in Html(client.get("/")).text
        assert "clear" in Html(client.get(TRIAL)).values("data-command")
        assert "Safety trip" in Html(client.get(f"{TRIAL}/events?problems=1")).text
        engine.station.clock.sleep(7200)
        assert order(client, "clear").status_code == 202
        assert "Waiting for the runner: clear" in Html(client.get(TRIAL)).text
        advance(engine, lambda: engine.journal.display.state == "running")
        assert "clear" not in Html(client.get(TRIAL)).values("data-command")
        assert order(client, "clear").status_code == 409


def test_a_prompt_is_answered_once_and_a_late_click_cannot_answer_the_next(tmp_path):
    with running(tmp_path, lambda j: j.display.prompt, switch=None) as (engine, client):
        page = Html(client.get(TRIAL))
        [first] = page.values("data-argument")
        assert "C1" in first and "No reading yet" in page.text
        assert "No reading yet" in Html(client.get(f"{TRIAL}/units/C1")).text
        assert Html(client.get(f"{TRIAL}/life")).figures == {}
        assert order(client, "confirm", first).status_code == 202
        advance(engine, lambda: engine.journal.display.prompt not in (None, first))
        assert order(client, "confirm", first).status_code == 409


def test_only_changed_panels_are_sent_and_kept_ones_follow_the_store(tmp_path):
    def changes():
        have = ",".join(f"{name}.{tag}" for name, tag in tags.items())
        sent = client.get(TRIAL, params={"have": have}).json()
        tags.update({name: panel["tag"] for name, panel in sent.items()})
        return set(sent) - {"facts"}  # which holds a clock

    tags = {}
    with running(tmp_path, lambda journal: journal.progress.aging_h > 0.5) as (engine, client):
        assert {"units", "degradation", "waveforms", "events"} <= changes()
        assert changes() == set()
        advance(engine, lambda: engine.journal.progress.aging_h > 1.5)
        assert changes() == {"waveforms", "between"}
        advance(engine, lambda: engine.journal.progress.aging_h > 3.5)
        assert {"units", "degradation", "events"} <= changes()
        order(client, "retire", "C2")
        advance(engine, lambda: engine.journal.progress.removed)
        assert "units" in changes()


def test_a_page_that_is_being_read_does_not_hold_up_the_runner(tmp_path, monkeypatch):
    with running(tmp_path, lambda journal: journal.progress.aging_h > 1) as (engine, client):
        # The whole rest of the campaign is run from inside the page's transaction.
        monkeypatch.setattr(plots, "chamber", lambda _: advance(engine, lambda: engine.ended) or [])
        assert Html(client.get(TRIAL)).values("data-state") == ["running"]
        assert engine.ended and engine.journal.outage is None
        assert Html(client.get(TRIAL)).values("data-state") == ["finished"]


def test_one_broken_plot_leaves_the_rest_of_the_page(trial_db):
    execute(trial_db, "UPDATE captures SET block = x'00'")
    with client_of(trial_db) as client:
        text = client.get(TRIAL).raise_for_status().text
    assert text.count("could not be made") == 1 and 'data-plot="Capacitance loss"' in text


def test_the_event_log_pages_back_to_the_start(trial_db):
    copy = "SELECT campaign_id, at, aging_h, level, kind, message, detail FROM events"
    add = f"INSERT INTO events (campaign_id, at, aging_h, level, kind, message, detail) {copy}"
    execute(trial_db, *[add] * 5)
    shown, query = 0, [""]
    with client_of(trial_db) as client:
        while query:
            page = Html(client.get(f"{TRIAL}/events{query[0]}"))
            shown += len(page.values("datetime"))
            query = [link for link in page.values("href") if "before" in link]
    assert [shown] == column(trial_db, "SELECT count(*) FROM events") and shown > 200


def test_imported_data_is_shown_without_controls_and_can_be_compared(demo_db, demo):
    table = CONFIG / "data" / "nasa_eos.csv"
    assert cli("import", table, "--campaign", "table", "--db", demo_db).code == 0
    page = Html(demo.get("/campaigns/table"))
    assert page.values("data-state") == ["imported"] and not page.values("data-command")
    assert "simulated" not in page.text and "Charge and discharge" not in page.text
    assert "No spectrum is stored" in Html(demo.get("/campaigns/table/units/C6")).text
    compared = Html(demo.get("/compare?campaign=nasa-eos&campaign=table"))
    traces = [compared.trace("Capacitance loss", n) for n in ("nasa-eos (simulated)", "table")]
    assert traces[0]["x"] == traces[1]["x"]
    assert traces[0]["y"] == pytest.approx(traces[1]["y"], abs=0.5)


def test_life_is_fitted_across_temperatures_and_carried_to_the_one_asked_for(tmp_path):
    bench = write_bench(tmp_path, safety={"watch_every_s": 36000})
    # The units fail close together, so they are read often around that time.
    for heat_c, at_h in ((115, [160, 168, 173, 178, 190]), (135, [55, 58, 61, 63, 68])):
        changes = {
            "phases": [THERMAL | {"temperature_c": heat_c, "duration_h": at_h[-1]}],
            "schedule": {"at_h": at_h},
            "end_of_life": {"capacitance_loss_pct": 1},
            "thermal": {"settle_s": 0, "rest_s": 0},
        }
        finish(write_campaign(tmp_path, name=f"t{heat_c}", units=4, **changes), bench, "hot.db")
    with client_of("hot.db") as client:
        alone = Html(client.get("/campaigns/t115/life"))
        page = Html(client.get("/campaigns/t115/life?temperature_c=65&campaign=t135"))
    assert "t135" in alone.values("value") and "Across stress levels" not in alone.text
    assert "Across stress levels: t115 and t135" in page.text and "h at 65 °C" in page.text
    axis = page.figures["Life against temperature (simulated)"]["layout"]["xaxis"]
    assert axis["title"]["text"] == "Temperature (°C), 1/T scale"


@pytest.mark.parametrize("name", [FORMULA, "..", "a/units/b?c#d%2F \"'µ\\"])
def test_any_name_reaches_its_own_page_as_text(trial_db, name):
    execute(trial_db, "UPDATE campaigns SET name = '{}'".format(name.replace("'", "''")))
    with client_of(trial_db) as client:
        assert campaign_url(name) in Html(client.get("/")).values("href")
        assert f"{name} / {FORMULA}" in Html(client.get(unit_url(name, FORMULA))).text
        assert client.get(f"/api{campaign_url(name)}").json()["name"] == name


@pytest.mark.parametrize(
    "path",
    [
        *("/campaigns/trail", f"{TRIAL}/units/C9", "/campaigns/%00", "/compare?campaign=trail"),
        *("/static/..%2Fapp.py", "/x"),
    ],
)
def test_what_is_not_there_gets_a_page_that_says_so(client, path):
    response = client.get(path)
    assert response.status_code == 404 and "Not found" in Html(response.text).text


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot delete an open file")
def test_a_store_may_appear_and_be_replaced_while_it_is_served(tmp_path, trial_db, demo_db):
    db = tmp_path / "later.db"
    with client_of(db) as client:
        assert "No campaigns yet" in Html(client.get("/")).text
        assert "Nothing to compare" in Html(client.get("/compare")).text
        assert client.get("/api/campaigns").json() == {"items": [], "next": None}
        assert not db.exists()
        for source, name in ((trial_db, "trial"), (demo_db, "nasa-eos")):
            for old in tmp_path.glob("later.db*"):
                old.unlink()
            shutil.copy(source, db)
            assert campaign_url(name) in Html(client.get("/")).values("href")


def test_an_unreachable_server_is_an_error_page_without_its_password():
    pytest.importorskip("psycopg")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with client_of(f"postgresql://me:hush@127.0.0.1:{closed.getsockname()[1]}/lab") as client:
            for path in ("/", "/?have=", "/api/campaigns"):
                response = client.get(path)
                assert response.status_code == 503 and "hush" not in response.text
            assert "The store cannot be read" in client.get("/").text
            assert "capbench_store_up 0" in client.get("/metrics").raise_for_status().text


def test_a_unit_s_esr_is_drawn_in_ohms_with_its_own_limit(demo):
    page = Html(demo.get(unit_url("nasa-eos", "C1")))
    rows = demo.get("/api/campaigns/nasa-eos/readings?unit=C1").json()["items"]
    milliohms = [1e3 * row["esr_ohm"] for row in rows]
    assert page.trace("ESR", "Measured")["y"] == pytest.approx(milliohms, 1e-6)
    settings = demo.get("/api/campaigns/nasa-eos").json()["settings"]
    limit = milliohms[0] * (1 + settings["end_of_life"]["esr_increase_pct"] / 100)
    assert page.figures["ESR"]["layout"]["shapes"][0]["y0"] == pytest.approx(limit, 1e-4)


def test_a_command_shows_as_pending_until_the_runner_takes_it(tmp_path):
    with running(tmp_path, lambda journal: journal.progress.aging_h > 0.1) as (engine, client):
        assert "pending" not in Html(client.get("/")).text
        order(client, "pause")
        assert all("pause pending" in Html(client.get(url)).text for url in ("/", TRIAL))
        advance(engine, lambda: engine.journal.display.state == "paused")
        assert "pending" not in Html(client.get("/")).text


def test_the_live_trace_is_the_watch_s_last_look_and_only_while_the_stress_is_on(tmp_path):
    def after_a_pulse(hours):
        advance(engine, lambda: engine.journal.progress.aging_h > hours)
        look, engine.station.interruptions.pulsed_at = engine.station.watch.last_sample, 0.0
        engine.wake()
        return look, Html(client.get(TRIAL))

    rarely = {"capture": {"every_h": 100}}
    with running(tmp_path, lambda journal: True, rarely) as (engine, client):
        for hours in (0.5, 1.5):
            look, page = after_a_pulse(hours)
            assert f"Live: the watch's last sample, {look.at:%Y-%m-%d %H:%M:%S}" in page.text
            drawn = page.trace("Charge and discharge", "C2")["y"]
            assert drawn == pytest.approx(look.capture.positions[2].volts, abs=1e-3)
        assert column(
            "live.db", "SELECT count(*) FROM looks UNION SELECT count(*) FROM captures"
        ) == [1]
        order(client, "pause")
        advance(engine, lambda: engine.journal.display.state == "paused")
        text = Html(client.get(TRIAL)).text
        assert "Live:" not in text and "The newest capture, at 0.0 h" in text


def test_steady_voltage_is_shown_live_too(tmp_path):
    steady = {"phases": [{"kind": "dc", "duration_h": 6, "voltage_v": 9}]}
    with running(tmp_path, lambda j: j.progress.aging_h > 1, steady) as (engine, client):
        engine.station.interruptions.pulsed_at = 0.0
        engine.wake()
        page = Html(client.get(TRIAL))
    assert "Live:" in page.text
    assert np.mean(page.trace("Voltage", "C1")["y"]) == pytest.approx(9, rel=0.03)
