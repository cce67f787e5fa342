"""The [forecast] table of a campaign."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from bench.errors import suggest
from drivers.options import Options
from prognostics.models import DEFAULT_MODEL, MODELS


class Forecasting(Options):
    models: tuple[str, ...] = Field((DEFAULT_MODEL,), min_length=1)
    alpha: float | None = Field(None, gt=0)
    beta: float | None = None

    @field_validator("models")
    @classmethod
    def _known_models(cls, models: tuple[str, ...]) -> tuple[str, ...]:
        for model in models:
            if model not in MODELS:
                raise ValueError(f"{model!r} is not a model. {suggest(model, MODELS)}")
        return tuple(dict.fromkeys(models))

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.alpha is None) != (self.beta is None):
            raise ValueError("give both alpha and beta, or neither")
        return self
