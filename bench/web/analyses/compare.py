"""The Compare page: stored campaigns and their groups on the same axes, and which ages faster."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import Response

from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.control import catalog
from bench.views.analyses import lots
from bench.views.analyses.comparison import compare
from bench.views.campaign.view import CampaignView
from bench.views.templating import render
from bench.web.common.panels import Panel, cache_of, respond
from bench.web.common.served_store import NoStoreYetError, Store

router = APIRouter(include_in_schema=False)
_MOST_LOTS = 32  # that their colours and dashes tell apart
_Name = Annotated[str, Query(max_length=400)]


@router.get("/compare")
def compare_lots(
    request: Request,
    store: Store,
    campaign: Annotated[list[str] | None, Query()] = None,
    against: _Name = "",
    quantity: _Name = "",
) -> Response:
    """Compare the campaigns that are ticked, and no others."""
    names = campaign or []
    offered: list[StoredCampaign] = []
    views: list[CampaignView] = []
    panel = Panel.of(render("analyses/comparison.html", comparison=None))
    with suppress(NoStoreYetError), store.read() as connection:
        rows = queries.all_campaigns(connection)
        offered = [row for row in rows if not catalog.is_archived(row) or row.name in names]
        if unknown := sorted(set(names) - {row.name for row in offered}):
            raise HTTPException(404, f"No campaign is named {unknown[0]!r}.")
        chosen = [row for row in offered if row.name in names]
        views = [CampaignView(connection, row) for row in chosen]
        if views:
            panel = cache_of(request).get(
                ("compare", against, quantity, *(row.uid for row in chosen)),
                [view.stamp for view in views],
                lambda: _comparison(views, against, quantity),
            )
    ticked = [view.name for view in views]
    panels = {"comparison": panel}
    return respond(request, "analyses/compare.html", panels, offered=offered, ticked=ticked)


def _comparison(views: Sequence[CampaignView], against: str, quantity: str) -> str:
    found: list[lots.Lot] = []
    left_out = 0
    for view in views:
        if len(found) < _MOST_LOTS:
            found += lots.lots_of(view, is_alone=len(views) == 1)
        else:
            left_out += lots.count_lots(view)
    left_out += len(found[_MOST_LOTS:])
    found = found[:_MOST_LOTS]
    measured = lots.measured_quantities(found)
    return render(
        "analyses/comparison.html",
        comparison=compare(found, against, quantity),
        left_out=left_out,
        campaigns=[view.name for view in views],
        quantities={name: lots.change_heading(each) for name, each in measured.items()},
        quantity=quantity,
    )
