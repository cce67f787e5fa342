"""A lab with a campaign of every kind, and a way to find every page of its dashboard."""

import random
import shutil
from collections import deque
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta
from itertools import product
from pathlib import Path
from unittest.mock import patch
from urllib.parse import urljoin, urlsplit

import httpx
from fastapi.routing import iter_route_contexts

from bench.resources import CONFIG
from bench.service import queueing
from bench.service.lab import Lab
from tests.bench.verdict.lots import LIMITS
from tests.bench.web.operating import opened, write_benches
from tests.dashboard import Html, served
from tests.support import DC, THERMAL, advance, cli, simulated_engine, write_bench, write_campaign

LEAKY, WORN = "leaky-lot", "worn-lot"
UPLOAD = "1" * 32
PART = {"capacitance_f": "2200 uF", "rated_voltage_v": 10, "maker": "Acme", "lot": "L-42"}
# Pages that no link leads to, and those that differ much from the first of their route.
FURTHER_PAGES = {
    "search": "/campaigns?q=125+%C2%B0C",
    "list": "/campaigns",
    "status-running": "/campaigns/running",
    "status-failed": f"/campaigns/{LEAKY}",
    "status-passed": f"/campaigns/{WORN}",
    "status-imported": "/campaigns/makers",
    "compare-makers": "/compare?campaign=makers",
    "status-queued": "/campaigns/next-up",
    "verdict-failed": f"/campaigns/{LEAKY}/verdict",
    "unit-failed": f"/campaigns/{LEAKY}/units/C2",
    "unit-excluded": "/campaigns/nasa-eos/units/C3",
    "report-failed": f"/campaigns/{LEAKY}/report",
    "enter-by-hand": f"/campaigns/{LEAKY}/enter",
    "new-beginnings": "/new",
    "enter-new": "/enter",
    "editor": "/new?example=endurance-105c",
    "editor-toml": "/new?toml=1",
    "tray": "/campaigns/by-tray/tray",
    "import-sheet": f"/import/{UPLOAD}",
    "import-history": "/import?campaign=makers",
    "life-tables": "/lives",
    "help-page": "/help/how-to/dashboard.html",
    "not-found": "/campaigns/none",
}


def succeed(*arguments):
    outcome = cli(*arguments)
    assert outcome.code == 0, outcome.err


def add_lots_read_by_hand(db):
    """One fails on leakage far from its end of life. The other passes, with a unit at its end."""
    folder = Path(db).parent
    aged = {
        LEAKY: {"C1": "2150,0.1,12", "C2": "2140,0.1,400", "C3": "2160,0.1,14"},
        WORN: {"C1": "1900,0.15,12", "C2": "2050,0.12,11", "C3": "2060,0.12,10"},
    }
    for name, temperature_c in ((LEAKY, 125), (WORN, 105)):
        settings = write_campaign(
            folder,
            name=name,
            units=3,
            part=PART,
            phases=[THERMAL | {"duration_h": 1000, "temperature_c": temperature_c}],
            schedule=None,
            acceptance=LIMITS,
            end_of_life={"capacitance_loss_pct": 10},
        )
        succeed("enter", settings, "--db", db)
        for unit, last in aged[name].items():
            for hours, values in ((0, "2200,0.09,30"), (500, "2170,0.1,15"), (1000, last)):
                capacitance, tan_delta, leakage = values.split(",")
                succeed(
                    *("enter", name, "--db", db, "--unit", unit, "--at-h", hours),
                    *("--capacitance", f"{capacitance}uF", "--tan-delta", tan_delta),
                    *("--leakage", f"{leakage}uA"),
                )
    succeed("exclude", LEAKY, "--unit", "C2", "--at-h", 500, "--why", "A loose clip", "--db", db)


def add_imported_makers(db):
    """The campaign `makers`, from one table: two makers' parts at two temperatures."""
    scatter = random.Random(1)
    lines = ["unit,maker,temperature_c,aging_h,capacitance_uf"]
    cases = product((("Acme", 1.0), ("Borel", 2.5)), ((105, 0.004), (125, 0.014)), range(3))
    for number, ((maker, haste), (temperature_c, pct_per_h), _) in enumerate(cases, 1):
        rate = haste * pct_per_h * scatter.gauss(1, 0.08)
        for hours in range(0, 1001, 200):
            capacitance_uf = 470 * (1 - (rate * hours + scatter.gauss(0, 0.05)) / 100)
            lines.append(f"U{number},{maker},{temperature_c},{hours},{capacitance_uf:.2f}")
    table = Path(db).parent / "makers.csv"
    table.write_text("\n".join(lines), encoding="utf-8")
    succeed("import", table, "--campaign", "makers", "--db", db)


def add_uploads(client, table):
    """A sheet that waits to be stored, with its layout saved; and a table of lives that is kept."""
    lives = CONFIG / "examples" / "simulated_lives.csv"
    for upload, file in ((UPLOAD, table), ("2" * 32, lives)):
        client.put(f"/import/{upload}/files/{file.name}", content=file.read_bytes())
    assert opened(client, f"/import/{'2' * 32}").press("store").response.status_code == 303
    succeed("layout", table, "--save", "makers' log", "--db", table.with_name("capbench.db"))


def add_study(client):
    """The study `which-maker`, of the campaign `makers`."""
    asked = {"name": "which-maker", "compare": "maker", "use:temperature_c": "55 °C"}
    form = asked | {"campaign:makers": "yes", "upload": "3" * 32, "do": "save"}
    assert client.post("/new-study", data=form, follow_redirects=False).status_code == 303


@contextmanager
def showcase(folder, demo_db):
    """Serve a lab in `folder`, and give its dashboard. `demo_db` holds the finished NASA run."""
    db = Path(shutil.copy(demo_db, folder / "capbench.db"))
    succeed("exclude", "nasa-eos", "--unit", "C3", "--at-h", 94, "--why", "A cold room", "--db", db)
    add_imported_makers(db)
    add_lots_read_by_hand(db)
    write_benches(folder, rig={}, spare={})
    shutil.copy(CONFIG / "benches" / "nasa-replay.toml", folder / "benches")
    with ExitStack() as stack:
        stack.enter_context(_running(folder, db))
        stack.enter_context(_at_its_tray(folder, db))
        # Their engines stand still, and must not pass for dead while the pages are looked at.
        stack.enter_context(patch("bench.store.db.runners.STALE_AFTER", timedelta(days=1)))
        lab = stack.enter_context(closing(Lab(folder)))
        lab.prepare()
        queueing.submit(lab, write_campaign(folder, name="next-up").read_text("utf-8"), "spare")
        dashboard = stack.enter_context(served(db, lab))
        with _client_of(dashboard) as client:
            add_uploads(client, folder / "makers.csv")
            add_study(client)
        yield dashboard


def _client_of(dashboard):
    return httpx.Client(base_url=dashboard.url, trust_env=False, timeout=120)


@contextmanager
def _running(folder, db):
    phase = {"kind": "combined", "duration_h": 240, "high_v": 12, "temperature_c": 60}
    plan = {"phases": [phase], "schedule": {"every_h": 3}, "capture": {"every_h": 3}}
    campaign = write_campaign(folder, name="running", units=3, sweep={"points": 21}, **plan)
    with simulated_engine(campaign, write_bench(folder), db) as engine:
        advance(engine, lambda: engine.journal.progress.aging_h > 13)
        yield


@contextmanager
def _at_its_tray(folder, db):
    wiring = {
        "daq": None,
        "switch": None,
        "chamber": None,
        "analyzer": {"driver": "simulated", "lcr_meter": True},
        "circuit": {"positions": 80, "resistance_ohm": 2200, "bleed_ohm": 1000},
    }
    spots = {"frequencies_hz": [120, 100e3], "amplitude_v": 0.3}
    campaign = write_campaign(folder, name="by-tray", units=3, phases=[DC], sweep=spots)
    with simulated_engine(campaign, write_bench(folder, name="tray", **wiring), db) as engine:
        advance(engine, lambda: engine.journal.progress.open_tray)
        yield


def page_routes(dashboard):
    """The routes that a browser may open. Those under /api are for programs."""
    return [
        route
        for route in iter_route_contexts(dashboard.app.routes)
        if "GET" in route.methods and not route.path.startswith(("/api/", "/static/"))
    ]


def every_page(dashboard):
    """Follow the links, and give a name and an address for one page of each route.

    So a new page that is linked from any other is found by itself.
    """
    routes = page_routes(dashboard)
    found = {}
    # The finished NASA campaign comes first, since it has the most to show.
    waiting = deque(["/campaigns/nasa-eos", "/", *FURTHER_PAGES.values()])
    with _client_of(dashboard) as client:
        while waiting:
            address = waiting.popleft()
            kind = _kind_of(address, routes)
            is_further = address in FURTHER_PAGES.values()
            if kind is None or (kind in found and not is_further):
                continue
            response = client.get(address, follow_redirects=True)
            if not is_further:
                found[kind] = address if _is_page(response.raise_for_status()) else None
            if _is_page(response):
                links = (urljoin(address, each) for each in Html(response.text).values("href"))
                waiting += (each for each in links if each not in FURTHER_PAGES.values())
    return {kind: address for kind, address in found.items() if address} | FURTHER_PAGES


def _is_page(response):
    return response.headers["content-type"].startswith("text/html")


def _kind_of(address, routes):
    parts = urlsplit(address)
    route = next((each for each in routes if each.path_regex.match(parts.path)), None)
    if route is None or parts.scheme:
        return None
    steps = (step.strip("{}") for step in route.path.split("/") if step)
    return "-".join(steps) or "first-page"


def open_any(page, dashboard, address, folder, edit_report=str):
    """Open a page and wait for its plots. A report is a download, and is opened as a file."""
    url = urljoin(dashboard.url, address)
    if urlsplit(address).path.endswith("/report"):
        file = folder / "report.html"
        with _client_of(dashboard) as client:
            text = client.get(url, follow_redirects=True).text
        file.write_text(edit_report(text), encoding="utf-8")
        url = file.as_uri()
    page.goto(url)
    if page.locator(".plot").count():
        page.wait_for_selector("body[data-drawn]")
