"""The page at which an operator reads a tray."""

from fastapi import APIRouter, Request
from fastapi.responses import Response
from pydantic import BaseModel

from bench.campaign.tray import orders
from bench.views.campaign.tray import TrayView
from bench.views.campaign.view import CampaignView
from bench.views.templating import part
from bench.web.common.addresses import PathName
from bench.web.common.panels import Panel, heading, kept, respond
from bench.web.common.posts import done
from bench.web.common.served_store import Store, campaign_in

router = APIRouter(include_in_schema=False)


class TrayOrder(BaseModel):
    """What a button of the page asks the runner to do with a unit."""

    action: orders.Action
    unit: str


@router.get("/campaigns/{name}/tray")
def tray_page(request: Request, store: Store, name: PathName) -> Response:
    with campaign_in(store, name) as (connection, row):
        view = CampaignView(connection, row)
        tray = TrayView(view)
        stamp = (row.revision, view.state)
        panels = heading(view) | {
            "cue": Panel.of(part("tray_cue", view, tray)),
            "result": kept(request, view, "tray result", stamp, lambda: part("tray_result", tray)),
            "units": kept(request, view, "tray", stamp, lambda: part("tray_units", view, tray)),
        }
        return respond(request, "tray.html", panels, view=view)


@router.post("/campaigns/{name}/tray")
def tray_order(store: Store, name: PathName, order: TrayOrder) -> Response:
    with campaign_in(store, name) as (_, row):
        name = row.name
    return done(orders.send(store.database(), name, order.action, order.unit))
