"""The first page, and the search. Neither grows with the campaigns that have ended."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from time import monotonic
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse, Response
from markupsafe import Markup

from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.control import catalog, jobs
from bench.store.control.jobs import Job
from bench.views import wording
from bench.views.campaign.view import CampaignView, StatusView
from bench.views.templating import part, render
from bench.web.common.panels import Panel, cache_of, kept, respond, with_kept_outcome
from bench.web.common.posts import lab_of
from bench.web.common.served_store import NoStoreYetError, ServedStore, Store
from bench.web.endpoints.health import troubles_of

router = APIRouter(include_in_schema=False)
_ENDED_CARDS = 4
_FOUND_A_PAGE = 100
_CARD_CLOCK_S = 20  # how often a card's temperature and "3 min ago" are renewed at least
_MOMENTS = ("next_characterization_at", "expected_end_at")


@router.get("/")
def overview(request: Request, store: Store) -> Response:
    panels = None
    with suppress(NoStoreYetError), store.read() as connection:
        panels = _panels(request, connection)
    panels = panels or {
        "headline": Panel.of(""),
        "overview": _without_campaigns(request, store),
    }
    return respond(request, "overview.html", panels)


def _without_campaigns(request: Request, store: ServedStore) -> Panel:
    lab = lab_of(request)
    if lab and lab.store_began_anew:
        return Panel.of(part("store_began_anew", str(store)))
    return Panel.of(part("nothing_yet", str(store)))


def _panels(request: Request, connection: Connection) -> dict[str, Panel] | None:
    """Make the headline and the cards. There are none while the store holds nothing."""
    views = [
        StatusView(connection, row) for row in catalog.current_statuses(connection, _ENDED_CARDS)
    ]
    job_of = {job.name: job for job in jobs.everywhere(connection)}
    ended = catalog.count_ended(connection)
    shown = {view.name for view in views}
    waiting = [job for name, job in job_of.items() if name not in shown]
    # A trip that a campaign shows is not told twice.
    alarms = {view.row.bench for view in views if view.tone == "alarm"}
    tripped = [each for each in catalog.tripped_benches(connection) if each.name not in alarms]
    if not (views or waiting or tripped or ended):
        return None
    views.sort(key=lambda view: wording.TONES.index(view.tone))
    tones = _count_tones(views, job_of.values())
    counts = Counter(view.state for view in views if not view.ended)
    counts += Counter(queued=len(waiting)) + ended
    failed = [view.name for view in views if _has_failed(request, view)]
    summary = (tones, len(tripped), counts, bool(troubles_of(request)), failed)
    cards = [_card(request, view, job_of.get(view.name)) for view in views]
    total = counts.total()
    stamp = ([card.tag for card in cards], waiting, tripped, total)
    cache = cache_of(request)
    return {
        "headline": cache.get("headline", summary, lambda: part("headline", *summary)),
        "overview": cache.get(
            "overview", stamp, lambda: part("overview", cards, waiting, tripped, total)
        ),
    }


def _count_tones(views: Iterable[StatusView], queued: Iterable[Job]) -> Counter[str]:
    """Count the campaigns by their urgency. One that waits for an operator needs attention."""
    tones = {view.name: view.tone for view in views}
    for job in queued:
        if job.state in ("held", "mounting") and tones.get(job.name) != "alarm":
            tones[job.name] = "attention"
    return Counter(tones.values())


def _card(request: Request, status: StatusView, job: Job | None) -> Panel:
    """Make a campaign's card. The campaign is read in full only when its status has changed."""

    def build() -> str:
        view = _in_full(request, status)
        stamp = (view.stamp, view.calendar_origin, view.outcome)
        chips = kept(request, view, "chips", stamp, lambda: part("unit_chips", view))
        return part("card", view, chips.html)

    return kept(request, status, "card", (_as_shown(status), job), build)


def _has_failed(request: Request, status: StatusView) -> bool:
    def judge() -> bool:
        outcome = _in_full(request, status).outcome
        return outcome is not None and outcome.verdict == "fail"

    return cache_of(request).value((status.row.uid, "has failed"), _as_shown(status), judge)


def _in_full(request: Request, status: StatusView) -> CampaignView:
    row = queries.find_campaign(status.connection, status.name)
    return with_kept_outcome(request, CampaignView(status.connection, row))


def _as_shown(status: StatusView) -> object:
    """Give the status no finer than a card shows it, lest each write of a runner make it anew."""
    row = status.row
    values = dict(vars(row))
    values |= {key: round(values[key], 1) for key in ("aging_h", "rest_h")}
    values |= {key: at.timestamp() // 60 for key in _MOMENTS if (at := values[key])}
    values |= {"revision": None, "heartbeat_at": None, "alive_at": status.just_heard}
    if not status.ended:  # each card at a second of its own
        values["clock"] = (monotonic() + 7 * row.id) // _CARD_CLOCK_S
    return status.state, values


@router.get("/campaigns")
def search(
    request: Request,
    store: Store,
    q: Annotated[str, Query(max_length=500)] = "",
    state: str = "",
    archived: bool = False,
    skip: Annotated[int, Query(ge=0)] = 0,
) -> Response:
    """List the campaigns that answer to the words `q`, a page at a time and the newest first."""
    lines: list[Markup] = []
    rows: list[StoredCampaign] = []
    queued: list[Job] = []
    hidden = 0
    with suppress(NoStoreYetError), store.read() as connection:
        found = catalog.search(connection, q, state, archived=True)[::-1]
        rows = [row for row in found if archived or not catalog.is_archived(row)]
        queued = catalog.search_queues(connection, q) if state in ("", "queued") else []
        views = (CampaignView(connection, row) for row in rows[skip : skip + _FOUND_A_PAGE])
        lines = [part("found_campaign", with_kept_outcome(request, view)) for view in views]
        hidden = len(found) - len(rows)
    page = {
        "query": {"q": q, "state": state, "archived": int(archived)},
        "states": catalog.STATES,
        "lines": lines,
        "queued": [] if skip else queued,
        "count": len(rows) + len(queued),
        "hidden": hidden,
        "more": skip + _FOUND_A_PAGE if len(rows) > skip + _FOUND_A_PAGE else None,
    }
    return HTMLResponse(render("campaigns.html", **page))
