"""What the forecasting commands share: their flags, and a remaining life as a row."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench.analysis.forecasting.trust import Basis, life_text, range_text, rests_on
from bench.cli.output import cell, fixed, print_table
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.analysis.forecasting.stress import Acceleration
    from bench.settings.forecasting import Forecasting
    from prognostics import Life


def in_panel(panel: str, text: str) -> Any:
    """Declare a flag that the help lists in a panel of its own."""
    return typer.Option(help=text, rich_help_panel=panel)


SERVICE = "Service life"
Threshold = Annotated[
    float, typer.Option(help="End a life at this loss of capacitance, in percent.")
]
Within = Annotated[
    float | None, typer.Option(metavar="HOURS", help="Add the chance of failing within this time.")
]
ServiceTemperature = Annotated[
    float | None, in_panel(SERVICE, "Give the temperature in service, in °C.")
]
ServiceVoltage = Annotated[
    float | None, in_panel(SERVICE, "Give the voltage in service, in volts.")
]
ActivationEnergy = Annotated[
    float | None,
    in_panel(SERVICE, "Give the activation energy, in eV. The default is 0.7."),
]
VoltageExponent = Annotated[
    float | None,
    in_panel(SERVICE, "Give the exponent of the voltage's power law. The default is 2.5."),
]
LawsFrom = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="Measure the laws on these stored campaigns, or take them from a fit's .json.",
        rich_help_panel=SERVICE,
    ),
]

# The flag of each key of [forecast] that is not named as its key is.
_FLAGS = {
    "models": "model",
    "rate_pct_per_h": "rate",
    "flux_per_m2_h": "flux",
    "molecular_volume_m3": "molecular-volume",
    "cathode_thickness_m": "cathode-thickness",
    "activation_energy_ev": "activation-energy",
    "voltage_exponent": "voltage-exponent",
}
_HOURS = ("rul_h", "rul_low_h", "rul_high_h")
_LINE_CHARACTERS = 100


def forecasting(**values: Any) -> "Forecasting":
    """Make the [forecast] table from flags. None stands for a flag that was not given."""
    from pydantic import ValidationError

    from bench.settings.forecasting import Forecasting

    given = {key: value for key, value in values.items() if value is not None}
    try:
        return Forecasting.model_validate(given, context={"typed": True})
    except ValidationError as error:
        detail = error.errors()[0]
        keys = [key for key in detail["loc"] if isinstance(key, str)]
        cause = detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if detail["type"] == "missing":
            cause = "is needed too"
        if keys:
            cause = f"--{_FLAGS.get(keys[-1], keys[-1])}: {cause}"
        raise InputError(cause) from None


def with_models(
    stored: "Forecasting", models: Sequence[str] | None, history: Sequence[str] | None = None
) -> "Forecasting":
    """Give a stored table other models or history, and drop any parameter that is left unused."""
    values = stored.model_dump() | {"models": models or stored.models}
    if not {"exponential", "adaptive"} & set(values["models"]):
        values |= {"alpha": None, "beta": None}
    if "evaporation" not in values["models"]:
        values |= {"rate_pct_per_h": None, "geometry": None}
    return forecasting(**values | {"history": history or stored.history})


def check_positive(**flags: float | None) -> None:
    for name, value in flags.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"--{name.replace('_', '-')}: must be above 0, not {value:g}")


def check_threshold(threshold: float) -> None:
    check_positive(threshold=threshold)
    if threshold >= 100:
        raise InputError(f"--threshold: must be below 100, as a percent lost, not {threshold:g}")


def check_service(name: str, service: float | None, **flags: float | None) -> None:
    """Refuses flags that would be ignored without `--service-NAME`."""
    for flag, value in flags.items():
        if value is not None and service is None:
            raise InputError(f"--{flag.replace('_', '-')}: needs --service-{name}")


def life_row(limit: str, life: "Life", basis: Basis, within_h: float | None) -> dict[str, Any]:
    """Write a life under the keys of the JSON."""
    row: dict[str, Any] = dict(zip(_HOURS, (life.rul_h, *life.interval(0.9)), strict=True))
    row |= {"outlook": life.outlook, "limited_by": None if life.rul_h is None else limit}
    row |= vars(basis)
    if within_h is not None:
        row["failure_probability"] = life.failure_probability(within_h)
    return row


def service_row(life: "Life", service: "Acceleration | None") -> dict[str, Any]:
    """Write the same life in hours of service, if a service was asked for."""
    if service is None:
        return {}
    import numpy as np

    factors = service.draws or (service.factor,)
    draws_h = None if life.draws_h is None else np.outer(life.draws_h, factors).ravel()
    rul_h = life.rul_h and life.rul_h * service.factor
    hours = zip(_HOURS, (rul_h, *replace(life, draws_h=draws_h).interval(0.9)), strict=True)
    row: dict[str, Any] = {f"service_{key}": h for key, h in hours}
    if service.draws:
        low, high = np.quantile(factors, [0.05, 0.95]).tolist()
        row |= {"service_factor_low": low, "service_factor_high": high}
    return row | {"service_factor": service.factor, "service_assumptions": service.assumptions}


def print_lives(rows: Sequence[Mapping[str, Any]], within_h: float | None) -> None:
    """Print rows of `life_row` as a table, and say what each unit's last forecast rests on."""
    first = rows[0]
    columns = {
        "Unit": "unit",
        "Model": "model",
        "At h": "aging_h",
        "Remaining life": "rul_h",
        "90 % range": "rul_low_h",
        "Limit": "limited_by",
        "Outlook": "outlook",
        f"Fails in {within_h or 0:g} h, %": "failure_probability",
        "In service": "service_rul_h",
        "Range in service": "service_rul_low_h",
    }
    shown = {header: key for header, key in columns.items() if key in first}
    print_table(list(shown), ([_cell(key, row) for key in shown.values()] for row in rows))
    last_rows = {row["unit"]: row for row in rows}.values()
    bases = [_basis(row) for row in last_rows if row["outlook"] == "forecast"]
    if bases:
        words = f"At the last reading: {rests_on(bases)}"
        print(f"\n{textwrap.fill(words, _LINE_CHARACTERS)}")
    if any(row["outlook"] == "no_measurable_aging" for row in rows):
        print("\nWith no measurable aging there is no forecast, only a lower bound.")
    if "service_factor" in first:
        _print_service(rows)


def _print_service(rows: Sequence[Mapping[str, Any]]) -> None:
    """Say what a test hour stands for, once for each stress that the units are tested at."""
    alike: dict[tuple[str, ...], list[Mapping[str, Any]]] = {}
    for row in rows:
        alike.setdefault(tuple(row["service_assumptions"]), []).append(row)
    for assumptions, (first, *_) in alike.items():
        whose = f" of units like {cell(first['unit'])}" if len(alike) > 1 else ""
        stands = f"One test hour{whose} stands for {first['service_factor']:.3g} h of service"
        if "service_factor_low" in first:
            stands += f" ({first['service_factor_low']:.3g} to {first['service_factor_high']:.3g})"
        print(f"\n{stands}. Assumed:")
        print("\n".join(f"  {cell(line)}" for line in assumptions))


def _basis(row: Mapping[str, Any]) -> Basis:
    return Basis(row["has_history"], row["has_seen_end"], row["limit_used"])


def _cell(key: str, row: Mapping[str, Any]) -> Any:
    value = row[key]
    if key == "failure_probability":
        return fixed(value, 0, 100)
    if key == "outlook":
        return value.replace("_", " ")
    if key.endswith(("rul_h", "rul_low_h")) and value is not None:
        return _hours_cell(key, row)
    return fixed(value) if key == "aging_h" else value


def _hours_cell(key: str, row: Mapping[str, Any]) -> str | None:
    """Write a life or its range, in the test or in service. A range is not written twice."""
    prefix = key.partition("rul_")[0]
    rul_h, low_h, high_h = (row[prefix + each] for each in _HOURS)
    if rul_h is None:
        return f"{low_h:,.0f} h or more"
    life = life_text(rul_h, low_h, high_h, _basis(row))
    if key.endswith("rul_h"):
        return life
    spread = range_text(low_h, high_h)
    return None if rul_h == 0 or spread == life else spread
