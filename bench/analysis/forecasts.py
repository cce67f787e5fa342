"""Updates every unit's forecast after a characterization, from what was known by then."""

from dataclasses import dataclass, field

import numpy as np
import sqlalchemy as sa

import prognostics
from bench.settings.study import EndOfLife, Study
from bench.store.records import Forecast, Level, Reading


@dataclass(frozen=True)
class Finding:
    """Something for the event log. A warning or an error also raises an alert."""

    level: Level
    kind: str
    message: str
    unit: str | None = None


@dataclass
class Assessment:
    forecasts: list[Forecast] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    past_limit: dict[str, str] = field(default_factory=dict)
    """The units whose newest reading is past a limit, each with the reason."""


def assess(connection: sa.Connection, campaign_id: int, study: Study, number: int) -> Assessment:
    """For each unit read in characterization `number`. Later readings are never looked at."""
    c = Reading.table.c
    query = Reading.select(campaign_id).where(c.characterization <= number)
    readings = Reading.fetch(connection, query.order_by(c.characterization, c.id))
    usable: dict[str, list[Reading]] = {}
    for reading in readings:
        if reading.capacitance_loss_pct is not None:
            usable.setdefault(reading.unit, []).append(reading)
    curves = {
        unit: (np.array([r.aging_h for r in own]), np.array([r.capacitance_loss_pct for r in own]))
        for unit, own in usable.items()
    }
    assessment, settings = Assessment(), study.forecast
    for reading in (r for r in readings if r.characterization == number):
        limited_by, reason = limit_reached(reading, study.end_of_life) or ("capacitance", None)
        if reason:
            assessment.past_limit[reading.unit] = reason
        for model in settings.models:
            estimator = prognostics.fit(
                curves.values(),
                study.end_of_life.capacitance_loss_pct,
                model,
                alpha=settings.alpha,
                beta=settings.beta,
            )
            life = estimator.predict(*curves.get(reading.unit, ([], [])))
            rul_h = 0.0 if reason else life.rul_h
            outlook = "failed" if reason else "cannot_say_yet" if rul_h is None else "forecast"
            head = (reading.unit, number, reading.aging_h, model, outlook, rul_h)
            state = dict(life.state)
            assessment.forecasts.append(Forecast(*head, *life.interval(), limited_by, state))
    return assessment


def limit_reached(reading: Reading, limits: EndOfLife) -> tuple[str, str] | None:
    """Which limit the reading is past, and a phrase that says so."""
    loss, rise = reading.capacitance_loss_pct, reading.esr_increase_pct
    if loss is not None and loss >= limits.capacitance_loss_pct:
        return "capacitance", f"capacitance down {loss:.1f} %"
    if rise is not None and rise >= limits.esr_increase_pct:
        return "esr", f"ESR up {rise:.0f} %"
    return None
