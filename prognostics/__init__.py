"""Pure numerics for capacitor aging: fits, degradation models and remaining life.

Nothing here touches a file, the store, an instrument or the clock. Start with:

- `spectrum` and `transient`, which turn raw measurements into a capacitance and an ESR;
- `models`, the registry of forecast models, and `remaining`, which says what each of them answers;
- `auto`, the default model, and `evaluation`, which scores any model;
- `life`, the statistics of whole populations.
"""

from prognostics.evaporation import evaporation_rate
from prognostics.models import fit
from prognostics.remaining import Estimator, Life
from prognostics.spectrum import SpectrumFit, fit_spectrum
from prognostics.transient import TransientFit, fit_transient

__all__ = [
    "Estimator",
    "Life",
    "SpectrumFit",
    "TransientFit",
    "evaporation_rate",
    "fit",
    "fit_spectrum",
    "fit_transient",
]
