"""Instrument drivers. The names here are what a lab's own driver needs."""

from drivers.context import Context
from drivers.errors import InstrumentError, SafetyError, SetupError
from drivers.options import Options
from drivers.protocols import (
    Analyzer,
    Capture,
    Chamber,
    ChamberState,
    Current,
    Daq,
    DcLevel,
    Demand,
    Ripple,
    RippleSource,
    Source,
    Spectrum,
    SquareWave,
    SweepRequest,
    Switch,
    SwitchState,
    Trace,
)

__all__ = [
    "Analyzer",
    "Capture",
    "Chamber",
    "ChamberState",
    "Context",
    "Current",
    "Daq",
    "DcLevel",
    "Demand",
    "InstrumentError",
    "Options",
    "Ripple",
    "RippleSource",
    "SafetyError",
    "SetupError",
    "Source",
    "Spectrum",
    "SquareWave",
    "SweepRequest",
    "Switch",
    "SwitchState",
    "Trace",
]
