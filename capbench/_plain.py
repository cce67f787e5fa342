"""Turns what the commands work with into what a Python user expects."""

import json
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from bench.cli.output import json_text
from bench.figures.theme import Figure, to_json

if TYPE_CHECKING:
    from plotly.graph_objects import Figure as PlotlyFigure

FilePath = str | os.PathLike[str]
Db = FilePath | None
"""A store's path or URL. None is the store that CAPBENCH_DB names, or else capbench.db."""


def as_printed(result: Any) -> dict[str, Any]:
    """What a command's `--json` gives for this result, once that is parsed."""
    parsed: dict[str, Any] = json.loads(json_text(result))
    return parsed


def plotly_figures(plots: Iterable[tuple[str, Figure | None]]) -> dict[str, "PlotlyFigure"]:
    """The plots that have a figure, by their headings. Each figure has its heading as a title."""
    from plotly.graph_objects import Figure as PlotlyFigure

    from bench.figures.theme import label

    figures = {}
    for heading, drawn in plots:
        if drawn is None:
            continue
        plain = json.loads(to_json(drawn))
        figure = PlotlyFigure(plain["data"], plain["layout"])
        # The legend stands above the axes, so the title needs room above that.
        title = {"text": label(heading), "x": 0.01, "y": 0.98, "yanchor": "top"}
        figure.update_layout(title=title, margin={"t": 90}, template="none")
        figures[heading] = figure
    return figures
