"""What every report has: its styles and scripts inside it, a safe name, and a way to the disk."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from markupsafe import Markup

from bench.errors import InputError
from bench.figures.theme import plotly_script
from bench.store.db.database import Database
from bench.store.db.outfiles import readable_stem, replacing, safe_stem
from bench.views.templating import STATIC, render

_STYLES = ("base.css", "verdict.css", "analyses.css", "report.css")


def render_document(template: str, *, footer: str, simulated: bool, **values: Any) -> str:
    """Fill a template that extends `document.html`. The `footer` stands on each printed page."""
    return render(
        template,
        written_at=datetime.now(UTC),
        simulated=simulated,
        footer_in_css=_as_css_string(footer),
        styles=_inline(*(STATIC / name for name in _STYLES)),
        scripts=_inline(plotly_script(), STATIC / "fitting.js", STATIC / "plots.js"),
        **values,
    )


def file_stem(name: str) -> str:
    """Turn a name into a file's: safe on every system, and not shared with one that looks alike."""
    is_plain = readable_stem(name) == name == name.lower()
    return name if is_plain else safe_stem(name)


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the name must end in .html. For a PDF, print it from a browser.")


def write_document(text: str, path: Path, database: Database) -> None:
    """Write a report. It appears whole or not at all, and never in place of the `database`."""
    with replacing(path, database) as draft:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file.")
        draft.write_text(text, encoding="utf-8")


def _as_css_string(text: str) -> str:
    """Escape every character, so that none can end the string or the element."""
    return "".join(f"\\{ord(character):06x}" for character in text)


def _inline(*paths: Path) -> list[Markup]:
    return [Markup(path.read_text(encoding="utf-8")) for path in paths]
