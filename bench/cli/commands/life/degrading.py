"""`life degrade`."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli.commands.life import _sources as flags
from bench.cli.commands.life._shared import (
    USUAL_PERCENTS,
    At,
    Confidence,
    Percents,
    Plot,
    Times,
    condition,
    confidence_share,
    option,
    save_plots,
    show,
)
from bench.cli.options import Db, Json
from bench.cli.table_options import ReadOptions, aging_flags

_MEASURES = "Count one limit alone: capacitance, esr, or another. By default all count."
_PATHS = "Assume the linear, power, exponential, logarithmic, plateau or offset path."


@aging_flags
def degrade(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Read this aging table.")
    ] = None,
    stress: Annotated[
        list[str] | None,
        option(
            "--stress",
            "COLUMN:LAW",
            "Fit the arrhenius (°C), power or exponential law. LAW=0.7 assumes its constant.",
        ),
    ] = None,
    at: At = None,
    b_life: Percents = None,
    time: Times = None,
    plot: Plot = None,
    campaign: flags.Campaigns = None,
    where: flags.Where = None,
    threshold: flags.Threshold = None,
    esr_threshold: flags.EsrThreshold = None,
    measure: Annotated[str | None, option("--measure", "NAME", _MEASURES, "Method")] = None,
    path: Annotated[str | None, option("--path", "SHAPE", _PATHS, "Method")] = None,
    confidence: Confidence = 90,
    db: Db = None,
    as_json: Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Life in use from all units' curves across stress levels, before most have failed."""
    from bench.life.paths import degradation
    from bench.life.paths.degradation_wording import lifetime_findings
    from bench.life.paths.lifetime import estimate_lifetime

    selection = flags.Selection(file, campaign or (), db, where, threshold, esr_threshold)
    curves, laws = selection.curves(stress, reading)
    question = degradation.PathQuestion(
        measure=measure and measure.lower(),
        path=path and path.lower(),
        laws=laws,
        use=condition(at),
        confidence=confidence_share(confidence),
        percents=tuple(b_life or USUAL_PERCENTS),
        times=tuple(time or ()),
    )
    found = estimate_lifetime(curves, question)
    findings = lifetime_findings(found)
    if plot:
        from bench.figures.life_paths import path_figures

        figures = [(each.heading, each.figure) for each in path_figures(found)]
        save_plots(plot, f"Degradation of {curves.source}", figures, findings)
    show(findings, as_json)
