"""The [forecast] table of a campaign."""

from typing import Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bench.errors import suggest
from bench.settings.names import Name
from drivers.options import Metres, Options
from prognostics import evaporation_rate, plugins
from prognostics.models import DEFAULT_MODEL, MODELS, TAKES_ALPHA, model_names


class Geometry(Options):
    """The sizes from which the `evaporation` model works out its rate."""

    flux_per_m2_h: float = Field(gt=0)
    """How many molecules of electrolyte leave a square metre in an hour."""
    molecular_volume_m3: float = Field(gt=0)
    """The volume of one molecule of electrolyte."""
    cathode_thickness_m: Metres = Field(gt=0)
    """The thickness of the cathode strip."""


class Forecasting(Options):
    """Which models forecast a campaign's units, and what they are given."""

    models: tuple[str, ...] = Field((DEFAULT_MODEL,), min_length=1)
    """The models whose forecasts are stored: `auto`, `adaptive`, `exponential`, `evaporation`, or
    a lab's own. The first is the one that is shown, and it steers the schedule."""
    history: tuple[Name, ...] = ()
    """Stored campaigns on the same part, which the forecasts learn from. They may be unfinished.
    A simulated campaign cannot guide real parts."""
    alpha: float | None = Field(None, gt=0)
    """The rate α, per hour, of a loss that follows exp(α t) + β. With `beta` it fixes the model
    `exponential`, and is where `adaptive` starts. If it is left out, both are fitted."""
    beta: float | None = None
    """The offset β of that loss, in percent. It is given together with `alpha`, or else fitted."""
    rate_pct_per_h: float | None = Field(None, gt=0)
    """How fast the model `evaporation` takes the capacitance to fall. If it is left out, it comes
    from `geometry`, or else is fitted."""
    geometry: Geometry | None = None
    """The sizes that give the rate of the model `evaporation`, in place of `rate_pct_per_h`."""
    activation_energy_ev: float = Field(0.7, gt=0, le=3)
    """The constant of Arrhenius' law, which relates the wear at one temperature to that at
    another. The default is an assumption, so measure it where it matters."""
    voltage_exponent: float = Field(2.5, ge=0, le=20)
    """The exponent of the power law that relates the wear at one voltage to that at another. The
    default is an assumption too."""

    @field_validator("models")
    @classmethod
    def _known_models(cls, models: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        """Check names only where they are typed. A stored campaign opens without its plug-in."""
        if info.context and info.context.get("typed"):
            for model in models:
                _check_model(model)
        return tuple(dict.fromkeys(models))

    @field_validator("history")
    @classmethod
    def _each_once(cls, history: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(history))

    @model_validator(mode="after")
    def _parameters_have_a_model(self) -> Self:
        if (self.alpha is None) != (self.beta is None):
            raise ValueError("give both alpha and beta, or neither")
        if self.alpha is not None and not set(self.models) & set(TAKES_ALPHA):
            raise ValueError("alpha and beta need the model exponential or adaptive")
        if self.rate_pct_per_h and self.geometry:
            raise ValueError("give the rate or the geometry, not both")
        if (self.rate_pct_per_h or self.geometry) and "evaporation" not in self.models:
            raise ValueError("a rate or a geometry needs the model evaporation")
        return self

    def parameters(self, model: str) -> dict[str, float | None]:
        """Give the keyword arguments of `prognostics.fit` for one of the models."""
        if model in TAKES_ALPHA:
            return {"alpha": self.alpha, "beta": self.beta}
        if model == "evaporation" and self.geometry:
            return {"rate_pct_per_h": evaporation_rate(**self.geometry.model_dump())}
        return {"rate_pct_per_h": self.rate_pct_per_h} if model == "evaporation" else {}


def _check_model(model: str) -> None:
    if model in MODELS:
        return
    if model not in (names := model_names()):
        raise ValueError(f"{model!r} is not a model. {suggest(model, names)}")
    plugins.load(model)
