"""A real Chromium for the tests, one for each test process, and what they ask of any page.

A test takes the fixture `page`, and then runs once at desk size and once at phone size. With
`desk_page` or `phone_page` it runs once. `open_page` gives further visitors, each with cookies of
her own, and pages in the dark. All of them fail the test if a script of the page throws.
"""

import asyncio
import atexit
import shutil
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pytest

from bench.figures.theme import plotly_script

PATIENCE_MS = 90_000
SIZES = {
    "desk": {"viewport": {"width": 1200, "height": 800}},
    "phone": {"viewport": {"width": 360, "height": 740}, "has_touch": True},
}
_PLOTLY_STAND_IN = (
    "Plotly = {react: async () => ({zoomed: false}), purge() {}, Plots: {resize() {}}}"
)
# Playwright is quicker than any person. It would type into a page before its scripts have run, and
# go on in one whose form is being sent. But it waits for what is marked as disabled.
_DISABLED_WHILE_BUSY = """
let isLoading = location.protocol !== "about:";
function markWhileBusy() {
    const isBusy = isLoading || document.querySelector("form[aria-busy]");
    document.documentElement.ariaDisabled = isBusy ? "true" : null;
}
new MutationObserver(markWhileBusy).observe(document, {childList: true});
const sending = {subtree: true, attributeFilter: ["aria-busy"]};
new MutationObserver(markWhileBusy).observe(document, sending);
addEventListener("DOMContentLoaded", () => {
    isLoading = false;
    markWhileBusy();
});
"""
_PROGRAMS = ("chromium", "chromium-browser", "google-chrome")
_QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@contextmanager
def chromium():
    """Lend this process's browser. The test is skipped on a PC that has none."""
    program = next(filter(None, map(shutil.which, _PROGRAMS)), None)
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    running_before = asyncio._get_running_loop()
    browser, loop = _launched(program)
    # Playwright marks its event loop as running for good, which would refuse `asyncio.run` to
    # every later test. So the mark is there only while the browser is lent.
    asyncio._set_running_loop(loop)
    try:
        yield browser
    finally:
        asyncio._set_running_loop(running_before)


@cache
def _launched(program):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    playwright = sync_playwright().start()
    browser = playwright.chromium.launch(executable_path=program, args=_QUIET.split())
    loop = asyncio.get_running_loop()

    @atexit.register
    def close():
        asyncio._set_running_loop(loop)
        browser.close()
        playwright.stop()

    return browser, loop


@dataclass
class Seen:
    """What a page did while it was watched."""

    errors: list = field(default_factory=list)  # all of the console's, such as a status 404
    exceptions: list = field(default_factory=list)  # those that a script threw
    requests: list = field(default_factory=list)


@contextmanager
def watched_page(browser, **options):
    """Give a page with cookies and storage of its own, and the `Seen` that records it."""
    with browser.new_context(**options) as context:
        context.add_init_script(_DISABLED_WHILE_BUSY)
        page, seen = context.new_page(), Seen()
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda line: line.type == "error" and seen.errors.append(line.text))
        page.on("pageerror", lambda error: seen.errors.append(str(error)))
        page.on("pageerror", lambda error: seen.exceptions.append(str(error)))
        context.on("request", lambda request: seen.requests.append(request.url))
        yield page, seen


def open_drawn(page, url):
    """Go to a page, and wait until its scripts have run and its plots are drawn."""
    page.goto(url)
    page.wait_for_selector("body[data-drawn]")


def press(page, button):
    """Press a form's button, and wait for the next page.

    A form is sent only once the server has answered a probe, which is after the click has returned.
    """
    with page.expect_navigation():
        page.get_by_role("button", name=button).click()


def without_plots(page):
    """Spare a test that looks at no plot the loading of Plotly, which takes most of its time."""
    page.route(
        "**/plotly.min.js",
        lambda route: route.fulfill(body=_PLOTLY_STAND_IN, content_type="text/javascript"),
    )
    return page


def report_without_plots(html):
    """Do the same for a report, which holds Plotly itself."""
    return html.replace(plotly_script().read_text(encoding="utf-8"), _PLOTLY_STAND_IN)


@pytest.fixture
def browser():
    with chromium() as lent:
        yield lent


@pytest.fixture
def open_page(browser):
    """`open_page(size, scheme, **options of Playwright's context)` gives a new visitor's page."""
    watched = []

    def open_page(size="desk", scheme="light", **options):
        options = SIZES[size] | {"color_scheme": scheme} | options
        page, page.seen = stack.enter_context(watched_page(browser, **options))
        watched.append(page.seen)
        return page

    with ExitStack() as stack:
        yield open_page
    assert [thrown for seen in watched for thrown in seen.exceptions] == []


@pytest.fixture(params=SIZES)
def page(request, open_page):
    return open_page(request.param)


@pytest.fixture
def desk_page(open_page):
    return open_page("desk")


@pytest.fixture
def phone_page(open_page):
    return open_page("phone")


# A rule that can only find lesser faults is not run, which saves time.
_RUN_AXE = """async () => {
    const isGrave = (rule) => !["minor", "moderate"].includes(rule.impact);
    const runOnly = axe._audit.rules
        .filter((rule) => rule.enabled && isGrave(rule) && !rule.tags.includes("experimental"))
        .filter((rule) => !rule.tags.includes("deprecated"))
        .map((rule) => rule.id);
    return (await axe.run({runOnly, resultTypes: ["violations"]})).violations;
}"""


def accessibility_faults(page):
    """List what axe-core finds serious or critical on the page as it stands now.

    The test is skipped if axe-core is not installed.
    """
    page.wait_for_selector("html:not([aria-disabled])", state="attached")
    if not page.evaluate("'axe' in window"):
        page.evaluate(_axe_source())
    violations = page.evaluate(_RUN_AXE)
    return [
        f"{violation['id']} at {node['target'][0]}: {node['failureSummary']}"
        for violation in violations
        for node in violation["nodes"]
        if node["impact"] in ("serious", "critical")
    ]


@cache
def _axe_source():
    for folder in Path(__file__).parents:  # as Node looks for a package
        script = folder / "node_modules" / "axe-core" / "axe.min.js"
        if script.exists():
            return script.read_text(encoding="utf-8")
    pytest.skip("axe-core is not installed: npm install --no-package-lock")


_OVERFLOWS = """() => {
    const found = [];
    const root = document.documentElement;
    if (root.scrollWidth > root.clientWidth) {
        found.push(`the page is ${root.scrollWidth} px wide in a window of ${root.clientWidth}`);
    }
    for (const table of document.querySelectorAll("table:not([data-scrolls])")) {
        if (!table.checkVisibility()) continue;
        const frame = table.parentNode.closest(":not(.panel)").getBoundingClientRect();
        const edge = Math.min(root.clientWidth, frame.right);
        const beyond = Math.round(table.getBoundingClientRect().right - edge);
        const heading = table.rows[0]?.textContent.trim().replace(/\\s+/g, " ").slice(0, 60);
        if (beyond > 1) found.push(`the table "${heading}" is cut off by ${beyond} px`);
    }
    return found;
}"""


def sideways_overflows(page):
    """List what reaches past the right edge: the page itself, or the last column of a table."""
    return page.evaluate(_OVERFLOWS)
