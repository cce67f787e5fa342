"""Makes an L25 plan, and writes it as a table and as campaign files."""

import csv
import io
import json
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.life.findings import Findings, Table, blaming
from bench.settings.campaign import Campaign, load_campaign
from bench.settings.identity import OWN_STRESSES
from bench.settings.loading import read_toml, validate
from bench.store.exports.formats import inert
from drivers.quantities import parse_quantity
from prognostics import life

Run = dict[str, Any]

_CONTROLLED = {  # the key of a phase, and its unit
    "temperature_c": ("temperature_c", "°C"),
    "voltage_v": ("high_v", "V"),
    "frequency_hz": ("frequency_hz", "Hz"),
    "duty_pct": ("duty_pct", "%"),
}
_RESERVED = ("run", "campaign", "life", "life_h")


def parse_factors(texts: Sequence[str]) -> dict[str, list[float]]:
    """Read each `--factor`, such as `temperature_c=65,75,85,95,105`."""
    factors: dict[str, list[float]] = {}
    for text in texts:
        name, equals, levels = (each.strip() for each in text.partition("="))
        name = next((k for k in _CONTROLLED if name.lower() in (k, k.partition("_")[0])), name)
        with blaming(f"--factor {text}"):
            if not equals or not re.fullmatch(r"[^\W\d]\w*", name) or name.lower() in _RESERVED:
                raise ValueError("expected a name and levels, as in temperature_c=65,75,85,95,105")
            if name in factors:
                raise ValueError(f"{name} is given twice")
            factors[name] = [_level(name, level) for level in levels.split(",")]
    return factors


def _level(name: str, text: str) -> float:
    if name in _CONTROLLED:
        return parse_quantity(text, _CONTROLLED[name][1])
    try:
        if math.isfinite(level := float(text)):
            return level
    except ValueError:
        pass
    raise ValueError(f"{text.strip()!r} is not a number")


def design(factors: Mapping[str, Sequence[float]], base: Path | None, out: Path | None) -> Findings:
    """Make the plan, and write its files if `out` is given.

    `base` is the campaign file that each run's file is a copy of, but for its stress.
    """
    with blaming("--factor"):
        plan = life.l25_plan(factors)
    runs: list[Run] = [{"run": number} | levels for number, levels in enumerate(plan, 1)]
    files = {}
    if base is not None:
        stem = load_campaign(base).name
        settings = read_toml(base)
        for run, levels in zip(runs, plan, strict=True):
            run["campaign"] = f"{stem}-{run['run']:02}"
            campaign = _campaign(settings, run, levels, base)
            files[f"run-{run['run']:02}.toml"] = _toml(campaign)
    sentences = []
    notes = []
    if out is not None:
        _write(out, files | {"plan.csv": _csv(runs)})
        sentences.append(f"Wrote plan.csv{' and 25 campaign files' if files else ''} in {out}.")
    if not (base and out):
        notes.append("For campaign files, give both --from CAMPAIGN and --out DIR.")
    if by_hand := [name for name in factors if name not in _CONTROLLED]:
        notes.append(f"The bench does not control {', '.join(by_hand)}: set each run's yourself.")
    rows = [[f"{v:g}" if isinstance(v, float) else str(v) for v in run.values()] for run in runs]
    data = {"runs": runs, "set_by_hand": by_hand}
    return Findings(data, sentences, [Table("L25 plan", list(runs[0]), rows)], notes)


def _campaign(
    settings: Mapping[str, Any], run: Run, levels: Mapping[str, float], base: Path
) -> dict[str, Any]:
    if len(settings["phases"]) != 1 or settings["phases"][0]["kind"] == "rest":
        raise InputError(f"{base}: a plan is made from a campaign with one phase of stress")
    if any(key in group for group in settings.get("groups", ()) for key in OWN_STRESSES):
        raise InputError(f"{base}: a plan sets each run's stress, so no group may have its own")
    phase = settings["phases"][0] | {
        _CONTROLLED[k][0]: v for k, v in levels.items() if k in _CONTROLLED
    }
    if phase["kind"] == "dc" and "high_v" in phase:
        phase["voltage_v"] = phase.pop("high_v")
    heated = "temperature_c" in phase
    driven = "high_v" in phase
    if not driven and {"frequency_hz", "duty_pct"} & set(levels):
        need = "have no meaning" if phase["kind"] == "dc" else "need a voltage_v"
        raise InputError(f"{base}: has no square wave, so its frequency and duty {need}")
    if phase["kind"] != "dc":
        phase["kind"] = _kind_of_phase(heated=heated, driven=driven)
    described = ", ".join(
        f"{name} = {level:g}{'' if name in _CONTROLLED else ' (set by hand)'}"
        for name, level in levels.items()
    )
    description = f"Run {run['run']} of an L25 plan: {described}"
    campaign = {**settings, "name": run["campaign"], "description": description, "phases": [phase]}
    try:
        validate(Campaign, campaign, base)
    except InputError as error:
        raise InputError(f"{error}\n{description} cannot be made from it.") from error
    return campaign


def _kind_of_phase(*, heated: bool, driven: bool) -> str:
    if not heated:
        return "electrical"
    return "combined" if driven else "thermal"


def _toml(settings: Mapping[str, Any]) -> str:
    def lines(table: Mapping[str, Any]) -> str:
        return "".join(f"{key} = {_toml_value(value)}\n" for key, value in table.items())

    tables = {key: value for key, value in settings.items() if isinstance(value, dict)}
    top = {key: value for key, value in settings.items() if key not in (*tables, "phases")}
    sections = [f"[[phases]]\n{lines(phase)}" for phase in settings["phases"]]
    return "\n".join([lines(top), *sections, *(f"[{k}]\n{lines(v)}" for k, v in tables.items())])


def _toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{k} = {_toml_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=str)


def _csv(runs: Sequence[Run]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*runs[0], "life_h"])
    for run in runs:
        writer.writerow(
            [*(inert(v) if isinstance(v, str) else f"{v:.15g}" for v in run.values()), ""]
        )
    return text.getvalue()


def _write(folder: Path, files: Mapping[str, str]) -> None:
    """Write the files, unless one exists: an earlier plan may hold months of results."""
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(f"{folder / taken[-1]}: exists already. Name another folder with --out.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from error
