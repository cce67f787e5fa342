"""`make manual` makes the manual's outputs and pictures again, by doing what each page says.

It also writes the reference of keys and that of commands from the code.
With arguments, it does only the pages that have one of them in their names.
"""

import os
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from bench.store.db import sqlite_version
from tests.manual import commands, keys, notebook, wiring
from tests.manual.pages import PAGES, name_of, steps_of
from tests.manual.pictures import take_picture
from tests.manual.reader import Reader
from tests.support import finish, shipped


def renew(page, demo_db):
    outputs = []
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        reader = Reader(page, demo_db)
        for step in reader.work_through():
            if step.kind == "output":
                outputs.append((step.span, reader.output_for(step)))
            else:
                take_picture(step.about, reader.names, page.parent / step.body)
    text = page.read_text(encoding="utf-8")
    for (start, end), output in reversed(outputs):
        text = text[:start] + output + text[end:]
    page.write_text(text, encoding="utf-8", newline="\n")


def renew_all(pages):
    os.environ.pop("CAPBENCH_DB", None)
    sqlite_version.sqlite_version_info = (3, 51, 3)  # or the pages would warn of this PC's
    with tempfile.TemporaryDirectory() as folder:
        demo_db = Path(folder, "demo.db")
        finish(*shipped("nasa-eos", "nasa-replay"), demo_db)
        for page in pages:
            print(name_of(page), flush=True)
            renew(page, demo_db)


def shows_results(page):
    return any(step.kind in ("output", "picture") for step in steps_of(page))


def main(words):
    def is_wanted(page):
        return not words or any(word in name_of(page) for word in words)

    for reference in (keys, commands):
        if is_wanted(reference.PAGE):
            reference.PAGE.write_text(reference.page(), encoding="utf-8", newline="\n")
    if pages := [page for page in PAGES if is_wanted(page) and shows_results(page)]:
        renew_all(pages)
    wiring.draw_all()
    notebook.NOTEBOOK.write_text(notebook.from_tutorial(), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
