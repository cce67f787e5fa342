"""Flags and output that the `life` commands share."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench.cli.output import cell, print_json, print_table
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.life.findings import Findings

USUAL_PERCENTS = (1.0, 10.0, 50.0)


def option(flag: str, metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)


Plot = Annotated[Path | None, option("--plot", "FILE.html", "Write the plots to this file.")]
Percents = Annotated[
    list[float] | None,
    option("--b-life", "PERCENT", "Ask for this B-life. The default is 1, 10 and 50."),
]
Times = Annotated[
    list[float] | None,
    option("--time", "T", "Ask for the reliability and the hazard at this time."),
]
At = Annotated[
    list[str] | None, option("--at", "COLUMN=VALUE", "Give the level of a stress in service.")
]
Confidence = Annotated[
    float, option("--confidence", "LEVEL", "Set the confidence, as in 90 or 0.95.", "Method")
]


def pairs(flag: str, texts: Sequence[str] | None) -> dict[str, str]:
    """Read the values of a repeated flag, each of which is COLUMN=VALUE."""
    found = {}
    for text in texts or ():
        name, equals, value = (each.strip() for each in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} {text}: expected COLUMN=VALUE, as in temperature_c=65")
        if name in found:
            raise InputError(f"{flag}: {name} is given twice")
        found[name] = value
    return found


def finite(place: str, text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise InputError(f"{place}: {text!r} is not a plain number")


def condition(texts: Sequence[str] | None, flag: str = "--at") -> dict[str, float]:
    """Read the level of each stress from a repeated flag."""
    return {name: finite(f"{flag} {name}", value) for name, value in pairs(flag, texts).items()}


def confidence_share(confidence: float) -> float:
    share = confidence / 100 if confidence >= 1 else confidence
    if not 0.5 <= share < 1:
        raise InputError(f"--confidence: expected 50 to 99.9 percent, not {confidence:g}")
    return share


def show(findings: "Findings", as_json: bool) -> None:
    """Print the answer: as JSON, or else its sentences, warnings, tables and notes."""
    if as_json:
        print_json(findings.data)
        return
    for sentence in findings.sentences:
        print(cell(sentence))
    for warning in findings.warnings:
        print(f"Warning: {cell(warning)}")
    for table in findings.tables:
        print()
        print_table(table.headers, table.rows, cell(table.title))
    if findings.notes:
        print("", *(f"Note: {cell(note)}" for note in findings.notes), sep="\n")


def save_plots(path: Path, title: str, figures: Sequence[Any], findings: "Findings") -> None:
    from bench.figures.theme import write_figures

    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--plot {path}: name a file that ends in .html")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        said = [*findings.sentences, *findings.warnings, *findings.notes]
        write_figures(path, title, figures, " ".join(said))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
