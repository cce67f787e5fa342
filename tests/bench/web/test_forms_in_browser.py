"""No form loses what was typed or hides a mistake, in real Chromium at desk and phone size."""

import re
import shutil
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from bench.resources import CONFIG
from bench.service import queueing
from bench.service.lab import Lab
from tests.bench.verdict.test_forms import SET_UP
from tests.bench.web.made_lots import import_table
from tests.bench.web.operating import campaign_text, opened, write_benches
from tests.browsing import accessibility_faults, press, sideways_overflows, without_plots
from tests.dashboard import client_of, served
from tests.support import ELECTRICAL, advance, column, simulated_engine, write_campaign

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
    ("campaigns/first/degradation", "loss_pct", "15"),
    ("lives/kept", "shape", "2.5"),
    ("calculator", "temperature_c", "71"),
)
LIVES = "Sample,Life (h)\n" + "".join(f"S{n},{n * 310}\n" for n in range(1, 7))


@pytest.fixture(scope="module")
def _store(tmp_path_factory):
    """It holds a test by hand, two close lots, a table of lives, and a campaign that has begun."""
    folder = tmp_path_factory.mktemp("forms")
    db = folder / "capbench.db"
    plan = {
        "phases": [ELECTRICAL | {"duration_h": 200}],
        "schedule": {"every_h": 40},
        "capture": {"every_h": 40},
    }
    write_benches(folder)
    files = write_campaign(folder, name="begun", **plan), folder / "benches" / "rig.toml"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(folder / "state"))
        with simulated_engine(*files, db) as engine:
            advance(engine, lambda: engine.journal.progress.aging_h > 41)
            engine.shut_down("Interrupted")
        import_table(db, "first", {"U": (5, 20, 0.7)})
        import_table(db, "leaky", {"U": (5, 26, 0.7)}, seed=2)
        with client_of(db) as client:
            client.post("/enter", data=SET_UP | {"name": "lot"}).raise_for_status()
            upload = f"/import/{'1' * 32}"
            client.put(f"{upload}/files/kept.csv", content=LIVES).raise_for_status()
            assert "kept.csv, kept on" in opened(client, upload).press("store").text
    return db


@pytest.fixture
def site(_store, tmp_path, monkeypatch, page):
    """The address of a service on that store, with a queued campaign. `page` is signed in."""
    monkeypatch.setenv("CAPBENCH_TOKEN", TOKEN)
    write_benches(tmp_path / "lab")
    shutil.copy(CONFIG / "benches" / "nasa-replay.toml", "lab/benches")
    shutil.copy(_store, DB)
    with closing(Lab(tmp_path / "lab")) as lab:
        lab.prepare()
        queueing.submit(lab, campaign_text(tmp_path), "rig")
        with served(lab.db, lab) as dashboard:
            address = f"http://{urlsplit(dashboard.url).netloc}/"
            without_plots(page).goto(f"{address}static/icon.svg?token={TOKEN}")
            yield address


def field(page, name):
    return page.locator(f'[name="{name}"]:not([type=hidden])')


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
    expect(field(page, "bench")).to_have_value("rig")  # and not the replay bench
    field(page, "serial_numbers").fill("17, 17")
    field(page, "units").fill("4 units")
    expect(page.locator("#at-serial_numbers-problem")).to_contain_text("17")
    field(page, "serial_numbers").clear()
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
    def lose_the_form(route):
        if route.request.is_navigation_request():
            route.abort("connectionreset")
        else:
            route.continue_()

    def sign_in():
        page.get_by_label("Your token").fill(TOKEN)
        press(page, "Sign in")
        expect(field(page, "capacitance_f:C1")).to_have_value("2150")

    page.goto(site + GRID)
    field(page, "capacitance_f:C1").fill("2150")
    field(page, "tan_delta:C1").fill("low")
    field(page, "tan_delta:C1").blur()
    expect(field(page, "tan_delta:C1")).to_have_attribute("aria-invalid", "true")
    field(page, "tan_delta:C1").clear()
    expect(field(page, "tan_delta:C1")).to_have_attribute("aria-invalid", "false")

    # The server dies while the form is on its way, so the browser shows its own error page.
    page.route("**/enter?*", lose_the_form)
    with page.expect_event("framenavigated"):
        page.get_by_role("button", name="Save").click()
    page.wait_for_selector(".neterror")
    page.unroute("**/enter?*")
    page.go_back()
    expect(field(page, "capacitance_f:C1")).to_have_value("2150")

    page.route("**/link", lambda route: route.abort(), times=1)  # it has died a moment before
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".held-back")).to_contain_text("Nothing was sent")
    expect(page.locator(".held-back")).to_be_in_viewport()

    page.context.clear_cookies()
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
    stored = "SELECT capacitance_f FROM readings WHERE campaign = 'lot' ORDER BY unit"
    assert column(DB, stored) == [2150e-6, 22e-6]


def test_a_removed_campaign_comes_back_and_an_amendment_says_that_it_ends_one(page, site):
    page.goto(site + "campaigns/begun/amend")
    field(page, "phases[1].duration_h").fill("2")
    press(page, "Next: the differences")
    expect(page.get_by_role("alert").filter(has_text="It will end")).to_be_in_viewport()

    waiting = campaign_text(Path.cwd(), name="next", description="a day's typing")
    assert page.request.post(site + "api/campaigns", data={"campaign": waiting, "bench": "rig"}).ok
    page.goto(site + "campaigns/next")
    page.get_by_role("button", name="Remove").click()
    press(page, "Remove it")
    page.goto(site + "new")
    page.get_by_role("link", name="next Removed from rig").click()
    expect(field(page, "description")).to_have_value("a day's typing")


def assert_names_its_mistakes(page, count, first):
    """All at once and by their labels, with the first field in view and in focus."""
    expect(page.locator("[data-mistakes] li")).to_have_count(count)
    expect(field(page, first)).to_be_focused()
    expect(page.locator(".problem:not(:empty)").first).to_be_in_viewport()
    assert not re.search(r"[a-z]_[a-z]|--[a-z]", page.inner_text("[data-mistakes]"))


def test_the_forms_of_analysis_show_every_mistake_and_are_mended_by_keyboard(page, site):
    for path, slips, mended, result in (
        (
            "calculator",
            {"rated_life_h": "long", "temperature_c": "warm"},
            {"rated_life_h": "2000", "temperature_c": " "},
            "life is 2,000 h",
        ),
        (
            "campaigns/first/degradation",
            {"loss_pct": "200", "esr_rise_pct": "much"},
            {"loss_pct": "10", "esr_rise_pct": "100"},
            "limited by a capacitance loss of 10 %",
        ),
        (
            "lives/kept",
            {"time": "soon", "shape": "-1"},
            {"time": "500", "shape": "2"},
            "B10 life is",
        ),
        (
            "new-study?campaign=first",
            {"name": " ", "loss_pct": "200"},
            {"name": "keys", "loss_pct": "10"},
            "B10 life is",
        ),
    ):
        page.goto(site + path)
        type_by_keyboard(page, slips)
        enter(page)
        assert_names_its_mistakes(page, len(slips), next(iter(slips)))
        type_by_keyboard(page, mended)
        enter(page)
        expect(page.locator(".finding").first).to_contain_text(result)
    posts = posts_of(page)
    page.reload()
    expect(page).to_have_url(site + "studies/keys")
    assert posts == []


def test_only_the_ticked_lots_are_compared_and_the_faster_is_named(page, site):
    page.goto(site + "compare")
    expect(page.get_by_text("Nothing to compare")).to_be_visible()
    for name in ("leaky", "first"):
        tab_to(page, f"[name=campaign][value={name}]")
        page.keyboard.press("Space")
    tab_to(page, "#compared button")
    enter(page)
    expect(page.locator(".finding")).to_contain_text("leaky ages faster than first, with 95 %")
    expect(page.locator(".listing tbody th")).to_have_text(["first", "leaky"])
    assert sideways_overflows(page) == []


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
