"""Pictures of the dashboard at moments that no command of a page leaves behind.

A page asks for one by its name: `<!-- picture: running-campaign -->`. Each scene is given a browser
page, works in the current folder, and leaves the page on what is to be shown.
"""

from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path
from unittest.mock import patch

from bench.service.lab import Lab
from tests.browsing import open_drawn
from tests.dashboard import served
from tests.support import advance, simulated_engine


@contextmanager
def _running_campaign(page):
    files = Path("campaigns/eos-12v.toml"), Path("benches/simulated.toml")
    with (
        simulated_engine(*files, "capbench.db") as engine,
        # The engine stands still for the picture, and must not pass for dead.
        patch("bench.store.db.runners.STALE_AFTER", timedelta(days=1)),
        closing(Lab(Path.cwd())) as lab,
    ):
        lab.prepare()
        with served("capbench.db", lab) as dashboard:
            advance(engine, lambda: engine.journal.progress.aging_h > 122)
            page.set_viewport_size({"width": 1280, "height": 1110})
            open_drawn(page, f"{dashboard.url}campaigns/eos-12v")
            yield


@contextmanager
def _uploaded_sheet(page):
    with served("capbench.db") as dashboard:
        page.set_viewport_size({"width": 1200, "height": 1500})
        page.goto(f"{dashboard.url}import")
        page.get_by_label("Choose files").set_input_files("examples/simulated_wide.csv")
        page.wait_for_selector("body[data-drawn] .js-plotly-plot")
        yield


SCENES = {"running-campaign": _running_campaign, "uploaded-sheet": _uploaded_sheet}
