"""`predict`."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli.options import ANALYSE, Json
from bench.cli.output import fixed, print_json, print_table
from bench.errors import InputError


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=ANALYSE)(predict)


def predict(
    file: Annotated[Path, typer.Argument(help="A table of capacitance loss against aging hours.")],
    history: Annotated[Path | None, typer.Option(help="An earlier campaign on this lot.")] = None,
    threshold: Annotated[float, typer.Option(help="End of life, in percent loss.")] = 20.0,
    model: Annotated[str | None, typer.Option(help="The degradation model.")] = None,
    alpha: Annotated[float | None, typer.Option(help="α of the exponential model.")] = None,
    beta: Annotated[float | None, typer.Option(help="β of the exponential model.")] = None,
    as_json: Json = False,
) -> None:
    """Remaining life at every reading, from the readings up to it."""
    import prognostics
    from bench.files.aging import read_aging
    from prognostics.models import DEFAULT_MODEL

    curves = read_aging(file)
    earlier = [(c.aging_h, c.loss_pct) for c in read_aging(history)] if history else []
    results = []
    for curve in curves:
        for count, now_h in enumerate(curve.aging_h.tolist(), 1):
            known = [
                (c.aging_h[c.aging_h <= now_h], c.loss_pct[c.aging_h <= now_h]) for c in curves
            ]
            try:
                estimator = prognostics.fit(
                    earlier or known, threshold, model or DEFAULT_MODEL, alpha=alpha, beta=beta
                )
            except ValueError as error:
                raise InputError(str(error)) from error
            life = estimator.predict(curve.aging_h[:count], curve.loss_pct[:count])
            low, high = life.interval(0.9)
            head = {"unit": curve.unit, "aging_h": now_h}
            results.append(head | {"rul_h": life.rul_h, "rul_low_h": low, "rul_high_h": high})
    if as_json:
        print_json(results)
    else:
        rows = ([unit, *map(fixed, rest)] for unit, *rest in map(dict.values, results))
        print_table(("Unit", "At h", "RUL h", "Low h", "High h"), rows)
