"""The instrument drivers, real and simulated. The names here are all that a lab's own driver needs.

A driver works one instrument, and knows nothing of campaigns or of the store. The bench supplies
the deadlines, the retries and the safe order of switching.

Start with `protocols.py`, which says what a driver of each role must do. Then:

- `registry.py` finds a driver by its name, and `context.py` is what the bench hands to it.
- `options.py` and `quantities.py` read its keys, and `errors.py` sorts its failures.
- `_visa`, `_ni`, `_biologic`, `_watlow` and `_watched_folder.py` hold the real drivers.
- `simulated` is a whole bench in software, with physics of its own.
"""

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
