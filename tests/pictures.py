"""Makes a picture of every page, at desk and phone size, light and dark.

    python -m tests.pictures FOLDER [NAME...]

A picture is named like `status-failed.phone.dark.png`. With names, only the pictures whose names
hold one of them are made. The manual's, in docs/pictures, are made with `--manual` and no folder.
"""

import os
import sys
import tempfile
from contextlib import chdir
from itertools import product
from pathlib import Path

from tests.browsing import SIZES, chromium, watched_page
from tests.showcase import every_page, open_any, showcase
from tests.support import finish, shipped

SCHEMES = ("light", "dark")
MANUAL = Path(__file__).parent.parent / "docs" / "pictures"
# By its file's name: the page, the size, and how many pixels of its top.
IN_THE_MANUAL = {
    "status-failed.png": ("status-failed", "desk", 620),
    "unit-excluded.png": ("unit-excluded", "desk", 760),
}


def main(arguments):
    if not arguments:
        sys.exit(__doc__)
    for_manual = arguments == ["--manual"]
    into = MANUAL if for_manual else Path(arguments[0]).resolve()
    into.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name, chdir(name):
        folder = Path(name)
        os.environ["XDG_STATE_HOME"] = str(folder / "state")
        finish(*shipped("nasa-eos", "nasa-replay"), folder / "demo.db")
        with showcase(folder, folder / "demo.db") as dashboard, chromium() as browser:
            if for_manual:
                _take_the_manuals(browser, dashboard, folder)
            else:
                _take_all(browser, dashboard, folder, into, arguments[1:])


def _take_all(browser, dashboard, folder, into, wanted):
    for size, (name, address) in product(SIZES, every_page(dashboard).items()):
        files = {scheme: f"{name}.{size}.{scheme}.png" for scheme in SCHEMES}
        if wanted and not any(part in file for part in wanted for file in files.values()):
            continue
        with watched_page(browser, **SIZES[size]) as (page, _):
            open_any(page, dashboard, address, folder)
            for scheme, file in files.items():
                page.emulate_media(color_scheme=scheme)
                page.screenshot(path=into / file, full_page=True)
        print(f"{name}.{size}: {address}", flush=True)


def _take_the_manuals(browser, dashboard, folder):
    pages = every_page(dashboard)
    for file, (name, size, height) in IN_THE_MANUAL.items():
        with watched_page(browser, **SIZES[size]) as (page, _):
            open_any(page, dashboard, pages[name], folder)
            top = {"x": 0, "y": 0, "width": page.viewport_size["width"], "height": height}
            page.screenshot(path=MANUAL / file, clip=top, full_page=True)


if __name__ == "__main__":
    main(sys.argv[1:])
