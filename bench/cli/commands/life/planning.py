"""`life design`, `life effects` and `life regress`."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli.commands.life._shared import At, Plot, condition, option, save_plots, show
from bench.cli.options import Db, Json
from bench.cli.table_options import ReadOptions, table_flags

ResultsFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="Read this table, with a column for each factor and life_h."
    ),
]
Factors = Annotated[
    list[str] | None,
    option("--factor", "COLUMN", "Use this column as a factor. By default all are used."),
]


def design(
    factor: Annotated[
        list[str],
        option("--factor", "NAME=LEVELS", "Add a factor, as in temperature_c=65,75,85,95,105."),
    ],
    base: Annotated[
        Path | None, option("--from", "CAMPAIGN", "Make each run a copy of this campaign file.")
    ] = None,
    out: Annotated[Path | None, option("--out", "DIR", "Write the files in this folder.")] = None,
    as_json: Json = False,
) -> None:
    """The Taguchi L25 plan for up to six factors at five levels, with its campaign files."""
    from bench.life.planning import design as plans

    show(plans.design(plans.parse_factors(factor), base, out), as_json)


@table_flags
def effects(
    file: ResultsFile,
    factor: Factors = None,
    plot: Plot = None,
    db: Db = None,
    as_json: Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Each factor's main effect on life, from the results of a plan."""
    from bench.life.planning.effects import find_effects
    from bench.life.tables.results import read_results

    results = read_results(file, reading, factor or (), db)
    findings, found = find_effects(results)
    if plot:
        from bench.figures.life_stress import main_effects_plot

        figures = [("Main effects", main_effects_plot(found, results.time_unit))]
        save_plots(plot, f"Results of {file}", figures, findings)
    show(findings, as_json)


@table_flags
def regress(
    file: ResultsFile,
    factor: Factors = None,
    network: Annotated[bool, option("--network", "", "Also train the neural network.")] = False,
    at: At = None,
    db: Db = None,
    as_json: Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Model life from the factors, and score the model on held-out runs."""
    from bench.life.planning.effects import fit_surrogates
    from bench.life.tables.results import read_results

    results = read_results(file, reading, factor or (), db)
    show(fit_surrogates(results, network, condition(at)), as_json)
