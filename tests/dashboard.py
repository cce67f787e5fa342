"""What tests of the dashboard and the report share: a client, a real server, a page's text."""

import json
import re
import threading
from contextlib import contextmanager
from html.parser import HTMLParser

from fastapi.testclient import TestClient

from bench.web.app import create_app
from bench.web.common.security import Access
from bench.web.common.served_store import ServedStore
from bench.web.server import Dashboard
from tests.browsing import chromium, open_drawn, watched_page

__all__ = ["Html", "chromium", "client_of", "open_drawn", "served", "watched_page"]


def client_of(db, access=None, lab=None):
    """Calls the application in this process, without a socket."""
    app = create_app(ServedStore(db), access or Access())
    app.state.lab = lab
    return TestClient(app, base_url="http://localhost:8000", client=("127.0.0.1", 50000))


@contextmanager
def served(db, lab=None, names=()):
    dashboard = Dashboard(str(db), "127.0.0.1", 0, names, lab)
    thread = threading.Thread(target=dashboard.serve)
    thread.start()
    try:
        yield dashboard
    finally:
        dashboard.stop()
        thread.join()


class Html(HTMLParser):
    """A page's `text`, its `figures` by heading, and its `elements` as (tag, attributes)."""

    def __init__(self, source):
        super().__init__()
        self.elements, self.figures, self._words, self._raw = [], {}, [], False
        self.feed(source if isinstance(source, str) else source.raise_for_status().text)
        self.text = re.sub(r"\s+", " ", " ".join(self._words))
        assert "could not be made" not in self.text

    def values(self, attribute):
        return [each[attribute] for _, each in self.elements if attribute in each]

    def trace(self, heading, name):
        return next(each for each in self.figures[heading]["data"] if each.get("name") == name)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self._raw = tag in ("script", "style")

    def handle_endtag(self, tag):
        self._raw = False

    def handle_data(self, data):
        if not self._raw:
            self._words.append(data)
        elif self.elements[-1][1].get("type") == "application/json":
            self.figures[self.values("data-plot")[-1]] = json.loads(data)
