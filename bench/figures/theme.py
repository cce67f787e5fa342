"""The palette and layout that every figure shares, and a figure's way into a page."""

import html
import json
import math
import re
from collections.abc import Iterable
from datetime import datetime
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

Figure = dict[str, Any]
Trace = dict[str, Any]

# Okabe and Ito's colours, with their yellow darkened so that it shows on white.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8f8500", "#333333")
INK = "#1b2733"
MUTED = "#566573"
GRID = "#e6eaee"
LIMIT = "#a3231b"
FONT = "-apple-system, 'Segoe UI', Roboto, 'Liberation Sans', Arial, sans-serif"
CONFIG = {
    "responsive": True,
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"],
}
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down", "cross")
_DASHES = ("solid", "dash", "dot", "dashdot")


def label(text: object) -> str:
    """Escape a user's words for a figure, in which Plotly reads tags, `%{...}` and `$...$`."""
    return re.sub(r"[&<>$]|%(?=\{)", lambda found: f"&#{ord(found[0])};", str(text))


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def translucent(hex_colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def series_style(index: int) -> Trace:
    """Give a series its colour, symbol and dash, so that no two differ by colour alone."""
    return {
        "line": {"color": colour(index), "width": 1.6, "dash": _DASHES[index // len(PALETTE) % 4]},
        "marker": {"color": colour(index), "size": 6, "symbol": _SYMBOLS[index % len(_SYMBOLS)]},
    }


def hollow_unless(is_sure: bool, symbol: str) -> str:
    return symbol if is_sure else f"{symbol}-open"


def axis(title: str, **more: Any) -> dict[str, Any]:
    """Make an axis. Its title names the unit, as in "Aging time (h)"."""
    return {
        "title": {"text": title, "standoff": 8, "font": {"color": MUTED}},
        "automargin": True,
        "exponentformat": "none",
        "gridcolor": GRID,
        "linecolor": "#b8c2cc",
        "showline": True,
        "ticks": "outside",
        "ticklen": 3,
        "tickcolor": "#b8c2cc",
        "zeroline": False,
        **more,
    }


def layout(x: str | dict[str, Any], y: str | dict[str, Any], **more: Any) -> dict[str, Any]:
    """Make a figure's layout from two titles or results of `axis`. The page gives the heading."""
    return {
        "xaxis": axis(x) if isinstance(x, str) else x,
        "yaxis": axis(y) if isinstance(y, str) else y,
        "font": {"family": FONT, "size": 12, "color": INK},
        "colorway": PALETTE,
        "paper_bgcolor": "#ffffff",
        "plot_bgcolor": "#ffffff",
        "margin": {"l": 56, "r": 16, "t": 28, "b": 44},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "tracegroupgap": 0},
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
        "uirevision": "keep",  # a redraw leaves the zoom and the hidden series as they are
        **more,
    }


def band(x: Any, low: Any, high: Any, hex_colour: str, name: str, opacity: float = 0.18) -> Trace:
    """The area between two curves."""
    return {
        "type": "scatter",
        "x": [*x, *x[::-1]],
        "y": [*high, *low[::-1]],
        "name": name,
        "mode": "lines",
        "fill": "toself",
        "fillcolor": translucent(hex_colour, opacity),
        "line": {"width": 0},
        "hoverinfo": "skip",
    }


def to_json(value: Any) -> str:
    """Write a figure as JSON that is safe in a `<script>`. Arrays become lists, and NaN a gap."""
    text = json.dumps(_plain(value), separators=(",", ":"), ensure_ascii=False)
    return text.replace("<", "\\u003c")


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    return value.isoformat() if isinstance(value, datetime) else value


def plotly_script() -> Path:
    return Path(str(files("plotly") / "package_data" / "plotly.min.js"))


def write_figures(
    path: Path, title: str, figures: Iterable[tuple[str, Figure]], note: str = ""
) -> None:
    """Write one HTML file that works offline. `title`, `note` and the headings are plain text."""
    sections = "".join(
        f"<section><h2>{html.escape(heading)}</h2><div id='f{number}'></div></section><script>"
        f"Plotly.newPlot('f{number}',{to_json(figure | {'config': CONFIG})})</script>"
        for number, (heading, figure) in enumerate(figures)
    )
    style = (
        f"body{{font:15px/1.45 {FONT};color:{INK};max-width:60rem;margin:2rem auto;padding:0 1rem}}"
        "h1{font-size:1.5rem}h2{font-size:1rem;margin:2rem 0 0}section{break-inside:avoid}"
        ".modebar-container{top:-1.5rem!important}"  # beside the heading, clear of the legend
    )
    path.write_text(
        "<!doctype html><html lang='en'><meta charset='utf-8'><link rel='icon' href='data:,'>"
        "<meta name='viewport' content='width=device-width,initial-scale=1'>"
        f"<title>{html.escape(title)}</title><style>{style}</style>"
        f"<script>{plotly_script().read_text(encoding='utf-8')}</script>"
        f"<h1>{html.escape(title)}</h1><p>{html.escape(note)}</p>{sections}</html>",
        encoding="utf-8",
    )
