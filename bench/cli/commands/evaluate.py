"""The command `evaluate`, which scores forecast models on a table and may write their plots."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench.cli import forecasting as shared
from bench.cli.options import ANALYSE, Json
from bench.cli.output import cell, fixed, print_json, print_table, with_progress
from bench.cli.table_options import ReadOptions, aging_flags
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.life.sources.scoring import ScoredLot
    from prognostics.evaluation import Knowledge, Trial

# By its heading: the key of each score, and its decimals.
_COLUMNS = {
    "Accuracy %": ("mean_accuracy_pct", 1),
    "Median %": ("median_accuracy_pct", 1),
    "α-λ %": ("alpha_lambda_pct", 0),
    "Horizon h": ("horizon_h", 1),
    "Covered %": ("coverage_pct", 0),
    "Low holds %": ("low_holds_pct", 0),
    "Width": ("median_width", 2),
    "Outlived %": ("false_alarm_pct", 0),
}
_MOST_NAMED = 8
_KNOWN = {
    "history": "the other units' whole curves are known",
    "first": "only their readings so far are known",
}
_LEGEND = """\
α-λ: units within ±{alpha:.0%} of the true RUL at {share:.0%} of their life.
Horizon: time before failure from which forecasts stay within ±{alpha:.0%} of the whole life.
Covered, width: of the 90 % interval; the width is over the true RUL.
Low holds: how often a unit outlived the low end of that interval. It should be 95.
Outlived: the censored forecasts, for units that never failed, that are known to be too early."""


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=ANALYSE)(evaluate)


@aging_flags
def evaluate(
    file: Annotated[
        Path, typer.Argument(help="Read this table of capacitance against aging hours.")
    ],
    threshold: shared.Threshold = 20.0,
    model: Annotated[
        list[str] | None, typer.Option(help="Score only this model. Repeat it for several.")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(help="Allow this error α in the α-λ metric and the horizon.")
    ] = 0.1,
    life_share: Annotated[
        float, typer.Option(help="Take the α-λ metric at this share λ of a life.")
    ] = 0.5,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write the plots to this page.")
    ] = None,
    as_json: Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Score each model on a lot, leaving one unit out at a time."""
    import prognostics
    from bench.life.sources.scoring import lot_to_score
    from prognostics.evaluation import KNOWLEDGE, leave_one_out, score
    from prognostics.models import model_names

    shared.check_threshold(threshold)
    for flag, share in (("--tolerance", tolerance), ("--life-share", life_share)):
        if not 0 < share < 1:
            raise InputError(f"{flag}: is a share between 0 and 1, not {share:g}")
    if plot and plot.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--plot: {plot} should end in .html")
    # A plug-in that does not load is refused if it was asked for, and else scored as failing.
    models = shared.forecasting(models=model).models if model else model_names()
    scored = lot_to_score(file, reading, threshold)
    lot = scored.curves
    lives_h = scored.lives_h
    if all(life_h is None for life_h in lives_h.values()):
        most = max((loss.max() for _, loss in lot.values()), default=0.0)
        raise InputError(
            f"{file}: no unit reaches {threshold:g} % loss, so no true life is known. "
            f"The most is {most:.1f} %: try a lower --threshold."
        )
    trials = {
        (name, knowledge): list(
            leave_one_out(
                partial(prognostics.fit, threshold=threshold, model=name),
                lot,
                threshold,
                knowledge,
                partial(with_progress, what=f"Scoring {name}, {knowledge}"),
                lives_h,
            )
        )
        for knowledge in KNOWLEDGE
        for name in models
    }
    scores: list[dict[str, Any]] = [
        {"model": name, "knowledge": knowledge} | asdict(score(own, tolerance, life_share))
        for (name, knowledge), own in trials.items()
    ]
    _warn_of_failures(trials)
    if plot:
        from bench.figures.evaluation import write_evaluation

        write_evaluation(plot, file.name, lot, threshold, trials, tolerance)
    if as_json:
        print_json({"threshold_pct": threshold, "true_life_h": lives_h, "scores": scores})
        return
    _print_scores(scores)
    print(_LEGEND.format(alpha=tolerance, share=life_share))
    _print_what_was_not_scored(scored, threshold)
    print(f"Plots: {plot}" if plot else "Add --plot FILE.html for the plots.")


def _print_what_was_not_scored(scored: "ScoredLot", threshold: float) -> None:
    from bench.files.account import some

    if censored := [cell(unit) for unit, life_h in scored.lives_h.items() if life_h is None]:
        print(f"Never reached {threshold:g} %: {', '.join(censored)}.")
    if scored.broken:
        names = ", ".join(map(cell, scored.broken))
        print(f"Failed outright, which no model foresees, and so censored: {names}.")
    if scored.left_out:
        print(f"Left out as stray readings: {cell(some(scored.left_out, _MOST_NAMED))}.")


def _warn_of_failures(trials: Mapping[tuple[str, "Knowledge"], Sequence["Trial"]]) -> None:
    for (_, knowledge), own in trials.items():
        if failed := [trial for trial in own if trial.failure]:
            first = failed[0]
            print(
                f"warning: {len(failed)} of {len(own)} forecasts under `{knowledge}` count as no "
                f"answer. For {cell(first.unit)} at {first.aging_h:g} h, {cell(first.failure)}",
                file=sys.stderr,
            )


def _print_scores(scores: list[dict[str, Any]]) -> None:
    rows = []
    for score in scores:
        figures = (fixed(score[key], decimals) for key, decimals in _COLUMNS.values())
        rows.append((score["knowledge"], score["model"], *figures))
    print_table(("Known", "Model", *_COLUMNS), rows)
    print()
    # Every model is asked for the same forecasts, so any one's counts will do.
    for knowledge, score in {each["knowledge"]: each for each in scores}.items():
        counts = f"{score['forecasts']} forecasts, and {score['censored_forecasts']} censored ones"
        print(f"{knowledge}: {_KNOWN[knowledge]} ({counts}).")
