"""A page is a set of panels, and a browser is sent only those that it does not have yet.

`static/live.js` asks for the page again every second, and names the panels that it holds. A panel
is made anew only when its *stamp* changes: any value that differs whenever its content would.
"""

import hashlib
import logging
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from markupsafe import Markup
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response

from bench.errors import StoreUnavailableError
from bench.store import StatementError
from bench.views.campaign.outcome import LotOutcome
from bench.views.campaign.view import CampaignView, StatusView
from bench.views.templating import part, render
from bench.web.endpoints.health import troubles_of

log = logging.getLogger("capbench.web")
_FRAME = Markup('<div class="panel" data-panel="{}" data-tag="{}">{}</div>')
_MOST_CHARACTERS = 30_000_000
Result = TypeVar("Result")


@dataclass(frozen=True)
class Panel:
    """A piece of a page. Its `tag` is equal for equal HTML."""

    html: Markup
    tag: str

    @classmethod
    def of(cls, html: str) -> "Panel":
        html = Markup(html.strip())
        return cls(html, hashlib.sha256(html.encode()).hexdigest()[:12])


class PanelCache:
    """Keeps each panel until the `stamp` of what it was made from changes."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Hashable, tuple[object, Panel]] = OrderedDict()
        self._values: dict[Hashable, tuple[object, Any]] = {}
        self._lock = threading.Lock()

    def value(self, key: Hashable, stamp: object, work_out: Callable[[], Result]) -> Result:
        """Keep in the same way a small result that takes long, such as a campaign's verdict."""
        held = self._values.get(key)
        if held is None or held[0] != stamp:
            held = self._values[key] = (stamp, work_out())
        result: Result = held[1]
        return result

    def get(self, key: Hashable, stamp: object, build: Callable[[], str]) -> Panel:
        """Give the kept panel if its stamp is the same, and else build it and keep that."""
        with self._lock:
            if (held := self._kept.get(key)) and held[0] == stamp:
                self._kept.move_to_end(key)
                return held[1]
        panel = _built(build)
        with self._lock:
            self._kept[key] = (stamp, panel)
            self._kept.move_to_end(key)
            size = sum(len(each.html) for _, each in self._kept.values())
            while size > _MOST_CHARACTERS:
                _, (_, oldest) = self._kept.popitem(last=False)
                size -= len(oldest.html)
        return panel


def _built(build: Callable[[], str]) -> Panel:
    try:
        return Panel.of(build())
    except (StoreUnavailableError, StatementError):
        raise
    except Exception as error:  # one bad plot must not hide the alarms and the controls
        log.exception("a panel could not be made")
        return Panel.of(part("failure", f"{type(error).__name__}: {error}"))


def cache_of(request: Request) -> PanelCache:
    cache: PanelCache = request.app.state.cache
    return cache


def kept(
    request: Request, view: StatusView, key: object, stamp: object, build: Callable[[], str]
) -> Panel:
    """Give one of a campaign's panels, which is built only when its `stamp` has changed."""
    return cache_of(request).get((view.row.uid, key), stamp, build)


def with_kept_outcome(request: Request, view: CampaignView) -> CampaignView:
    """Give the view the verdict of an earlier request, unless it could have changed since."""
    if view.row.settings.get("acceptance"):
        # Any change to an earlier reading is logged, and may turn the verdict.
        stamp = (view.row.settings, view.row.state, view.analysed, view.newest.event)
        key = (view.row.uid, "outcome")
        view.outcome = cache_of(request).value(key, stamp, lambda: _judged(view))
    return view


def _judged(view: CampaignView) -> LotOutcome | None:
    try:
        return view.outcome
    except (StoreUnavailableError, StatementError):
        raise
    except Exception as error:  # as with a panel, it must not hide the alarms and the controls
        log.exception("a verdict could not be worked out")
        reason = f"The verdict could not be worked out. {type(error).__name__}: {error}"
        return LotOutcome("incomplete", reason, is_interim=False, units={})


def heading(view: CampaignView) -> dict[str, Panel]:
    """Give the panels that stand at the top of every page of a campaign."""
    return {name: Panel.of(part(name, view)) for name in ("badge", "notices")}


def respond(
    request: Request, template: str, panels: Mapping[str, Panel], **values: object
) -> Response:
    """Answer with the whole page, or with the panels that are not among the query's `have`.

    Every such page begins with what is wrong with the server's folder, store or disk.
    """
    panels = {**panels, "troubles": Panel.of(part("trouble_notices", troubles_of(request)))}
    if (have := request.query_params.get("have")) is None:
        framed = {name: _FRAME.format(name, each.tag, each.html) for name, each in panels.items()}
        return HTMLResponse(render(template, panels=framed, **values))
    held = set(have.split(","))
    lacking = {
        name: vars(each) for name, each in panels.items() if f"{name}.{each.tag}" not in held
    }
    return JSONResponse(lacking)
