import json

import pytest

from bench.resources import CONFIG
from bench.store.control.steering import add_note, send
from bench.store.db.database import open_database
from tests.dashboard import Html
from tests.printing import printed_pages
from tests.showcase import LEAKY, add_lots_read_by_hand
from tests.stores import FORMULA
from tests.support import advance, cli, simulated_engine, write_bench, write_campaign


def read(path):
    return Html(path.read_text(encoding="utf-8"))


def test_the_demo_writes_a_whole_report_beside_its_store(demo_db):
    path = demo_db.with_name("nasa-eos-report.html")
    outcome = cli("demo", "--json", "--db", demo_db)
    assert json.loads(outcome.out)["name"] == "nasa-eos" and f"Report: {path}" in outcome.err
    page = read(path)
    for words in (
        "simulated data",
        "5 of 6 units reached end of life in 194.0 h",
        "2200 µF, 10 V, 105 °C",
        "0 to 12 V at 0.2 Hz",
        "100 kHz to 1 Hz, 51 points, 10 mV",
        "simulated analyzer",
        "Deviations None is recorded",
        "B10 life is",
        "Unit C6",
    ):
        assert words in page.text
    assert {"Capacitance loss", "Probability plot (simulated)", "Nyquist"} <= set(page.figures)
    assert page.values("src") == [] and page.values("href") == ["data:,"]


def test_an_unfinished_campaign_is_marked_and_its_deviations_listed(tmp_path):
    faults = {"faults": [{"kind": "short", "position": 2, "at_h": 1}]}
    campaign = write_campaign(tmp_path, name=f"../{FORMULA}", units=["C1", FORMULA])
    bench = write_bench(tmp_path, simulation=faults)
    with simulated_engine(campaign, bench, "capbench.db") as engine, open_database() as database:
        advance(engine, lambda: engine.journal.progress.aging_h > 4)
        add_note(database, None, "</script> door left open")
        send(database, None, "pause")
        advance(engine, lambda: engine.journal.display.state == "paused")
        assert cli("report").code == 0
    [path] = tmp_path.glob("*.html")
    assert path.name.startswith("1_1_script_")
    page = read(path)
    deviations = page.text[page.text.index("Deviations") : page.text.index("Notes")]
    assert "An operator paused" in deviations and f"{FORMULA} is out of service" in deviations
    assert "interim" in page.text and "</script> door left open" in page.text
    assert not page.values("data-command")


def test_imported_data_names_its_files(tmp_path):
    assert cli("import", CONFIG / "data" / "nasa_eos.csv", "--campaign", "table").code == 0
    assert cli("report", "table", "--out", "out/r.html").code == 0
    text = read(tmp_path / "out" / "r.html").text
    assert "SHA-256 nasa_eos.csv" in text and "simulated" not in text.lower()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["nasa"], "no campaign is named"), (["--out", "demo.db"], "must end in .html")],
)
def test_a_mistake_writes_nothing(demo_db, arguments, words):
    before = demo_db.read_bytes()
    outcome = cli("report", *arguments, "--db", demo_db)
    assert outcome.code == 2 and words in outcome.err
    assert demo_db.read_bytes() == before and not list(demo_db.parent.glob("*.html"))


@pytest.mark.browser
@pytest.mark.thorough
def test_no_printed_page_is_nearly_empty(demo_db, desk_page, tmp_path):
    assert cli("report", "nasa-eos", "--db", demo_db, "--out", "r.html").code == 0
    pages = printed_pages(desk_page, tmp_path / "r.html", "Letter")
    assert "B10 life is" in pages[0].text and "END OF REPORT" in pages[-1].text
    assert min(page.filled for page in pages) > 0.4


@pytest.mark.browser
@pytest.mark.thorough
def test_a_printed_test_report_opens_with_its_verdict(desk_page, tmp_path):
    add_lots_read_by_hand(tmp_path / "capbench.db")
    assert cli("report", LEAKY, "--out", "r.html").code == 0
    pages = printed_pages(desk_page, tmp_path / "r.html", "A4")
    assert "FAIL" in pages[0].text and "END OF REPORT" in pages[-1].text
    assert min(page.filled for page in pages) > 0.4
