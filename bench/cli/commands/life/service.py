"""`life model`, `life estimate` and `life health`."""

import re
from pathlib import Path
from typing import Annotated, Any

from bench.cli.commands.life._shared import (
    USUAL_PERCENTS,
    Percents,
    Plot,
    Times,
    finite,
    option,
    save_plots,
    show,
)
from bench.cli.options import CampaignName, Db, Json
from bench.cli.table_options import ReadOptions, table_flags
from bench.errors import InputError

_PART, _USE, _STATE, _TEST = "The datasheet", "The use", "The part's state", "FIT from a test"


def model(
    part: Annotated[
        list[str], option("--part", "SPEC", "Such as weibull:scale=25,shape=4,count=6.")
    ],
    combine: Annotated[str, option("--combine", "HOW", "series, parallel or mixture.")] = "series",
    needed: Annotated[int | None, option("--needed", "K", "Parallel parts that must work.")] = None,
    screen: Annotated[float | None, option("--screen", "T", "Burn in until this time.")] = None,
    repair: Annotated[float | None, option("--repair", "T", "The mean time to repair.")] = None,
    b_life: Percents = None,
    time: Times = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Evaluate a known distribution, or a bank, mixture or bath-tub curve built from several."""
    from bench.life.findings import blaming
    from bench.life.in_service.systems import assemble, describe_model, parse_part
    from prognostics.life import Screened

    curves = [("Model", assemble([parse_part(text) for text in part], combine, needed))]
    if screen is not None:
        with blaming("--screen"):
            curves.append(("After screening", Screened(curves[0][1], screen)))
    findings = describe_model(curves[-1][1], b_life or USUAL_PERCENTS, time or (), repair)
    if plot:
        from bench.figures.life import hazard_plot, reliability_plot

        figures = [
            ("Reliability", reliability_plot(curves, "")),
            ("Hazard", hazard_plot(curves, "")),
        ]
        save_plots(plot, "Life model", figures, findings)
    show(findings, as_json)


def _flag(field: str) -> str:
    return "--" + re.sub(r"_(h|c|v|a|k|g|ohm|pct|ev)$", "", field).replace("_", "-")


_Text = str | None


@table_flags
def estimate(
    rated_life_h: Annotated[_Text, option("--rated-life", "H", "Datasheet life.", _PART)] = None,
    rated_temperature_c: Annotated[
        _Text, option("--rated-temperature", "°C", "The temperature of that life.", _PART)
    ] = None,
    rated_voltage_v: Annotated[
        _Text, option("--rated-voltage", "V", "The rated voltage.", _PART)
    ] = None,
    rated_ripple_a: Annotated[
        _Text, option("--rated-ripple", "A", "The rated RMS ripple current.", _PART)
    ] = None,
    rated_esr_ohm: Annotated[
        _Text, option("--rated-esr", "OHM", "The ESR that the datasheet gives.", _PART)
    ] = None,
    rated_humidity_pct: Annotated[
        _Text, option("--rated-humidity", "%", "The humidity of the datasheet life.", _PART)
    ] = None,
    rated_vibration_g: Annotated[
        _Text, option("--rated-vibration", "G", "The rated vibration.", _PART)
    ] = None,
    core_rise_k: Annotated[
        _Text, option("--core-rise", "K", "Self-heating at rated ripple; 5 if not given.", _PART)
    ] = None,
    rule: Annotated[
        _Text,
        option(
            "--rule", "NAME", "bhargava, jianghai, rubycon, chemi-con or cornell-dubilier.", _PART
        ),
    ] = None,
    voltage_exponent: Annotated[
        _Text, option("--voltage-exponent", "N", "An exponent in place of the rule's.", _PART)
    ] = None,
    humidity_exponent: Annotated[
        _Text, option("--humidity-exponent", "N", "Use Peck's law, with this exponent.", _PART)
    ] = None,
    temperature_c: Annotated[
        _Text, option("--temperature", "°C", "The ambient temperature.", _USE)
    ] = None,
    voltage_v: Annotated[_Text, option("--voltage", "V", "The voltage in use.", _USE)] = None,
    ripple: Annotated[
        list[str] | None,
        option("--ripple", "A[:K]", "RMS, with its frequency coefficient. May be repeated.", _USE),
    ] = None,
    esr_ohm: Annotated[
        _Text, option("--esr", "OHM", "The ESR at the working frequency.", _USE)
    ] = None,
    humidity_pct: Annotated[
        _Text, option("--humidity", "%", "The relative humidity in use.", _USE)
    ] = None,
    vibration_g: Annotated[_Text, option("--vibration", "G", "The vibration in use.", _USE)] = None,
    profile: Annotated[Path | None, option("--profile", "FILE", "A mission profile.", _USE)] = None,
    campaign: Annotated[
        _Text, option("--campaign", "NAME", "A stored campaign's phases and part.", _USE)
    ] = None,
    group: Annotated[_Text, option("--group", "NAME", "One group of that campaign.", _USE)] = None,
    served_h: Annotated[_Text, option("--served", "H", "Hours served in this use.", _STATE)] = None,
    history: Annotated[
        Path | None, option("--history", "FILE", "Hours served in other uses.", _STATE)
    ] = None,
    loss_pct: Annotated[_Text, option("--loss", "%", "Measured capacitance loss.", _STATE)] = None,
    esr_increase_pct: Annotated[
        _Text, option("--esr-increase", "%", "Measured ESR rise.", _STATE)
    ] = None,
    loss_limit_pct: Annotated[
        _Text, option("--loss-limit", "%", "The loss that ends life; 20 if not given.", _STATE)
    ] = None,
    esr_limit_pct: Annotated[
        _Text, option("--esr-limit", "%", "The ESR rise that ends life; 100 if not given.", _STATE)
    ] = None,
    test_units: Annotated[
        _Text, option("--test-units", "N", "How many units were tested.", _TEST)
    ] = None,
    test_duration_h: Annotated[
        _Text, option("--test-duration", "H", "How long the test lasted.", _TEST)
    ] = None,
    test_failures: Annotated[
        _Text, option("--test-failures", "N", "How many of them failed.", _TEST)
    ] = None,
    test_temperature_c: Annotated[
        _Text, option("--test-temperature", "°C", "The temperature of the test.", _TEST)
    ] = None,
    energy_ev: Annotated[
        _Text, option("--energy", "EV", "Activation energy; 0.7 if not given.", _TEST)
    ] = None,
    confidence_pct: Annotated[
        _Text, option("--confidence", "%", "Of the upper bound; 60 if not given.", _TEST)
    ] = None,
    db: Db = None,
    as_json: Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Life in use from the datasheet and six factors, with a health grade; or FIT from a test."""
    given = {name: value for name, value in locals().items() if isinstance(value, str)}
    if ripple:
        given["ripple_a"] = _equivalent_ripple(ripple)
    if campaign is not None:
        if profile or history:
            raise InputError("--campaign gives the use, so leave out --profile and --history")
        show(_estimated_in_test(given, campaign, group, db), as_json)
    elif group is not None:
        raise InputError("--group needs --campaign")
    else:
        show(_estimated(given, profile, history, reading), as_json)


def _estimated_in_test(given: dict[str, Any], name: str, group: str | None, db: str | None) -> Any:
    """The life that the datasheet lets one expect under a campaign's own stresses."""
    from bench.life.in_service import campaign_use
    from bench.life.in_service import estimate as forms
    from bench.store.campaigns.queries import find_campaign
    from bench.store.db.database import open_database

    for key in ("temperature_c", "voltage_v", "ripple_a", "humidity_pct"):
        if key in given:
            raise InputError(f"--campaign gives the use, so leave out {_flag(key)}")
    if any(key.startswith("test_") for key in given):
        raise InputError("--campaign does not go with the FIT of a test")
    with open_database(db) as database, database.read() as connection:
        study = campaign_use.study_of(find_campaign(connection, name), group)
    of_part = {k: v for k, v in given.items() if k in forms.EstimateRequest.model_fields}
    request = forms.filled(forms.EstimateRequest, campaign_use.ratings_of(study) | of_part, _flag)
    return forms.estimate_life(request, campaign_use.steps_of(study, request))


def _estimated(
    given: dict[str, Any], profile: Path | None, history: Path | None, reading: ReadOptions
) -> Any:
    from bench.life.findings import joined
    from bench.life.in_service import estimate as forms

    of_part = {k: v for k, v in given.items() if k in forms.EstimateRequest.model_fields}
    of_test = {k: v for k, v in given.items() if k in forms.RateRequest.model_fields}
    tested, answers = set(of_test) - set(of_part), []
    if set(of_part) - set(of_test) or profile or history or not tested:
        request = forms.filled(forms.EstimateRequest, of_part, _flag)
        steps = [_steps(path, reading) if path else [] for path in (profile, history)]
        answers.append(forms.estimate_life(request, *steps))
    if tested:
        answers.append(forms.estimate_rate(forms.filled(forms.RateRequest, of_test, _flag)))
    return joined(answers)


def _steps(path: Path, reading: ReadOptions) -> list[Any]:
    from bench.life.tables.profiles import read_profile

    return read_profile(path, reading)


def _equivalent_ripple(texts: list[str]) -> Any:
    from bench.life.findings import blaming
    from drivers.quantities import parse_quantity
    from prognostics.life import equivalent_ripple

    with blaming("--ripple"):
        parts = [text.partition(":") for text in texts]
        return equivalent_ripple(
            (parse_quantity(current, "A"), finite("--ripple", coefficient or "1"))
            for current, _, coefficient in parts
        )


def health(campaign: CampaignName = None, db: Db = None, as_json: Json = False) -> None:
    """Grade each unit of a stored campaign, with an action and the rules that fired."""
    from bench.life.in_service.health import campaign_health
    from bench.store.campaigns.queries import find_campaign
    from bench.store.db.database import open_database

    with open_database(db) as database, database.read() as connection:
        show(campaign_health(connection, find_campaign(connection, campaign)), as_json)
