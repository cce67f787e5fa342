"""The commands `predict`, for a file, and `forecast`, for a stored campaign. Both only read."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench.cli import forecasting as shared
from bench.cli.forecasting import SERVICE, in_panel
from bench.cli.options import ANALYSE, RESULTS, CampaignName, Db, Json
from bench.cli.output import cell, print_json, simulated_mark, with_progress
from bench.cli.table_options import ReadOptions, aging_flags
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.analysis.forecasting.stress import Acceleration, Conditions
    from bench.life.in_service.measured_laws import MeasuredLaws
    from bench.settings.forecasting import Forecasting
    from bench.settings.study import Study

_PAPERS = "Parameters of the papers' models (fitted unless given)"
_MODEL = "Forecast with auto, adaptive, exponential, evaporation, or a lab's own model."


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=ANALYSE)(predict)
    app.command(rich_help_panel=RESULTS)(forecast)


@aging_flags
def predict(
    file: Annotated[
        Path, typer.Argument(help="Read this table of capacitance against aging hours.")
    ],
    history: Annotated[
        Path | None, typer.Option(help="Learn from this table of an earlier campaign.")
    ] = None,
    threshold: shared.Threshold = 20.0,
    esr_threshold: Annotated[
        float | None, typer.Option(help="Also end life at this percent rise of ESR.")
    ] = None,
    model: Annotated[str | None, typer.Option(help=f"{_MODEL} The default is auto.")] = None,
    within: shared.Within = None,
    alpha: Annotated[float | None, in_panel(_PAPERS, "Fix the α of exponential, per hour.")] = None,
    beta: Annotated[
        float | None, in_panel(_PAPERS, "Fix the β of exponential, in percent.")
    ] = None,
    rate: Annotated[
        float | None, in_panel(_PAPERS, "Fix the rate of evaporation, in % per hour.")
    ] = None,
    flux: Annotated[
        float | None,
        in_panel(_PAPERS, "Work that rate out from the molecules lost per m² and hour."),
    ] = None,
    molecular_volume: Annotated[
        float | None, in_panel(_PAPERS, "Give the volume of a molecule for --flux, in m³.")
    ] = None,
    cathode_thickness: Annotated[
        str | None, in_panel(_PAPERS, "Give the cathode's thickness for --flux, as in 20um.")
    ] = None,
    test_temperature: Annotated[
        float | None, in_panel(SERVICE, "Give the temperature in the test, in °C.")
    ] = None,
    test_voltage: Annotated[
        float | None, in_panel(SERVICE, "Give the voltage in the test, in volts.")
    ] = None,
    service_temperature: shared.ServiceTemperature = None,
    service_voltage: shared.ServiceVoltage = None,
    activation_energy: shared.ActivationEnergy = None,
    voltage_exponent: shared.VoltageExponent = None,
    as_json: Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Forecast the remaining life at every reading of a table, from the readings up to it."""
    from bench.analysis.forecasting.hindcast import hindcasts
    from bench.analysis.forecasting.stress import Conditions, acceleration
    from bench.analysis.records.file_lots import lot_in
    from bench.quantities.limits import capacitance_loss, esr_rise

    shared.check_threshold(threshold)
    shared.check_positive(esr_threshold=esr_threshold, within=within)
    heat = {"test_temperature": test_temperature, "activation_energy": activation_energy}
    field = {"test_voltage": test_voltage, "voltage_exponent": voltage_exponent}
    shared.check_service("temperature", service_temperature, **heat)
    shared.check_service("voltage", service_voltage, **field)
    sizes = (flux, molecular_volume, cathode_thickness)
    keys = ("flux_per_m2_h", "molecular_volume_m3", "cathode_thickness_m")
    geometry = {key: size for key, size in zip(keys, sizes, strict=True) if size is not None}
    settings = shared.forecasting(
        models=[model or _implied_model(alpha, has_rate=rate is not None or bool(geometry))],
        alpha=alpha,
        beta=beta,
        rate_pct_per_h=rate,
        geometry=geometry or None,
        activation_energy_ev=activation_energy,
        voltage_exponent=voltage_exponent,
    )
    test = Conditions(test_temperature, test_voltage)
    use = Conditions(service_temperature, service_voltage)
    service = None if use == Conditions() else acceleration(test, use, settings)
    limits = [capacitance_loss(threshold)]
    if esr_threshold:
        limits.append(esr_rise(esr_threshold))
    lot = lot_in(file, reading, limits)
    earlier = [lot_in(history, reading, limits)] if history else []
    if not any(track.readings(limits[-1].key).loss.size for track in lot.tracks.values()):
        raise InputError(f"{file}: holds no ESR for --esr-threshold. Name it with --esr-column.")
    by_unit: dict[str, list[dict[str, Any]]] = {unit: [] for unit in lot.tracks}
    for each in hindcasts(lot, earlier, settings, limits, with_progress):
        row = {"unit": each.unit, "aging_h": each.aging_h}
        row |= shared.life_row(each.limit, each.life, each.basis, within) | {"notes": each.notes}
        by_unit[each.unit].append(row | shared.service_row(each.life, service))
    rows = [row for own in by_unit.values() for row in own]
    if as_json:
        print_json(rows)
        return
    shared.print_lives(rows, within)
    if notes := [f"  {cell(note)}." for row in rows for note in row["notes"]]:
        print("\nIn the readings:", *notes, sep="\n")


def _implied_model(alpha: float | None, *, has_rate: bool) -> str:
    """Choose the model that the given parameters belong to."""
    if alpha is not None:
        return "exponential"
    return "evaporation" if has_rate else "auto"


def forecast(
    campaign: CampaignName = None,
    model: Annotated[
        list[str] | None,
        typer.Option(help=f"{_MODEL} Repeat it for several. The default is the campaign's."),
    ] = None,
    within: shared.Within = None,
    service_temperature: shared.ServiceTemperature = None,
    service_voltage: shared.ServiceVoltage = None,
    activation_energy: shared.ActivationEnergy = None,
    voltage_exponent: shared.VoltageExponent = None,
    laws_from: shared.LawsFrom = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Forecast each stored unit's remaining life now, also as a risk or in service hours."""
    from bench.analysis.forecasting.latest import latest_lives
    from bench.analysis.forecasting.stress import Conditions, reference
    from bench.settings.study import Study
    from bench.store.campaigns import queries
    from bench.store.db.database import open_database
    from bench.store.measured import excerpts

    shared.check_positive(within=within)
    shared.check_service("temperature", service_temperature, activation_energy=activation_energy)
    shared.check_service("voltage", service_voltage, voltage_exponent=voltage_exponent)
    with open_database(db) as database, database.read() as connection:
        stored = queries.find_campaign(connection, campaign)
        study = Study.from_stored(stored.settings)
        laws = {"activation_energy_ev": activation_energy, "voltage_exponent": voltage_exponent}
        values = shared.with_models(study.forecast, model).model_dump()
        values |= {key: value for key, value in laws.items() if value is not None}
        settings = shared.forecasting(**values)
        use = Conditions(service_temperature, service_voltage)
        if (laws_from or use != Conditions()) and reference(study.phases) is None:
            raise InputError(
                f"{stored.name} does not record its stress. Export its readings, and give "
                "`capbench predict` the test conditions."
            )
        measured = None
        if laws_from:
            from bench.life.in_service.measured_laws import measured_laws

            measured = measured_laws(laws_from, db)
            measured.refuse_given(activation_energy, voltage_exponent)
        services: dict[str, Acceleration | None] = {}
        names = [unit.name for unit in excerpts.stored_units(connection, stored.id)]
        for cohort, units in study.cohorts(names):
            service = _service_of(cohort, use, settings, measured, simulated=stored.simulated)
            services |= dict.fromkeys(units, service)
        lives = latest_lives(connection, stored, study.model_copy(update={"forecast": settings}))
    if not lives:
        raise InputError(f"{stored.name} has no reading yet")
    for failure in dict.fromkeys(each.failure for each in lives if each.failure):
        print(f"warning: {cell(failure)}", file=sys.stderr)
    rows = [
        {"unit": each.unit, "model": each.model, "aging_h": each.aging_h}
        | shared.life_row(each.limit, each.life, each.basis, within)
        | shared.service_row(each.steady_life, services[each.unit])
        | {"simulated": stored.simulated}
        for each in lives
    ]
    if as_json:
        print_json(rows)
        return
    print(f"{stored.name}{simulated_mark(stored.simulated)}")
    shared.print_lives(rows, within)


def _service_of(
    cohort: "Study",
    use: "Conditions",
    settings: "Forecasting",
    measured: "MeasuredLaws | None",
    *,
    simulated: bool,
) -> "Acceleration | None":
    """Relate the stress that one cohort is tested at to service, if a service was asked for."""
    from bench.analysis.forecasting.stress import Conditions, acceleration, reference

    tested = reference(cohort.phases)
    if tested is None:
        return None
    test = Conditions.of(tested)
    if measured:
        return measured.service(test, use, settings, simulated=simulated)
    return None if use == Conditions() else acceleration(test, use, settings)
