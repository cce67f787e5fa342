"""`life fit` and `life compare`."""

from pathlib import Path
from typing import Annotated

import typer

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
from bench.cli.commands.life._sources import (
    Campaigns,
    EsrThreshold,
    Interpolate,
    Selection,
    Threshold,
    Where,
)
from bench.cli.options import Db, Json
from bench.cli.table_options import ReadOptions, aging_flags

_METHOD = "Method"

File = Annotated[
    Path | None,
    typer.Argument(metavar="FILE", help="Read this table of lives, or this aging table."),
]
Stresses = Annotated[
    list[str] | None,
    option(
        "--stress",
        "COLUMN:LAW",
        "Fit the arrhenius (°C), power, exponential or ramp law. LAW=0.7 assumes its constant.",
    ),
]


@aging_flags
def fit(
    file: File = None,
    distribution: Annotated[
        str,
        option(
            "--distribution",
            "D",
            "Fit weibull, weibull3, lognormal, normal, exponential, competing, mixture, bathtub "
            "or limited.",
        ),
    ] = "weibull",
    stress: Stresses = None,
    at: At = None,
    b_life: Percents = None,
    time: Times = None,
    bank: Annotated[
        int | None, option("--bank", "N", "Also give the life of a bank of N units.")
    ] = None,
    needed: Annotated[
        int | None, option("--needed", "K", "Say how many units of the bank must work.")
    ] = None,
    plot: Plot = None,
    campaign: Campaigns = None,
    where: Where = None,
    threshold: Threshold = None,
    esr_threshold: EsrThreshold = None,
    interpolate: Interpolate = False,
    shape: Annotated[
        float | None, option("--shape", "B", "Assume this Weibull shape.", _METHOD)
    ] = None,
    by_cause: Annotated[
        bool, option("--by-cause", "", "Fit each cause of failure.", _METHOD)
    ] = False,
    method: Annotated[
        str,
        option(
            "--method",
            "ml|ls|wls",
            "Fit by likelihood, or by plain or weighted least squares.",
            _METHOD,
        ),
    ] = "ml",
    positions: Annotated[
        str | None,
        option(
            "--positions",
            "KIND",
            "Plot at the mean, median, expected or approximate positions.",
            _METHOD,
        ),
    ] = None,
    bounds: Annotated[
        str, option("--bounds", "KIND", "Give adjusted, likelihood or fisher bounds.", _METHOD)
    ] = "adjusted",
    confidence: Confidence = 90,
    db: Db = None,
    as_json: Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Fit a life distribution, alone or across stress levels, and give B-lives with bounds."""
    from bench.life.fits.analysis import Question, analyse
    from bench.life.fits.wording import findings_of

    selection = Selection(file, campaign or (), db, where, threshold, esr_threshold, interpolate)
    sample, laws = selection.lives(stress, reading, condition(at))
    question = Question(
        distribution=distribution.lower(),
        shape=shape,
        method=method.lower(),
        positions=positions,
        confidence=confidence_share(confidence),
        bounds=bounds,
        laws=laws,
        use=condition(at),
        by_cause=by_cause,
        percents=tuple(b_life or USUAL_PERCENTS),
        times=tuple(time or ()),
        bank=bank,
        needed=needed,
    )
    analysis = analyse(sample, question)
    findings = findings_of(analysis)
    if plot:
        from bench.figures.life import life_figures

        save_plots(plot, f"Life of {sample.source}", life_figures(analysis), findings)
    show(findings, as_json)


@aging_flags
def compare(
    file: File = None,
    stress: Stresses = None,
    at: At = None,
    campaign: Campaigns = None,
    where: Where = None,
    threshold: Threshold = None,
    esr_threshold: EsrThreshold = None,
    interpolate: Interpolate = False,
    confidence: Confidence = 90,
    db: Db = None,
    as_json: Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Rank the distributions by AIC, and test their goodness of fit."""
    from bench.life.fits import comparison
    from bench.life.fits.analysis import Question

    selection = Selection(file, campaign or (), db, where, threshold, esr_threshold, interpolate)
    sample, laws = selection.lives(stress, reading, condition(at))
    question = Question(laws=laws, use=condition(at), confidence=confidence_share(confidence))
    show(comparison.compare(sample, question), as_json)
