"""The points of a plot, as `excerpts.py` reads them from the store.

They are tuples, since a page makes thousands and reads every field.
"""

from datetime import datetime
from typing import NamedTuple


class ReadingPoint(NamedTuple):
    """A reading. The ESR and the forecast are read only for the plots of a single unit."""

    unit: str
    characterization: int
    aging_h: float
    capacitance_f: float | None
    quality: str
    capacitance_loss_pct: float | None
    esr_increase_pct: float | None
    esr_ohm: float | None = None
    rul_h: float | None = None
    rul_low_h: float | None = None
    rul_high_h: float | None = None


class TransientPoint(NamedTuple):
    """What one capture's charge and discharge say of a unit."""

    unit: str
    aging_h: float
    capacitance_f: float | None
    leakage_a: float | None


class ClimatePoint(NamedTuple):
    """One line of the chamber's log."""

    id: int
    measured_at: datetime
    temperature_c: float
    setpoint_c: float | None
    humidity_pct: float | None
