"""The benches' pages and their buttons. Nothing here reads out or changes a bench file."""

from contextlib import suppress

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import Response

from bench.service import board, upkeep
from bench.store.control import actions
from bench.views.campaign.view import CampaignView
from bench.views.templating import part
from bench.web.common.addresses import PathName
from bench.web.common.panels import Panel, respond
from bench.web.common.posts import TheLab, done, lab_of
from bench.web.common.served_store import NoStoreYetError, Store

router = APIRouter(include_in_schema=False)
_LATEST_ACTIONS = 20


@router.get("/benches")
def every_bench(request: Request, store: Store) -> Response:
    benches = []
    latest = []
    with suppress(NoStoreYetError), store.read() as connection:
        benches = board.benches(connection)
        latest = actions.latest(connection, _LATEST_ACTIONS)
    panels = {
        "benches": Panel.of(part("bench_list", benches)),
        "actions": Panel.of(part("actions", latest)),
    }
    return respond(request, "benches.html", panels)


@router.get("/benches/{name}")
def one_bench(request: Request, store: Store, name: PathName, site: str | None = None) -> Response:
    """Show a bench, by its file's stem or its own name. One of this PC comes before another's."""
    here = lab.site if (lab := lab_of(request)) else None
    with store.read() as connection:
        named = [each for each in board.benches(connection, site) if name in (each.stem, each.name)]
        if not named:
            raise HTTPException(404, f"No service has a bench {name!r}.")
        bench = min(named, key=lambda each: (each.site != here, each.stem != name))
        views = [CampaignView(connection, bench.holder)] if bench.holder else []
        latest = actions.latest(connection, _LATEST_ACTIONS, bench=bench.stem)
        panels = {
            "badge": Panel.of(part("bench_badge", bench)),
            "status": Panel.of(part("bench_status", bench, bench.site == here, views)),
            "actions": Panel.of(part("actions", latest)),
        }
    return respond(request, "bench.html", panels, bench=bench)


@router.post("/benches/{stem}/safe")
def make_safe(lab: TheLab, stem: PathName) -> Response:
    """Switch the bench off, and answer with what each instrument then said of itself."""
    secured = upkeep.make_safe(lab, stem)
    lines = [f"{role}: {text}" for role, text in secured.read_back.items()]
    if secured.trip:
        lines.append("It stays off until you clear the trip.")
    return done(secured.verdict, lines=lines, failed=bool(secured.problems))


@router.post("/benches/{stem}/clear")
def clear_trip(lab: TheLab, stem: PathName) -> Response:
    return done(upkeep.clear(lab, stem))


@router.post("/benches/{stem}/alert")
def send_test_alert(lab: TheLab, stem: PathName) -> Response:
    reached = upkeep.send_test_alert(lab, stem)
    words = {True: "delivered", False: "FAILED. Check the address and the network"}
    lines = [f"{channel}: {words[is_reached]}" for channel, is_reached in reached.items()]
    if all(reached.values()):
        return done("The test alert was sent.", lines=lines)
    return done("The test alert did not reach everyone.", lines=lines, failed=True)
