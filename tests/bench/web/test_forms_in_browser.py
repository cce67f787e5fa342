"""No form loses what was typed or hides a mistake, in real Chromium at desk and phone size."""

from contextlib import closing
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from bench.service import queueing
from bench.service.lab import Lab
from tests.bench.verdict.test_forms import SET_UP
from tests.bench.web.operating import campaign_text, write_benches
from tests.browsing import accessibility_faults, sideways_overflows
from tests.dashboard import client_of, served
from tests.support import column

pytestmark = [pytest.mark.browser, pytest.mark.thorough]

TOKEN = "a-token-for-these-tests"
DB = "lab/capbench.db"
GRID = "campaigns/lot/enter?at_h=0"
# Each form's page, one of its fields, and a text for that.
FORMS = (
    ("new?example=eos-12v", "part.lot", "L7"),
    ("campaigns/trial/amend", "description", "longer"),
    ("enter", "units", "5 pcs"),
    ("campaigns/lot/setup", "report.customer", "Acme"),
    (GRID, "capacitance_f:C2", "2150"),
    ("campaigns/lot", "text", "smells of fish"),
    ("new-study?campaign=lot", "description", "Which maker?"),
    ("calculator", "temperature_c", "71"),
)


@pytest.fixture
def site(tmp_path, monkeypatch, page):
    """The address of a service with a queued campaign and a test by hand. `page` is signed in."""
    monkeypatch.setenv("CAPBENCH_TOKEN", TOKEN)
    write_benches(tmp_path / "lab")
    with closing(Lab(tmp_path / "lab")) as lab:
        lab.prepare()
        queueing.submit(lab, campaign_text(tmp_path), "rig")
        with client_of(lab.db) as client:
            client.post("/enter", data=SET_UP | {"name": "lot"}).raise_for_status()
        with served(lab.db, lab) as dashboard:
            address = f"http://{urlsplit(dashboard.url).netloc}/"
            page.goto(f"{address}calculator?token={TOKEN}")
            yield address


def field(page, name):
    return page.locator(f'[name="{name}"]:not([type=hidden])')


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).click()


def posts_of(page):
    """Gathers the forms that the browser itself sends from now on, which reviews are not."""
    posts = []

    def note(request):
        if request.method == "POST" and request.is_navigation_request():
            posts.append(request.url)

    page.on("request", note)
    return posts


def assert_is_usable(page):
    assert accessibility_faults(page) == []
    assert sideways_overflows(page) == []


def type_by_keyboard(page, texts):
    """Tabs on to each of these fields in turn, and types over what it holds."""
    for name, text in texts.items():
        tab_to(page, f'[name="{name}"]')
        page.keyboard.press("ControlOrMeta+a")
        page.keyboard.insert_text(text)


def tab_to(page, selector):
    for _ in range(150):
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"Tab never reaches {selector}")


def enter(page):
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_every_form_is_as_it_was_left_after_a_reload_and_after_back(page, site):
    for path, name, text in FORMS:
        page.goto(site + path)
        field(page, name).fill(text)
    page.goto(site + "static/icon.svg")
    for _, name, text in reversed(FORMS):
        page.go_back()
        expect(field(page, name)).to_have_value(text)
    page.reload()
    expect(field(page, "part.lot")).to_have_value("L7")
    assert_is_usable(page)
    press(page, "Discard it")
    expect(field(page, "part.lot")).to_have_value("")


def test_the_editor_keeps_its_phases_and_shows_its_first_mistake(page, site):
    page.goto(site + "new?example=eos-12v")
    field(page, "units").fill("4 units")
    field(page, "part.capacitance_f").fill("470")
    field(page, "part.capacitance_f").blur()
    expect(field(page, "units")).to_have_accessible_description(
        "Understood as 4 units: C1 to C4 How many, or their names, such as C1-C5"
    )
    expect(page.locator("[id='at-part.capacitance_f']")).to_contain_text("470 µF")
    for kind in ("thermal", "electrical"):
        with page.expect_navigation():
            field(page, "phases[1].kind").select_option(kind)
        expect(field(page, "phases[1].kind")).to_be_focused()
    expect(field(page, "phases[1].high_v")).to_have_value("12 V")

    press(page, "Add a phase")
    expect(field(page, "phases[2].kind")).to_be_focused()
    field(page, "phases[2].duration_h").fill("soon")
    posts = posts_of(page)
    page.reload()
    expect(field(page, "phases[2].duration_h")).to_have_value("soon")
    assert posts == []

    field(page, "phases[1].high_v").fill("40")
    press(page, "Next: pre-flight")
    expect(field(page, "phases[1].high_v")).to_be_focused()
    expect(page.locator("[id='at-phases[1].high_v-problem']")).to_be_in_viewport(ratio=1)
    expect(page.locator("[data-mistakes] li")).to_have_count(3)
    assert_is_usable(page)

    field(page, "phases[1].high_v").fill("11")
    press(page, "Remove phase 2")
    press(page, "Next: pre-flight")
    expect(page.locator(".outline")).to_contain_text("470 µF")
    assert_is_usable(page)
    page.go_back()
    expect(field(page, "phases[1].high_v")).to_have_value("11")
    press(page, "Next: pre-flight")
    press(page, "Queue")
    page.goto(site + "new?example=eos-12v")
    expect(field(page, "units")).to_have_value("C1, C2, C3, C4, C5, C6")


def test_readings_outlast_a_lost_connection_and_a_sign_in_and_are_saved_once(page, site):
    def sign_in():
        page.get_by_label("Your token").fill(TOKEN)
        press(page, "Sign in")
        expect(field(page, "capacitance_f:C1")).to_have_value("2150")

    page.goto(site + GRID)
    field(page, "capacitance_f:C1").fill("2150")
    page.context.set_offline(True)
    page.wait_for_function("() => !navigator.onLine")
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".held-back")).to_contain_text("Nothing was sent")
    expect(page.locator(".held-back")).to_be_in_viewport()

    page.context.clear_cookies()
    page.context.set_offline(False)
    page.get_by_role("button", name="Save").click()
    press(page, "Sign in")
    sign_in()

    # Here the page has no warning of it, so the browser sends the form and is refused.
    page.context.clear_cookies()
    with page.expect_navigation():
        page.locator("form.typed").evaluate("form => { noteSending(form); form.submit(); }")
    sign_in()

    field(page, "capacitance_f:C2").fill("22")
    press(page, "Save")
    expect(field(page, "capacitance_f:C2")).to_be_focused()
    assert_is_usable(page)
    page.get_by_role("link", name="Confirm it").click()
    page.keyboard.press("Space")
    press(page, "Save")
    posts = posts_of(page)
    page.reload()
    page.go_back()
    assert posts == []
    expect(page.locator(".restored")).to_have_count(0)
    assert column(DB, "SELECT capacitance_f FROM readings ORDER BY unit") == [2150e-6, 22e-6]


@pytest.mark.parametrize("page", ["desk"], indirect=True)
def test_every_form_is_completed_by_keyboard(page, site):
    page.goto(site + "enter")
    type_by_keyboard(page, {"name": "keys", "units": "C1-C2", "part.capacitance_f": "470"})
    enter(page)
    expect(field(page, "phases[1].duration_h")).to_be_focused()
    expect(page.locator("[id='at-phases[1].duration_h-problem']")).to_be_in_viewport()
    assert_is_usable(page)
    typed = {"phases[1].duration_h": "500", "phases[1].temperature_c": "105"}
    type_by_keyboard(page, typed | {"part.rated_voltage_v": "25"})
    enter(page)
    type_by_keyboard(page, {"capacitance_f:C1": "0m47", "capacitance_f:C2": "460"})
    enter(page)
    expect(page.get_by_text("Saved.")).to_be_visible()
    tab_to(page, "a[href$='/setup']")
    enter(page)
    type_by_keyboard(page, {"serial_numbers": "17, 18"})
    enter(page)
    expect(page.locator("#toast")).to_have_text("The set-up is saved.")

    for path, typed in (("new?example=eos-12v", "units"), ("campaigns/trial/amend", "description")):
        page.goto(site + path)
        type_by_keyboard(page, {typed: "3"})
        enter(page)
        assert_is_usable(page)
        tab_to(page, "main button.primary")
        enter(page)
    assert column(DB, "SELECT name FROM jobs WHERE settings LIKE '%\"3\"%'") == ["trial"]
    assert column(DB, "SELECT name FROM jobs ORDER BY id") == ["trial", "eos-12v"]

    for path, typed, result in (
        ("calculator", {"temperature_c": "95"}, "4,000 h"),
        ("calculator/rate", {"test_failures": "1"}, "FIT, and at most"),
    ):
        page.goto(site + path)
        type_by_keyboard(page, typed)
        expect(page.locator(".outdated")).to_be_visible()
        enter(page)
        expect(page.locator(".answer")).to_contain_text(result)
        expect(page.locator(".outdated")).to_be_hidden()
