"""A campaign's two pages of life: from its units' failures, and from their curves."""

from collections.abc import Callable, Sequence

from fastapi import APIRouter, Request
from fastapi.responses import Response

from bench.views.analyses import life
from bench.views.analyses.life import LifeSection
from bench.views.analyses.life_form import LifeChoices
from bench.views.campaign.view import CampaignView
from bench.views.templating import render
from bench.web.common.addresses import PathName
from bench.web.common.panels import Panel, heading, kept, respond
from bench.web.common.posts import status_of
from bench.web.common.served_store import Store, campaign_in

router = APIRouter(include_in_schema=False)


@router.get("/campaigns/{name}/life")
def life_statistics(request: Request, store: Store, name: PathName) -> Response:
    """Fit the failures of this campaign, and across stresses those of the ticked ones too."""
    with campaign_in(store, name) as (connection, row):
        view = CampaignView(connection, row)
        choices = _choices(request, view, of_curves=False)

        def across() -> list[LifeSection]:
            return [life.across(choices.views, choices.use)] if choices.laws else []

        own = kept(request, view, "life", view.stamp, lambda: _html(life.of_campaign(view)))
        panels = {"life": own, "across": _fitted(request, "across", choices, across)}
        return _page(request, "analyses/life.html", choices, panels)


@router.get("/campaigns/{name}/degradation")
def degradation(request: Request, store: Store, name: PathName) -> Response:
    """Fit the curves of this campaign and of the ticked ones."""
    with campaign_in(store, name) as (connection, row):
        choices = _choices(request, CampaignView(connection, row), of_curves=True)

        def of_curves() -> list[LifeSection]:
            return [life.of_curves(choices.views, choices.question, choices.criterion)]

        panels = {"fit": _fitted(request, "curves", choices, of_curves)}
        return _page(request, "analyses/degradation.html", choices, panels)


def _choices(request: Request, view: CampaignView, *, of_curves: bool) -> LifeChoices:
    query = request.query_params
    return LifeChoices(view, query, query.getlist("campaign"), of_curves=of_curves)


def _html(sections: Sequence[LifeSection]) -> str:
    return render("analyses/life_sections.html", sections=sections)


def _fitted(
    request: Request, kind: str, choices: LifeChoices, fit: Callable[[], list[LifeSection]]
) -> Panel:
    """Fit what was chosen. A form with a mistake gets no fit, lest that pass for the answer."""
    if choices.form.mistakes:
        return Panel.of("")
    key = (kind, *choices.names, *choices.form.values.items())
    stamps = [view.stamp for view in choices.views]
    return kept(request, choices.views[0], key, stamps, lambda: _html(fit()))


def _page(
    request: Request, template: str, choices: LifeChoices, panels: dict[str, Panel]
) -> Response:
    view = choices.views[0]
    response = respond(request, template, heading(view) | panels, view=view, choices=choices)
    if "have" not in request.query_params:  # to a page that polls, 422 would be a lost link
        response.status_code = status_of(choices.form)
    return response
