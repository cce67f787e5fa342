"""Fills the templates. Every value is escaped unless it is `Markup`."""

from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from bench.figures import theme
from bench.quantities.baselines import can_be_baseline
from bench.resources import version
from bench.views import changes, links, wording
from bench.views.by_hand import hand_lists
from bench.views.editor import values, words

STATIC = Path(__file__).parent / "static"
_FILTERS = (
    wording.fixed,
    wording.hours,
    wording.lasting,
    wording.moment,
    wording.parts_of,
    wording.plural,
    wording.quantity,
    wording.sentence,
    wording.significant,
    wording.span,
    wording.status_words,
    wording.stress_of,
    wording.with_code,
    values.typed,
)
_PARTS = ("common", "status", "units", "overview", "benches", "decisions", "verdict", "tray")


@dataclass(frozen=True)
class Visitor:
    """Whom a page is made for. On a server that needs no token, nobody is signed in."""

    is_signed_in: bool = False
    name: str | None = None
    may_change: bool = True


visitor = ContextVar("visitor", default=Visitor())  # noqa: B039 (it is frozen)
"""Panels are shared between visitors, so only a whole page may ask."""
has_lab = ContextVar("has_lab", default=False)
"""This server is a service's, and so can start campaigns."""
answers_a_post = ContextVar("answers_a_post", default=False)
"""The present page is the answer to a posted form, so no address would give it again."""

_environment = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_environment.filters |= {each.__name__: each for each in _FILTERS}
_environment.filters["figure_json"] = lambda figure: Markup(
    theme.to_json(figure | {"config": theme.CONFIG})
)
_environment.globals |= {
    "campaign_url": links.campaign_url,
    "segment": links.segment,
    "unit_url": links.unit_url,
    "study_url": links.study_url,
    "bench_url": links.bench_url,
    "words": words,
    "hand_lists": hand_lists,
    "can_be_baseline": can_be_baseline,
    "event_words": changes.event_words,
    "has_lab": has_lab.get,
    "answers_a_post": answers_a_post.get,
    "colour": theme.colour,
    "is_dashed": lambda index: theme.series_style(index)["line"]["dash"] != "solid",
    "read_only": lambda: not visitor.get().may_change,
    "visitor": visitor.get,
    "version": version(),
}


def render(template: str, /, **values: Any) -> str:
    """Fill the template of this name with these values."""
    return _environment.get_template(template).render(values)


def part(macro: str, /, *arguments: Any) -> Markup:
    """Call one macro of the templates in `parts/`, whichever holds it."""
    modules = (_environment.get_template(f"parts/{name}.html").module for name in _PARTS)
    holder = next(module for module in modules if hasattr(module, macro))
    return Markup(getattr(holder, macro)(*arguments))
