"""A campaign's pages of life statistics."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import Response
from markupsafe import Markup

from bench.views import life
from bench.views.templating import part
from bench.views.view import CampaignView
from bench.web.common.addresses import PathName
from bench.web.common.panels import heading, kept, respond
from bench.web.common.source import Store, campaign_in
from prognostics.life import PATHS

router = APIRouter(include_in_schema=False)
_Stress = Annotated[float | None, Query(allow_inf_nan=False)]


@router.get("/campaigns/{name}/life")
def life_statistics(
    request: Request,
    source: Store,
    name: PathName,
    temperature_c: _Stress = None,
    voltage_v: _Stress = None,
    ripple_a: _Stress = None,
    humidity_pct: _Stress = None,
) -> Response:
    given = {"temperature_c": temperature_c, "voltage_v": voltage_v}
    given |= {"ripple_a": ripple_a, "humidity_pct": humidity_pct}
    with campaign_in(source, name) as (connection, row):
        view = CampaignView(connection, row)
        siblings = life.siblings(view)
        stresses = life.varied_stresses(siblings)
        use = {stress: value for stress in stresses if (value := given[stress]) is not None}

        def own() -> str:
            return Markup().join(part("life_section", each) for each in life.of_campaign(view))

        def across() -> str:
            return part("life_section", life.across(siblings, use)) if siblings else ""

        stamps = [each.stamp for each in siblings]
        panels = heading(view) | {
            "life": kept(request, view, "life", view.stamp, own),
            "across": kept(request, view, ("across", *use.items()), stamps, across),
        }
        return respond(request, "life.html", panels, view=view, stresses=stresses, use=use)


@router.get("/campaigns/{name}/degradation")
def degradation(
    request: Request,
    source: Store,
    name: PathName,
    temperature_c: _Stress = None,
    voltage_v: _Stress = None,
    ripple_a: _Stress = None,
    humidity_pct: _Stress = None,
    measure: Annotated[str, Query(max_length=200)] = "capacitance",
    path: Annotated[str, Query(max_length=20)] = "",
    campaign: Annotated[list[str] | None, Query()] = None,
) -> Response:
    """`campaign` picks among the campaigns on the same part; by default all are fitted."""
    given = {"temperature_c": temperature_c, "voltage_v": voltage_v}
    given |= {"ripple_a": ripple_a, "humidity_pct": humidity_pct}
    with campaign_in(source, name) as (connection, row):
        view = CampaignView(connection, row)
        siblings = life.siblings(view)
        chosen = [each for each in siblings if not campaign or each.name in campaign] or [view]
        stresses = life.varied_stresses(chosen)
        use = {stress: value for stress in stresses if (value := given[stress]) is not None}
        names = [each.name for each in chosen]
        fit = kept(
            request,
            view,
            ("curves", measure, path, *names, *use.items()),
            [each.stamp for each in chosen],
            lambda: part("life_section", life.of_curves(chosen, use, measure, path or None)),
        )
        form: dict[str, object] = {
            "siblings": siblings,
            "chosen": names,
            "stresses": stresses,
            "use": use,
        }
        form |= {"measure": measure, "measures": life.measures(view), "path": path, "paths": PATHS}
        return respond(request, "degradation.html", heading(view) | {"fit": fit}, view=view, **form)
