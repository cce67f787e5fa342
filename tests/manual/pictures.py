"""Takes the pictures of the manual with Chromium."""

from contextlib import ExitStack
from pathlib import Path

from tests.browsing import chromium, watched_page
from tests.dashboard import served
from tests.manual.scenes import SCENES

_WINDOW = {"width": 1100, "height": 760}
_FIGURE = {"default_width": "820px", "default_height": "440px"}


def take_picture(about, names, target):
    """`about` is as `pages` describes it, and `names` is what the page's Python has defined."""
    what, _, selector = about.partition(" ")
    if what in names:
        names[what].write_html("figure.html", config={"displayModeBar": False}, **_FIGURE)
        what, selector = "figure.html", ".plotly-graph-div"
    with ExitStack() as stack:
        browser = stack.enter_context(chromium())
        page, _ = stack.enter_context(watched_page(browser, viewport=_WINDOW))
        if what in SCENES:
            stack.enter_context(SCENES[what](page))
        elif what.startswith("/"):
            page.goto(stack.enter_context(served("capbench.db")).url.rstrip("/") + what)
        else:
            page.goto(Path(what).resolve().as_uri())
        page.wait_for_selector("body[data-drawn], .plotly-graph-div .main-svg")
        target.parent.mkdir(exist_ok=True)
        (page.locator(selector).first if selector else page).screenshot(path=target)
