"""Laws that a fit has measured, as the acceleration from a test to use, with its doubt."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, ValidationError
from scipy import special

from bench.analysis.forecasting.stress import Acceleration, Conditions, acceleration
from bench.errors import InputError
from bench.files.notation.headings import words
from bench.life.findings import blaming, describe_condition, number, percent
from bench.life.fits.wording import constant_name
from bench.life.paths.degradation import PathQuestion
from bench.life.paths.degradation_wording import lifetime_findings
from bench.life.paths.lifetime import estimate_lifetime
from bench.life.sources import stored
from bench.life.sources.curves import curves_of_campaigns
from bench.life.sources.sample import Criterion, Floats
from bench.settings.forecasting import Forecasting
from bench.store.db.database import open_database
from prognostics import life

_DRAWS = 4001
_MOST_BYTES = 10_000_000


class _Bounded(BaseModel):
    value: FiniteFloat
    low: FiniteFloat
    high: FiniteFloat


class _Law(BaseModel):
    column: str
    law: Literal["arrhenius", "power", "exponential"]
    assumed: bool
    activation_energy_ev: _Bounded | None = None
    exponent: _Bounded | None = None
    gamma: _Bounded | None = None


class _Fit(BaseModel):
    """What is needed of the JSON of `life degrade` or `life fit`."""

    source: str
    simulated: bool
    confidence: float = Field(gt=0, lt=1)
    stresses: list[_Law] = Field(min_length=1, max_length=20)
    stress_correlation: list[list[FiniteFloat]] | None = None
    warnings: dict[str, str] = Field(default_factory=dict)


@dataclass(frozen=True)
class Factor:
    """Hours in use that one hour of the test stands for."""

    value: float
    draws: Floats
    """Equally likely values."""
    notes: list[str]

    def least(self, confidence: float) -> float:
        """The one-sided low bound of the factor."""
        return float(np.quantile(self.draws, 1 - confidence))


class MeasuredLaws:
    """The laws in the JSON of `life degrade` or `life fit`. `place` names it in errors."""

    def __init__(self, data: Any, place: str) -> None:
        if isinstance(data, dict) and data.get("explanation"):
            raise InputError(f"{place}: has no fit, since {data['explanation']}")
        try:
            self._fit = _Fit.model_validate(data)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(
                f"{place}: is not the JSON of `life degrade` or `life fit` with bounded laws for "
                f"steady stresses ({'.'.join(map(str, first['loc']))}: {first['msg']})"
            ) from None
        self.place = place
        self.simulated = self._fit.simulated
        self.columns = {law.column: law.law for law in self._fit.stresses}

    def factor(self, test: Mapping[str, float], use: Mapping[str, float]) -> Factor:
        """The acceleration from `test` to `use`, which name the same columns.

        A stress that they leave out is the same in both.
        """
        if unknown := [name for name in use if name not in self.columns]:
            raise InputError(
                f"{self.place}: has no law for {unknown[0]}, only for {', '.join(self.columns)}"
            )
        log_value = 0.0
        log_draws = np.zeros(_DRAWS)
        notes = []
        with blaming(self.place), np.errstate(over="ignore"):
            for law, scores in zip(self._fit.stresses, self._scores(), strict=True):
                if law.column not in use:
                    continue
                key = life.LAWS[law.law]
                ends = [test[law.column], use[law.column]]
                if (constant := getattr(law, key)) is None:
                    raise ValueError(f"{law.column} has no {key}")
                span = float(np.diff(life.Stress(law.column, law.law, ends).covariate(ends))[0])
                sides = np.where(
                    scores < 0, constant.value - constant.low, constant.high - constant.value
                )
                log_value += span * constant.value
                log_draws += span * (constant.value + scores * sides)
                notes.append(self._told(law, constant, ends))
            if not np.abs(log_draws).max() < 200:
                raise ValueError("the acceleration factor is out of range: check the inputs' units")
        # How far the fit's own use condition lay is no concern of this one.
        notes += [text for kind, text in self._fit.warnings.items() if kind != "extrapolation"]
        if self.simulated:
            notes.append("These laws come from SIMULATED data.")
        return Factor(math.exp(log_value), np.exp(log_draws), notes)

    def service(
        self, test: Conditions, use: Conditions, assumed: Forecasting, *, simulated: bool
    ) -> Acceleration:
        """The acceleration for a forecast. A stress that was not measured keeps its usual law."""
        if self.simulated and not simulated:
            raise InputError(
                f"{self.place}: holds simulated data, which must not guide a forecast of real parts"
            )
        acceleration(test, use, assumed)  # refuses a stress that the test did not have
        own = {self._stress_in(column): column for column in self.columns}
        names = [name for name, value in asdict(use).items() if value is not None and name in own]
        if not names:
            raise InputError(
                f"{self.place}: has a law for {', '.join(self.columns)} only. Give its value in "
                "service, with --service-temperature or --service-voltage."
            )
        found = self.factor(*({own[n]: getattr(each, n) for n in names} for each in (test, use)))
        rest = acceleration(test, replace(use, **dict.fromkeys(names)), assumed)
        said = (
            *found.notes,
            *(f"{line}, which is assumed." for line in rest.assumptions[:-1]),
            "The same wear acts in service as in the test, and all else is equal. The interval "
            "includes the doubt of the measured constants.",
        )
        draws = rest.factor * np.quantile(found.draws, (np.arange(200) + 0.5) / 200)
        return Acceleration(found.value * rest.factor, said, tuple(draws.tolist()))

    def refuse_given(self, energy_ev: float | None, exponent: float | None) -> None:
        """Raise InputError if the user also gave the constant of a law that is measured."""
        given = {"temperature_c": energy_ev, "voltage_v": exponent}
        for column in self.columns:
            if given.get(self._stress_in(column) or "") is not None:
                raise InputError(
                    f"{self.place}: measures the law of {column}, so do not give its constant too"
                )

    def _stress_in(self, column: str) -> str | None:
        if self.columns[column] == "arrhenius":
            return "temperature_c"
        return "voltage_v" if {"voltage", "volts", "v"} & set(words(column)) else None

    def _scores(self) -> Floats:
        """Draws of the constants' errors, on a scale where a bound lies at one."""
        fitted = [at for at, law in enumerate(self._fit.stresses) if not law.assumed]
        correlation = np.eye(len(self._fit.stresses))
        if self._fit.stress_correlation:
            correlation[np.ix_(fitted, fitted)] = self._fit.stress_correlation
        normal = special.ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
        apart = np.random.default_rng(0).permuted(np.tile(normal, (len(correlation), 1)), axis=1)
        reach = special.ndtri((1 + self._fit.confidence) / 2)
        return np.asarray(np.linalg.cholesky(correlation) @ apart / reach, dtype=np.float64)

    def _told(self, law: _Law, constant: _Bounded, ends: Sequence[float]) -> str:
        test, use = (describe_condition({law.column: each}) for each in ends)
        bounds = f"{number(constant.low, 3)} to {number(constant.high, 3)}"
        origin = (
            f"measured on {self._fit.source} ({percent(self._fit.confidence)} bounds: {bounds})"
        )
        return (
            f"{test} in the test, {use} in service: the {constant_name(life.LAWS[law.law])} is "
            f"{number(constant.value, 3)}, {'assumed' if law.assumed else origin}."
        )


def measured_laws(names: Sequence[str], db: str | None) -> MeasuredLaws:
    """Read the laws from one .json file, or fit the stored campaigns that the names match."""
    if len(names) == 1 and names[0].lower().endswith(".json"):
        return MeasuredLaws(_read_json(Path(names[0])), names[0])
    with open_database(db) as database, database.read() as connection:
        rows = stored.campaigns_matching(connection, names)
        place = ", ".join(row.name for row in rows)
        laws = stored.usual_laws(rows)
        if not laws:
            raise InputError(f"{place}: a law needs campaigns at two temperatures or voltages")
        curves = curves_of_campaigns(connection, rows, [law.column for law in laws], Criterion())
    lifetime = estimate_lifetime(curves, PathQuestion(laws=laws))
    return MeasuredLaws(lifetime_findings(lifetime, apart=False).data, place)


def _read_json(path: Path) -> Any:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path}: is too large for the JSON of a fit")
        return json.loads(path.read_bytes())  # as bytes, since PowerShell's `>` writes UTF-16
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path}: is not JSON: {error}") from error
