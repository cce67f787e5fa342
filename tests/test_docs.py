"""Does what each page of the manual says, and holds the pages to what the product does."""

import re
import tempfile
from contextlib import chdir
from pathlib import Path

import pytest

from tests.manual.pages import DOCS, PAGES, ROOT, name_of, steps_of
from tests.manual.reader import Reader
from tests.support import column

each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


def marked(page):
    marks = [pytest.mark.thorough] * (page.name != "README.md")
    return pytest.param(page, marks=marks, id=name_of(page))


def has_examples(page):
    return any(step.kind in ("sh", "python") for step in steps_of(page))


def wording(output):
    """Its words alone. Numbers, and so units and line breaks, differ between machines and days."""
    return set(re.findall(r"[^\W\d_]{3,}", output))


@pytest.fixture
def _short_folder():
    """A table folds a path as long as pytest's in mid-word, before it can be shown as /lab."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, chdir(folder):
        yield


@pytest.mark.parametrize("page", [marked(page) for page in PAGES if has_examples(page)])
def test_every_example_runs(page, _finished_demo, _short_folder):
    reader = Reader(page, _finished_demo)
    for step in reader.work_through():
        if step.kind == "output":
            assert wording(step.body) == wording(reader.output_for(step)), "run `make manual`"
    if Path("capbench.db").exists():
        assert column("capbench.db", "SELECT message FROM events WHERE level = 'error'") == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_every_link_leads_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), target


def test_the_first_page_leads_to_every_other():
    linked = re.findall(r"\]\(([^)#]+)", (DOCS / "index.md").read_text(encoding="utf-8"))
    pages = {name_of(page) for page in PAGES if DOCS in page.parents}
    assert pages - set(linked) == {"index.md"}


def test_the_alarms_page_quotes_words_that_the_product_says():
    patterns = "bench/**/*.py", "bench/**/*.html", "drivers/**/*.py"
    files = [file for pattern in patterns for file in ROOT.glob(pattern)]
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    source = re.sub(r'"\s*\n\s*f?"', "", source).lower()
    page = (ROOT / "docs" / "how-to" / "alarms.md").read_text(encoding="utf-8")
    tables = re.findall(r"^\| It says.*\n((?:\|.*\n)+)", page, re.M)
    cells = re.findall(r"^\| (.*?) \|", "".join(tables), re.M)
    quoted = [words.strip() for cell in cells for words in re.split(r"[;:,…]|\*\w+\*", cell)]
    assert len(quoted) > 40
    assert [words for words in quoted if words.lower() not in source] == []
