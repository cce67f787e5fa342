"""What the import page makes of corrections, questions, tables of lives and data packages."""

import json
import os
import re
from pathlib import Path

import pytest

from bench.resources import CONFIG
from tests.bench.files.makers import HZ, Z, charging, lines
from tests.bench.web.operating import Form, opened
from tests.bench.web.test_importing import uploaded
from tests.dashboard import client_of
from tests.support import cli, rows

DB = "capbench.db"
LIVES = CONFIG / "examples" / "simulated_lives.csv"
READINGS = "SELECT unit, aging_h, round(1e6 * capacitance_f) FROM readings ORDER BY 1, 2"


@pytest.fixture
def client():
    with client_of(DB) as made:
        yield made


def named(page, ending):
    """The one field whose name ends so."""
    [name] = [name for name in page.fields if name.endswith(ending)]
    return name


def test_a_correction_holds_for_all_files_with_those_headings_and_can_be_taken_back(client):
    files = {
        "A.csv": b"Hours,C (uF)\n0,100\n1,99\n2,97\n",
        "B.csv": b"Hours,C (uF)\n0,101\n1,98\n2,96\n",
    }
    page = uploaded(client, files)
    assert "and 1 more file with these headings" in page.text
    page = page.press("read", {named(page, "column.0.1.unit"): "days"})
    assert "0 to 48 h" in page.text and "0 to 2 h" not in page.text
    assert "0 to 48 h" not in page.press("read", {named(page, "kept.1"): ""}).text
    page.press("store")
    assert rows(DB, "SELECT unit, max(aging_h) FROM readings GROUP BY 1") == [("A", 48), ("B", 48)]


def test_a_row_is_ignored_and_a_wide_column_renamed(client):
    table = b"Hours,C1 (uF),C2 (uF)\n0,100,101\n100,99,98\n200,95,97\n"
    page = uploaded(client, {"wide.csv": table})
    changes = {named(page, "row.0.3"): "ignored", named(page, "column.0.3.capacitor"): "K 7"}
    page.press("read", changes).press("store")
    assert rows(DB, READINGS) == [
        ("C1", 0, 100),
        ("C1", 200, 95),
        ("K 7", 0, 101),
        ("K 7", 200, 97),
    ]


def test_the_headings_are_moved_to_another_row(client):
    table = b"Hours,C (mF)\nDays,C (uF)\n0,100\n1,99\n2,97\n"
    page = uploaded(client, {"A.csv": table})
    changes = {named(page, "row.0.1"): "ignored", named(page, "row.0.2"): "header"}
    page.press("read", changes).press("store")
    assert rows(DB, READINGS) == [("A", 0, 100), ("A", 24, 99), ("A", 48, 97)]


def test_a_sweep_under_unknown_headings_is_corrected_in_place_and_its_layout_kept(client):
    sweep = ("a,b,c\n" + lines(HZ / 1e3, 1e3 * Z.real, -Z.imag)).encode()
    page = uploaded(client, {"C1_0h.csv": sweep})
    page = page.press("read", {named(page, ".kind"): "spectra"})
    assert "no frequency or impedance columns" in page.text and "--columns" not in page.text
    changes = {}
    for number, said in enumerate((("freq", "kHz"), ("re", "mOhm"), ("im negated", "ohm")), 1):
        field = named(page, f"column.0.{number}")
        changes |= dict(zip((field, f"{field}.unit"), said, strict=True))
    page = page.press("read", changes)
    save_as = named(page, ".save-as")
    page = page.press(f"save-layout {save_as.removesuffix('.save-as')}", {save_as: "meter"})
    page.press("store", {"campaign": "lot"}).press("store")
    page = uploaded(client, {"C1_24h.csv": sweep})
    assert "A saved layout has these headings" in page.text
    page.press("read", {"campaign": "lot"}).press("store")
    assert rows(DB, READINGS) == [("C1", 0, 2200), ("C1", 24, 2200)]


def test_a_capture_shows_its_sheet_and_its_question(client):
    time_s, _, volts = charging()
    page = uploaded(client, {"C1_0h.csv": f"t (s),C1 x1000 (V)\n{lines(time_s, volts)}".encode()})
    assert page.fields[named(page, "column.0.2")] == "channel"
    assert "One thing needs your answer" in page.text
    page = page.press("read", {named(page, "column.0.2.unit"): "mV"})
    assert "Adds 1 capture" in page.text


def test_the_layout_of_bare_numbers_is_offered_to_no_other_file(client):
    bare = {"C1_0h.csv": lines(HZ, Z.real, Z.imag).encode()}
    page = uploaded(client, bare)
    save_as = named(page, ".save-as")
    page = page.press(f"save-layout {save_as.removesuffix('.save-as')}", {save_as: "bare"})
    assert not page.problems
    assert "A saved layout has these headings" not in uploaded(client, bare).text


def test_a_kept_table_keeps_its_answers_and_gives_each_maker_s_life(client):
    table = "Maker,Life (h)\nČ,820\nČ,1130\nČ,1290\nČ,9\nČ,1475\nY,410\nY,560\nY,700\nY,990\n"
    page = uploaded(client, {"t.csv": table.encode("cp1250")}).press("read", {"encoding": "cp1250"})
    kept = page.press("read", {named(page, "row.0.5"): "ignored"}).press("store").text
    own = re.search(r"Maker Č B10 life is (\S+) h \(90 % bounds: (\S+) to (\S+) h\)", kept)
    assert f"Maker Č 4 4 {' '.join(own.groups())}" in kept


def test_all_mistakes_show_at_once_and_nothing_typed_is_lost(client):
    page = uploaded(client, {"wide.csv": b"Unit,C 0 h (uF),C 100 h (uF)\nA,100,99\nB,101,98\n"})
    typed = {"campaign": "", "threshold": "200", "hours": "-1", named(page, "0.3.age"): "soon"}
    page = page.press("store", typed)
    assert page.response.status_code == 422
    assert sum(bool(message) for message in page.problems.values()) == 4
    assert typed.items() <= page.fields.items()
    assert "--" not in "".join(page.problems.values()) and not Path(DB).exists()


def test_a_correction_of_stored_values_needs_its_tick_and_its_reason(client):
    Path("a.csv").write_text("Unit,Hours,C (uF)\nA,0,100\nA,100,99\n")
    assert cli("import", "a.csv", "--campaign", "lot").code == 0
    page = uploaded(client, {"b.csv": b"Unit,Hours,C (uF)\nA,0,100\nA,100,97\n"})
    page = page.press("read", {"campaign": "lot"})
    assert "use “Correct earlier readings”" in page.text
    page = page.press("read", {"replace": "yes"}).press("store")
    assert "say why" in page.problems["why"]
    page.press("store", {"why": "a typing slip"})
    assert rows(DB, "SELECT why FROM corrections") == [("a typing slip",)]


def test_a_kept_table_of_lives_gives_what_the_command_gives(client):
    page = uploaded(client, {"lives.csv": LIVES.read_bytes()}).press("store")
    assert "The activation energy is" in page.text
    laws = ("--stress", "temperature_c:arrhenius", "--stress", "voltage_v:power")
    use = ("--at", "temperature_c=55", "--at", "voltage_v=6")
    said = " ".join(cli("life", "fit", LIVES, *laws, *use).out.split())
    headline = said[said.index("B10 life") : said.index(").")]
    assert headline in opened(client, "/lives/lives?use0=55 °C&use1=6 V").text

    half = Form(client, client.get("/lives/lives?use0=55&shape=-1"))
    assert {name for name, message in half.problems.items() if message} == {"use1", "shape"}
    pooled = opened(client, "/lives/lives?treat0=pooled&treat1=apart").text
    assert "voltage_v 12" in pooled and "pooled" in pooled and "--" not in pooled
    assert client.get("/lives/lives/file").content == LIVES.read_bytes()
    again = uploaded(client, {"lives.csv": LIVES.read_bytes()}).press("store")
    assert "already" in again.problems["table_name"]
    assert client.post("/lives/lives/remove").status_code == 200
    assert client.get("/lives/lives").status_code == 404


def test_read_outs_are_fitted_and_never_stored_as_a_capacitor(client):
    table = b"Hours,On test,Failed\n0,50,0\n168,50,1\n500,49,3\n1000,46,8\n2000,38,14\n"
    mixed = uploaded(client, {"r.csv": table, "a.csv": b"Hours,C (uF)\n0,100\n100,99\n"})
    assert "r.csv: is a table of lives" in mixed.text
    assert "26 of 50 units failed" in uploaded(client, {"r.csv": table}).press("store").text
    assert rows(DB, "SELECT name FROM campaigns") == []


def test_a_data_package_is_read_back_and_its_import_can_still_be_undone(client):
    Path("a.csv").write_text("Unit,Hours,C (uF)\nA,0,100\nA,100,99\n")
    assert cli("import", "a.csv", "--campaign", "lot", "--db", "other.db").code == 0
    assert cli("export", "lot", "--out", "lot.zip", "--db", "other.db").code == 0
    page = uploaded(client, {"lot.zip": Path("lot.zip").read_bytes()})
    assert "Would add the campaign lot" in page.text
    page.press("store")
    assert rows(DB, READINGS) == rows("other.db", READINGS)
    assert json.loads(cli("import", "--undo", "--campaign", "lot", "--json").out)[
        "removed_campaign"
    ]


def test_the_connectors_keep_their_three_temperatures_and_their_limit(client):
    table = Path(os.environ.get("CAPBENCH_SAMPLES", "-"), "degradation", "connector_relaxation.csv")
    if not table.exists():
        pytest.skip("CAPBENCH_SAMPLES is not set")
    page = uploaded(client, {table.name: table.read_bytes()}).press("read", {"threshold": "30 %"})
    assert "Life ends at a capacitance loss of 30 %" in page.text
    page.press("store")
    by_oven = "SELECT temperature_c, count(*), max(status) FROM unit_details GROUP BY 1 ORDER BY 1"
    assert rows(DB, by_oven) == [(65, 6, "active"), (85, 6, "active"), (100, 6, "active")]
