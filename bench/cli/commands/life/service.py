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

_PART = "The datasheet"
_USE = "The use"
_STATE = "The part's state"
_TEST = "FIT from a test"


def model(
    part: Annotated[
        list[str], option("--part", "SPEC", "Add a part, such as weibull:scale=25,shape=4,count=6.")
    ],
    combine: Annotated[
        str, option("--combine", "HOW", "Combine the parts as series, parallel or mixture.")
    ] = "series",
    needed: Annotated[
        int | None, option("--needed", "K", "Say how many of the parallel parts must work.")
    ] = None,
    screen: Annotated[float | None, option("--screen", "T", "Burn in until this time.")] = None,
    repair: Annotated[
        float | None,
        option("--repair", "T", "Give the mean time to repair, to get the availability."),
    ] = None,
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
    rated_life_h: Annotated[
        _Text, option("--rated-life", "H", "Give the life that the datasheet promises.", _PART)
    ] = None,
    rated_temperature_c: Annotated[
        _Text, option("--rated-temperature", "°C", "Give the temperature of that life.", _PART)
    ] = None,
    rated_voltage_v: Annotated[
        _Text, option("--rated-voltage", "V", "Give the rated voltage.", _PART)
    ] = None,
    rated_ripple_a: Annotated[
        _Text, option("--rated-ripple", "A", "Give the rated RMS ripple current.", _PART)
    ] = None,
    rated_esr_ohm: Annotated[
        _Text, option("--rated-esr", "OHM", "Give the datasheet's ESR.", _PART)
    ] = None,
    rated_humidity_pct: Annotated[
        _Text, option("--rated-humidity", "%", "Give the rated humidity.", _PART)
    ] = None,
    rated_vibration_g: Annotated[
        _Text, option("--rated-vibration", "G", "Give the rated vibration.", _PART)
    ] = None,
    core_rise_k: Annotated[
        _Text,
        option(
            "--core-rise",
            "K",
            "Give the self-heating at the rated ripple. The default is 5.",
            _PART,
        ),
    ] = None,
    rule: Annotated[
        _Text,
        option(
            "--rule",
            "NAME",
            "Use the rule of bhargava, jianghai, rubycon, chemi-con or cornell-dubilier.",
            _PART,
        ),
    ] = None,
    voltage_exponent: Annotated[
        _Text, option("--voltage-exponent", "N", "Use this exponent in place of the rule's.", _PART)
    ] = None,
    humidity_exponent: Annotated[
        _Text, option("--humidity-exponent", "N", "Use Peck's law, with this exponent.", _PART)
    ] = None,
    temperature_c: Annotated[
        _Text, option("--temperature", "°C", "Give the ambient temperature.", _USE)
    ] = None,
    voltage_v: Annotated[_Text, option("--voltage", "V", "Give the voltage in use.", _USE)] = None,
    ripple: Annotated[
        list[str] | None,
        option(
            "--ripple",
            "A[:K]",
            "Give an RMS ripple current, with its frequency coefficient. It may be repeated.",
            _USE,
        ),
    ] = None,
    esr_ohm: Annotated[
        _Text, option("--esr", "OHM", "Give the ESR at the working frequency.", _USE)
    ] = None,
    humidity_pct: Annotated[
        _Text, option("--humidity", "%", "Give the relative humidity in use.", _USE)
    ] = None,
    vibration_g: Annotated[
        _Text, option("--vibration", "G", "Give the vibration in use.", _USE)
    ] = None,
    profile: Annotated[
        Path | None, option("--profile", "FILE", "Take the use from this mission profile.", _USE)
    ] = None,
    campaign: Annotated[
        _Text,
        option("--campaign", "NAME", "Take the use and the part from this stored campaign.", _USE),
    ] = None,
    group: Annotated[
        _Text, option("--group", "NAME", "Take this group of that campaign.", _USE)
    ] = None,
    served_h: Annotated[
        _Text, option("--served", "H", "Give the hours served in this use.", _STATE)
    ] = None,
    history: Annotated[
        Path | None,
        option("--history", "FILE", "Read the hours served in other uses from this table.", _STATE),
    ] = None,
    loss_pct: Annotated[
        _Text, option("--loss", "%", "Give the measured capacitance loss.", _STATE)
    ] = None,
    esr_increase_pct: Annotated[
        _Text, option("--esr-increase", "%", "Give the measured ESR rise.", _STATE)
    ] = None,
    loss_limit_pct: Annotated[
        _Text,
        option("--loss-limit", "%", "Give the loss that ends life. The default is 20.", _STATE),
    ] = None,
    esr_limit_pct: Annotated[
        _Text,
        option("--esr-limit", "%", "Give the ESR rise that ends life. The default is 100.", _STATE),
    ] = None,
    test_units: Annotated[
        _Text, option("--test-units", "N", "Say how many units were tested.", _TEST)
    ] = None,
    test_duration_h: Annotated[
        _Text, option("--test-duration", "H", "Say how long the test lasted.", _TEST)
    ] = None,
    test_failures: Annotated[
        _Text, option("--test-failures", "N", "Say how many of the units failed.", _TEST)
    ] = None,
    test_temperature_c: Annotated[
        _Text, option("--test-temperature", "°C", "Give the temperature of the test.", _TEST)
    ] = None,
    energy_ev: Annotated[
        _Text, option("--energy", "EV", "Assume this activation energy. The default is 0.7.", _TEST)
    ] = None,
    confidence_pct: Annotated[
        _Text,
        option("--confidence", "%", "Give the upper bound's confidence. The default is 60.", _TEST),
    ] = None,
    db: Db = None,
    as_json: Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Life in use from the datasheet and six factors, with a health grade; or FIT from a test."""
    typed = {
        "rated_life_h": rated_life_h,
        "rated_temperature_c": rated_temperature_c,
        "rated_voltage_v": rated_voltage_v,
        "rated_ripple_a": rated_ripple_a,
        "rated_esr_ohm": rated_esr_ohm,
        "rated_humidity_pct": rated_humidity_pct,
        "rated_vibration_g": rated_vibration_g,
        "core_rise_k": core_rise_k,
        "rule": rule,
        "voltage_exponent": voltage_exponent,
        "humidity_exponent": humidity_exponent,
        "temperature_c": temperature_c,
        "voltage_v": voltage_v,
        "esr_ohm": esr_ohm,
        "humidity_pct": humidity_pct,
        "vibration_g": vibration_g,
        "served_h": served_h,
        "loss_pct": loss_pct,
        "esr_increase_pct": esr_increase_pct,
        "loss_limit_pct": loss_limit_pct,
        "esr_limit_pct": esr_limit_pct,
        "test_units": test_units,
        "test_duration_h": test_duration_h,
        "test_failures": test_failures,
        "test_temperature_c": test_temperature_c,
        "energy_ev": energy_ev,
        "confidence_pct": confidence_pct,
    }
    given = {name: text for name, text in typed.items() if text is not None}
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
    tested = set(of_test) - set(of_part)
    answers = []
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
