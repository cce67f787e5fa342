"""Makes a picture of every page, at desk and phone size, light and dark.

    python -m tests.pictures FOLDER [NAME...]

A picture is named like `status-failed.phone.dark.png`. With names, only the pictures whose names
hold one of them are made. `make manual` makes those that the manual shows.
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


def main(arguments):
    if not arguments:
        sys.exit(__doc__)
    into = Path(arguments[0]).resolve()
    into.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name, chdir(name):
        folder = Path(name)
        os.environ["XDG_STATE_HOME"] = str(folder / "state")
        finish(*shipped("nasa-eos", "nasa-replay"), folder / "demo.db")
        with showcase(folder, folder / "demo.db") as dashboard, chromium() as browser:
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


if __name__ == "__main__":
    main(sys.argv[1:])
