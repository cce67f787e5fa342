"""Finds the steps in a page of the manual: what a reader types, saves, and is then shown.

Code blocks in `sh` and `python` are run. These comments, which a reader does not see, say more of
the block or the picture on the next line:

    <!-- save as: study.toml -->     The block is a file that the reader is told to save.
    <!-- output -->                  The block is what the last commands or code printed.
    <!-- output: lines 1-12 -->      The same, but only those lines.
    <!-- picture: WHAT [SELECTOR] -->
    <!-- refused -->                 The commands get bad input, and their error is the output.
    <!-- left running -->            The `run` goes on in another terminal, even at full speed.
    <!-- until: WORDS -->            The commands are typed again until they print these words.

WHAT is an HTML file that a command wrote, a page of the dashboard such as `/campaigns/eos-12v`,
the name of a Plotly figure in the page's Python, or one of `scenes`. The CSS SELECTOR picks a part
of a page.
"""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]

_STEP = re.compile(
    r"^(?:<!-- (?:(?P<mark>save as|output|picture)|(?P<manner>refused|left running|until))"
    r":? ?(?P<about>[^\n]*?) ?-->\n)?"
    r"(?:```(?P<language>\w*)\n(?P<body>.*?)^```|!\[[^\]]*\]\((?P<image>[^)]+)\))",
    re.MULTILINE | re.DOTALL,
)


@dataclass(frozen=True)
class Step:
    kind: str
    """sh, python, save as, output or picture; or the language of a block that is only read."""
    about: str
    """What follows the colon of its comment."""
    body: str
    """A block's text, or a picture's file."""
    span: tuple[int, int]
    """Where the body stands in the page."""
    manner: str
    """How the commands of an `sh` block are typed: refused, left running, until, or empty."""


def steps_of(page):
    for found in _STEP.finditer(page.read_text(encoding="utf-8")):
        part = "body" if found["image"] is None else "image"
        kind = found["mark"] or found["language"] or ""
        about = found["about"] or ""
        yield Step(kind, about, found[part], found.span(part), found["manner"] or "")


def name_of(page):
    return page.relative_to(DOCS if DOCS in page.parents else ROOT).as_posix()


def is_tutorial(page):
    """A tutorial begins in an empty folder. Other pages begin after `init` and `demo`."""
    return page.parent.name == "tutorials"
