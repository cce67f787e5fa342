"""The page of a campaign's verdict and datasheet values."""

from fastapi import APIRouter, Request
from fastapi.responses import Response

from bench.analysis.verdicts.verdict import verdict_of
from bench.views.campaign import datasheet
from bench.views.campaign.verdict import shown
from bench.views.campaign.view import CampaignView
from bench.views.templating import render
from bench.web.campaigns.pages import corrections_panel
from bench.web.common.addresses import PathName
from bench.web.common.panels import heading, kept, respond
from bench.web.common.served_store import Store, campaign_in

router = APIRouter(include_in_schema=False)


@router.get("/campaigns/{name}/verdict")
def verdict_page(request: Request, store: Store, name: PathName, every: bool = False) -> Response:
    with campaign_in(store, name) as (connection, row):
        view = CampaignView(connection, row)

        def build() -> str:
            study = view.study
            readings, stride = datasheet.sampled(view)
            return render(
                "parts/verdict_panel.html",
                shown=study.acceptance and shown(verdict_of(connection, row), study),
                drawn=datasheet.plots(view, readings, stride),
                latest=datasheet.table(view, view.unit_names, readings, last=True),
                excluded=datasheet.excluded_table(view),
            )

        # Any change to an earlier reading is logged, and may turn the verdict.
        stamp = (view.stamp, view.newest.event)
        panels = heading(view) | {
            "verdict": kept(request, view, "verdict", stamp, build),
            "corrections": corrections_panel(request, view, every),
        }
        return respond(request, "verdict.html", panels, view=view)
