"""Runs what the manual shows, page by page, in the folder that `capbench init` makes."""

import re
import shlex
import shutil
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest

from tests.support import cli, column, spawn, wait_until

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(block):
    for line in block.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["capbench"]:
            assert not any("://" in word for word in words), f"it would connect: {line}"
            yield words[1:]


def serves(words):
    is_service = words[0] == "service" and not {"--write", "--stop"} & set(words)
    return is_service or words[0] == "serve" or "--serve" in words


def start(words, processes):
    """For a command that goes on until Ctrl-C. Returns once it is at work."""
    serving = serves(words)
    with open_log() as log:
        process = spawn(*words, *(["--port", "0"] if serving else []), stdout=log, stderr=log)
    processes.callback(process.wait)
    processes.callback(process.kill)

    def said(pattern):
        text = Path(log.name).read_text(encoding="utf-8", errors="replace")
        assert process.poll() is None, text
        return re.search(pattern, text)

    if serving:
        url = wait_until(lambda: said(r"http://127\.0\.0\.1:\d+(?=\D)")).group()
        assert httpx.get(url, trust_env=False, timeout=60).status_code == 200
    else:
        wait_until(lambda: said("Characterization 0"))


def open_log():
    return Path(f"{len(list(Path().glob('*.log')))}.log").open("w")


def marked(page):
    marks = [pytest.mark.thorough] * (page.name != "README.md")
    return pytest.param(page, marks=marks, id=page.name)


@pytest.mark.parametrize("page", [*map(marked, PAGES)])
def test_every_example_runs(page, demo_db):
    assert cli("init", ".").code == 0
    shutil.copy("benches/simulated.toml", "benches/lab.toml")  # stands in for the instruments
    shutil.move(demo_db, "capbench.db")
    names = {}
    with ExitStack() as processes:
        for language, block in blocks(page):
            if language == "python":
                exec(compile(block, page.name, "exec"), names)
            for words in commands(block) if language == "sh" else ():
                real_time = words[0] == "run" and "max" not in words
                if serves(words) or real_time:
                    start(words, processes)
                else:
                    outcome = cli(*words)
                    assert outcome.code == 0, (words, outcome.out, outcome.err)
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


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_alarms_page_quotes_words_that_the_product_says():
    patterns = "bench/**/*.py", "bench/**/*.html", "drivers/**/*.py"
    files = [file for pattern in patterns for file in ROOT.glob(pattern)]
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    source = re.sub(r'"\s*\n\s*f?"', "", source).lower()
    page = (ROOT / "docs" / "alarms.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (?!It says)(.*?) \|", page, re.M)
    quoted = [words.strip() for cell in cells for words in re.split(r"[;:,…]|\*\w+\*", cell)]
    assert len(quoted) > 40
    assert [words for words in quoted if words.lower() not in source] == []
