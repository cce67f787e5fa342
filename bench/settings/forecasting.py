"""The [forecast] table of a campaign."""

from typing import Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bench.errors import suggest
from bench.settings.names import Name
from drivers.options import Metres, Options
from prognostics import evaporation_rate, plugins
from prognostics.models import DEFAULT_MODEL, MODELS, TAKES_ALPHA, model_names


class Geometry(Options):
    flux_per_m2_h: float = Field(gt=0)
    molecular_volume_m3: float = Field(gt=0)
    cathode_thickness_m: Metres = Field(gt=0)


class Forecasting(Options):
    models: tuple[str, ...] = Field((DEFAULT_MODEL,), min_length=1)
    history: tuple[Name, ...] = ()
    alpha: float | None = Field(None, gt=0)
    beta: float | None = None
    rate_pct_per_h: float | None = Field(None, gt=0)
    geometry: Geometry | None = None
    activation_energy_ev: float = Field(0.7, gt=0, le=3)
    voltage_exponent: float = Field(2.5, ge=0, le=20)

    @field_validator("models")
    @classmethod
    def _known_models(cls, models: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        """Checked where they are typed. A stored campaign must open without its plug-in too."""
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
        """The keyword arguments of `prognostics.fit` for one of the models."""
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
