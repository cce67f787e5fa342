"""Dashboard pages of 15 units after 5,000 and 50,000 h, against the demo's (target: 2x at most)."""

from contextlib import ExitStack
from pathlib import Path

import httpx

from bench.web.panels import PanelCache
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
    "compare": "/compare",
}


class Visitor:
    def __init__(self, stack, db, campaign):
        self._db, self._campaign = db, campaign
        self._dashboard = stack.enter_context(served(db))
        client = httpx.Client(base_url=self._dashboard.url, trust_env=False, timeout=120)
        self._client = stack.enter_context(client)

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


def main():
    finish(*shipped("nasa-eos", "nasa-replay"), "demo.db")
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
