"""Dashboard pages, against a small store's (target: 2x at most).

With 15 units after 5,000 and 50,000 h; and the overview with 8 busy benches and 200 campaigns.
"""

from contextlib import ExitStack
from pathlib import Path
from statistics import fmean
from unittest.mock import patch

import httpx

from bench.store.campaigns import queries
from bench.store.campaigns.writes import update_campaign
from bench.store.control import jobs
from bench.store.control.benches import Notice, publish
from bench.store.copies.copying import copy_rows
from bench.store.db.database import open_database
from bench.web.common.panels import PanelCache
from tests.benchmarks.timing import once_s, report
from tests.dashboard import Html, served
from tests.long_campaign import long_campaign
from tests.stores import execute
from tests.support import finish, shipped

HOURS = (5000, 50_000)
REPEATS, TARGET = 15, 2.0
PAGES = {
    "overview": "/",
    "campaign": "/campaigns/{}",
    "unit": "/campaigns/{}/units/C1",
    "life statistics": "/campaigns/{}/life",
    "event log": "/campaigns/{}/events",
    "compare": "/compare?campaign={}",
}


def client_for(stack, dashboard):
    return stack.enter_context(httpx.Client(base_url=dashboard.url, trust_env=False, timeout=120))


class Visitor:
    def __init__(self, stack, db, campaign):
        self._db, self._campaign = db, campaign
        self._dashboard = stack.enter_context(served(db))
        self._client = client_for(stack, self._dashboard)

    def visit_s(self, page, first):
        """The page, which holds its plots' data, and the request for changes that follows it."""
        execute(self._db, "UPDATE campaigns SET alive_at = datetime('now')")
        path = page.format(self._campaign)
        shown = Html(self._client.get(path))
        held = zip(shown.values("data-panel"), shown.values("data-tag"), strict=True)
        have = ",".join(map(".".join, held))
        if first:
            self._dashboard.app.state.cache = PanelCache()

        def visit():
            self._client.get(path).raise_for_status()
            self._client.get(path, params={"have": have}).raise_for_status()

        return once_s(visit)


def crowd(db, benches, stored):
    """Copies of the demo, of which `benches` are running, each for a service's job."""
    site = "elsewhere:/lab"
    with (
        open_database("demo.db") as demo,
        open_database(db, create=True) as database,
        demo.read() as reading,
        database.write() as connection,
    ):
        model = queries.find_campaign(reading, "nasa-eos")
        for number in range(stored):
            copy_rows(reading, connection, model, name := f"campaign {number}")
            values = {"uid": name}
            if (bench := number - stored + benches) >= 0:
                values |= {"state": "running", "runner": "elsewhere:1:a", "bench": f"b{bench}"}
                jobs.add(connection, jobs.Job(name, site, f"b{bench}", "active"))
            update_campaign(connection, queries.find_campaign(connection, name).id, values)
        stems = (f"b{bench}" for bench in range(benches))
        publish(connection, site, [Notice(site, s, s, True, {}, {}, None, None) for s in stems])
    return db


def overview_of_many():
    """The mean of a visit a second, while each runner writes as on a real bench."""

    def second_s(db, client, second):
        changes = f"alive_at = datetime('now'), revision = {second}, aging_h = {second} / 3600.0"
        execute(db, f"UPDATE campaigns SET {changes} WHERE state = 'running'")
        with patch("bench.web.campaigns.overview.monotonic", lambda: second):
            return once_s(lambda: client.get("/").raise_for_status())

    with ExitStack() as stack:
        stores = [crowd("one.db", 1, 1), crowd("many.db", 8, 200)]
        clients = {db: client_for(stack, stack.enter_context(served(db))) for db in stores}
        turns = [[second_s(*each, second) for each in clients.items()] for second in range(161)]
    # Cards are renewed every 20 s. The best of each such second, so that load favours neither.
    best = [list(map(min, zip(*turns[1 + second :: 20], strict=True))) for second in range(20)]
    one_s, many_s = map(fmean, zip(*best, strict=True))
    figures = f"one {one_s * 1e3:.1f} ms; many {many_s * 1e3:.1f} ms, {many_s / one_s:.2f}x"
    report("overview, 8 running of 200", figures, many_s <= TARGET * one_s)


def main():
    finish(*shipped("nasa-eos", "nasa-replay"), "demo.db")
    overview_of_many()
    with ExitStack() as stack:
        visitors = [Visitor(stack, "demo.db", "nasa-eos")]
        visitors += [Visitor(stack, long_campaign(Path(), hours), "trial") for hours in HOURS]
        for first in (False, True):
            for name, page in PAGES.items():
                # In turns, and the best of each, so that other load favours none.
                turns = [[each.visit_s(page, first) for each in visitors] for _ in range(REPEATS)]
                demo_s, *long_s = map(min, zip(*turns, strict=True))
                figures = [f"demo {demo_s * 1e3:.1f} ms"] + [
                    f"{hours:,} h {each * 1e3:.1f} ms, {each / demo_s:.2f}x"
                    for hours, each in zip(HOURS, long_s, strict=True)
                ]
                work = f"{name}{', nothing cached' if first else ''}"
                report(work, "; ".join(figures), max(long_s) <= TARGET * demo_s)
