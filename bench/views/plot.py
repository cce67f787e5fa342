"""A figure as a page shows it, for the macro `plots` of `parts/common.html`."""

from dataclasses import dataclass

from bench.figures.theme import Figure


@dataclass(frozen=True)
class Plot:
    """A figure under its heading. The note stands below it, or in its place if there is none."""

    heading: str
    figure: Figure | None
    note: str = ""
