"""A service's dashboard with no supervisor, and a way to fill in its forms as a browser would."""

from contextlib import closing, contextmanager
from html.parser import HTMLParser

from bench.service.lab import Lab
from tests.dashboard import Html, client_of
from tests.support import BENCH, write_campaign, write_toml

SECRET = "hush-hush"


def write_benches(folder, **benches):
    (folder / "benches").mkdir(parents=True, exist_ok=True)
    for stem, changes in (benches or {"rig": {}}).items():
        write_toml(folder / "benches" / f"{stem}.toml", BENCH | {"name": stem} | changes)


@contextmanager
def lab_client(folder, **benches):
    write_benches(folder, **benches)
    with closing(Lab(folder)) as lab:
        lab.prepare()
        with client_of(lab.db, lab=lab) as client:
            yield client


def campaign_text(folder, **changes):
    return write_campaign(folder, **changes).read_text(encoding="utf-8")


class Form(HTMLParser):
    """A page's `fields` as a browser would post them, and its `problems` by the field's key."""

    def __init__(self, client, response):
        super().__init__()
        self.client, self.response, self.fields, self.problems = client, response, {}, {}
        self.buttons, self._open, self._select = [], None, None
        self.text = Html(response.text).text
        self.feed(response.text)

    def press(self, button, typed=()):
        assert button in self.buttons and set(typed) <= {*self.fields, *self.ticks}
        posted = self.fields | dict(typed) | {"do": button}
        posted = {key: text.replace("\n", "\r\n") for key, text in posted.items()}
        return Form(self.client, self.client.post(self.action, data=posted))

    def handle_starttag(self, tag, attributes):
        has = dict(attributes)
        if tag == "form" and has.get("method") == "post":
            self.action, self.ticks = has.get("action", str(self.response.url)), []
        elif tag == "button" and has.get("name") == "do":
            self.buttons.append(has["value"])
        elif tag == "input" and "name" in has:
            if has.get("type") == "checkbox" and "checked" not in has:
                getattr(self, "ticks", []).append(has["name"])
            else:
                self.fields[has["name"]] = has.get("value", "")
        elif tag == "select":
            self._select = has["name"]
        elif tag == "option" and self._select:
            if "selected" in has or self._select not in self.fields:
                self.fields[self._select] = has["value"]
        elif tag == "textarea":
            self._open = self.fields, has["name"], tag
        elif has.get("class") == "problem":
            self._open = self.problems, has["data-renew"].removeprefix("problem "), tag

    def handle_endtag(self, tag):
        self._select = self._select if tag != "select" else None
        if self._open and self._open[2] == tag:
            self._open = None

    def handle_data(self, data):
        if self._open:
            into, key, _ = self._open
            into[key] = into[key] + data if key in into else data.removeprefix("\n")


def opened(client, path):
    return Form(client, client.get(path).raise_for_status())
