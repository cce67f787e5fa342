"""Serves `/metrics`, the state of every campaign and unit in Prometheus's text format."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse

from bench.errors import StoreUnavailableError
from bench.quantities.catalog import Quantity
from bench.service import troubles
from bench.store.campaigns import queries
from bench.store.control import catalog
from bench.store.measured import excerpts, measurements
from bench.views.campaign.view import CampaignView
from bench.web.common.panels import cache_of, with_kept_outcome
from bench.web.common.served_store import NoStoreYetError, Store
from bench.web.endpoints.health import troubles_of

router = APIRouter()
Sample = tuple[str, Mapping[str, str], float | None]

_STATES = (*queries.LIVE_STATES, "interrupted", "stale", *queries.ENDED_STATES)
_FEW_CHARACTERIZATIONS = 30
_HELP = {
    "store_up": "1 if the store could be read.",
    "trouble": "1 while this cause is at work, and otherwise 0.",
    "store_free_bytes": "The room beside a SQLite store.",
    "campaign_state": "1 for the campaign's present state, 0 for the others.",
    "campaign_alarm": "1 if the campaign has an alarm, as a silent runner does.",
    "campaign_aging_hours": "Hours of stress so far.",
    "campaign_planned_aging_hours": "Hours of stress planned.",
    "runner_last_seen_timestamp_seconds": "When the runner last wrote to the store.",
    "chamber_temperature_celsius": "The last temperature logged.",
    "campaign_verdict": "1 for the present verdict by the acceptance limits, 0 for the others.",
    "unit_failed": "1 if the unit has reached end of life.",
    "unit_value": "The latest of this quantity, in the unit that its name ends in.",
    "unit_change_percent": "That value against the baseline; negative for a fall.",
    "unit_capacitance_farads": "At the last characterization.",
    "unit_esr_ohms": "At the last characterization.",
    "unit_capacitance_loss_percent": "Against the baseline.",
    "unit_esr_increase_percent": "Against the baseline.",
    "unit_rul_hours": "Remaining life at the last characterization.",
    "unit_rul_low_hours": "The lower end of its 90 % interval.",
    "unit_rul_high_hours": "The upper end of its 90 % interval.",
}
_UNIT_COLUMNS = {
    "unit_capacitance_farads": "capacitance_f",
    "unit_esr_ohms": "esr_ohm",
    "unit_capacitance_loss_percent": "capacitance_loss_pct",
    "unit_esr_increase_percent": "esr_increase_pct",
    "unit_rul_hours": "rul_h",
    "unit_rul_low_hours": "rul_low_h",
    "unit_rul_high_hours": "rul_high_h",
}


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request, store: Store) -> PlainTextResponse:
    """Gauges for Prometheus. It answers also when the store is down, with capbench_store_up 0."""
    found: list[Sample] = [("store_up", {}, 1)]
    error = None
    try:
        with store.read() as connection:
            for row in catalog.search(connection):
                view = with_kept_outcome(request, CampaignView(connection, row))
                found += _samples(view)
                find = partial(_latest_values, view)
                found += cache_of(request).value((row.uid, "latest values"), view.stamp, find)
    except NoStoreYetError:
        found = [("store_up", {}, 0)]
    except StoreUnavailableError as unavailable:
        found = [("store_up", {}, 0)]
        error = unavailable
    causes = {each.cause for each in troubles_of(request, error)}
    found += [("trouble", {"cause": cause}, cause in causes) for cause in troubles.HEADLINES]
    if store.path:
        found.append(("store_free_bytes", {}, troubles.free_bytes(store.path.parent)))
    return PlainTextResponse(_text(found), media_type="text/plain; version=0.0.4")


def _labels(view: CampaignView) -> dict[str, str]:
    row = view.row
    return {"campaign": row.name, "bench": row.bench or "", "simulated": str(row.simulated).lower()}


def _samples(view: CampaignView) -> Iterator[Sample]:
    row = view.row
    labels = _labels(view)
    if view.outcome:
        for verdict in ("pass", "fail", "incomplete"):
            yield "campaign_verdict", labels | {"verdict": verdict}, verdict == view.outcome.verdict
    for state in dict.fromkeys((*_STATES, view.state)):
        yield "campaign_state", labels | {"state": state}, state == view.state
    yield "campaign_alarm", labels, view.tone == "alarm"
    yield "campaign_aging_hours", labels, row.aging_h
    yield "campaign_planned_aging_hours", labels, row.planned_aging_h
    last_seen_s = row.alive_at.timestamp() if row.alive_at else None
    yield "runner_last_seen_timestamp_seconds", labels, last_seen_s
    if view.climate:
        yield "chamber_temperature_celsius", labels, view.climate.temperature_c
    for unit in queries.unit_summaries(view.connection, row):
        own = labels | {"unit": unit["unit"]}
        yield "unit_failed", own, unit["status"] == "failed"
        # A unit that shorted or was retired keeps its last forecast, which no longer holds.
        if unit["status"] != "active":
            left_h = 0.0 if unit["status"] == "failed" else None
            unit |= {"rul_h": left_h, "rul_low_h": None, "rul_high_h": None}
        for name, column in _UNIT_COLUMNS.items():
            yield name, own, unit[column]


def _latest_values(view: CampaignView) -> list[Sample]:
    """Look each quantity up by itself, since a unit may be weighed and measured at other ages."""
    found: list[Sample] = []
    for quantity in _quantities(view):
        for unit, reading in excerpts.latest_of(view.connection, view.row.id, quantity).items():
            labels = _labels(view) | {"unit": unit, "quantity": quantity.name}
            found.append(("unit_value", labels, reading.number(quantity.name)))
            found.append(("unit_change_percent", labels, reading.change_pct(quantity.name)))
    return found


def _quantities(view: CampaignView) -> list[Quantity]:
    """Name the quantities to look for. Looking for one in vain reads the whole campaign.

    So of a long campaign on a bench they are only those that its last readings hold, that have a
    limit, or that are the lab's own.
    """
    study = view.study
    if view.state == "imported" or view.characterizations <= _FEW_CHARACTERIZATIONS:
        return list(study.catalog.values())
    lasts = {unit.characterization or 0 for unit in view.analysed}
    readings = measurements.readings(view.connection, view.row.id, lasts)
    names = {name for reading in readings for name in reading.values}
    names |= {each.quantity.name for each in view.limited.columns}
    names |= {each.name for each in study.quantities}
    return [quantity for quantity in study.catalog.values() if quantity.name in names]


def _text(found: list[Sample]) -> str:
    families: dict[str, list[str]] = {}
    for name, labels, value in found:
        if value is not None and math.isfinite(value):
            line = f"capbench_{name}{_label_set(labels)} {value:.15g}\n"
            families.setdefault(name, []).append(line)
    return "".join(
        f"# HELP capbench_{name} {_HELP[name]}\n# TYPE capbench_{name} gauge\n{''.join(lines)}"
        for name, lines in families.items()
    )


def _label_set(labels: Mapping[str, str]) -> str:
    pairs = ",".join(f'{key}="{_escaped(text)}"' for key, text in labels.items())
    return f"{{{pairs}}}" if pairs else ""


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
