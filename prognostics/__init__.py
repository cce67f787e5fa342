"""Pure numerics for capacitor aging: fits, degradation models and remaining life."""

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
