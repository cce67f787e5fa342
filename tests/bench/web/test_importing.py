"""Import from the browser: upload, preview, store."""

import os
from pathlib import Path
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.errors import InputError
from bench.importing.uploaded import uploads
from bench.resources import CONFIG
from bench.views.imports.import_form import ImportForm
from tests.bench.web.operating import Form, lab_client, opened
from tests.support import cli, column, rows

DB = "lab/capbench.db"
NASA = CONFIG / "data" / "nasa_eos.csv"
SPECTRA = sorted((CONFIG / "examples" / "simulated_spectra").iterdir())
READINGS = "SELECT unit, aging_h, capacitance_loss_pct FROM readings ORDER BY 1, 2"


@pytest.fixture
def service(tmp_path):
    with lab_client(tmp_path / "lab") as client:
        yield client


def uploaded(client, files):
    form = opened(client, "/import")
    for name, content in files.items():
        client.put(f"{form.action}/files/{quote(name)}", content=content).raise_for_status()
    return form.press("read")


def test_a_table_is_shown_first_and_then_stored_as_the_command_stores_it(service):
    preview = uploaded(service, {"µ test.csv": NASA.read_bytes()})
    assert "Adds 66 readings to the new campaign µ test" in preview.text
    assert "First and last readings" in preview.text and "uploads" not in preview.text
    changed = preview.press("store", {"campaign": "table"})
    assert "Nothing is stored yet" in changed.text and not rows(DB, READINGS)
    assert "Imported µ test.csv from the API at 127.0.0.1" in changed.press("store").text
    assert cli("import", NASA, "--campaign", "table").code == 0
    assert rows(DB, READINGS) == rows("capbench.db", READINGS)
    assert "Nothing is new" in changed.press("read").text
    assert service.put(f"{preview.action}/files/more.csv", content=b"1").status_code == 422


def test_a_folder_is_read_by_its_names_and_a_bad_file_can_be_left_out(service):
    files = {f"run/{path.name}": path.read_bytes() for path in SPECTRA[:2]}
    page = uploaded(service, files | {"run/photo.png": b"\x89PNG", "run/C9_1h.csv": b"\0\1"})
    assert f"{Path('run/C9_1h.csv')}:" in page.text
    assert "Leave files out with “Leave out”" in page.text
    assert "photo.png left out" in page.text
    assert page.press("store").response.status_code == 422
    page.press("read", {ImportForm.leave_key("run/C9_1h.csv"): "yes"}).press("store")
    assert rows(DB, "SELECT campaign, unit, aging_h FROM readings") == [
        ("run", "C1", 0),
        ("run", "C1", 144),
    ]


def test_a_reader_asks_for_a_field_and_never_for_a_flag(service):
    page = uploaded(service, {"sweep.mpt": SPECTRA[0].read_bytes()})
    assert "“Aging time”" in page.text and "--" not in page.text
    assert "Expected a quantity" in page.press("read", {"hours": "long"}).problems["hours"]
    page.press("read", {"unit": "A", "hours": "2 days"}).press("store")
    assert rows(DB, "SELECT unit, aging_h FROM readings") == [("A", 48)]


@pytest.mark.parametrize("climbs", [False, True])
def test_a_manifest_reaches_no_file_but_the_uploaded_ones(service, tmp_path, climbs):
    (outside := tmp_path / "mine.mpt").write_bytes(SPECTRA[0].read_bytes())
    named = "../../../../mine.mpt" if climbs else outside
    manifest = f"file,unit,aging_h\na.mpt,A,0\n{named},B,0\n"
    files = {"a.mpt": SPECTRA[0].read_bytes(), "manifest.csv": manifest.encode()}
    assert "is not a file" in uploaded(service, files).text
    files["manifest.csv"] = b"file,unit,aging_h\na.mpt,A,0\n"
    uploaded(service, files).press("store")
    assert column(DB, "SELECT unit FROM readings") == ["A"]


@pytest.mark.parametrize("name", ["..%2F..%2F..%2Fbenches%2Frig.toml", "%2Fx", "a%0Ab", "NUL.csv"])
def test_a_name_that_would_lead_elsewhere_is_refused(service, tmp_path, name):
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.toml")}
    assert service.put(f"/import/{'0' * 32}/files/{name}", content=b"x").status_code == 422
    assert service.put("/import/%2E%2E/files/x", content=b"x").status_code == 422
    assert not (tmp_path / "lab" / "uploads").exists()
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.toml")}


@given(st.text("a./\\: ~", max_size=12))
def test_no_name_leaves_the_upload_s_folder(tmp_path_factory, name):
    upload = uploads.Upload(tmp_path_factory.getbasetemp() / "names", uploads.new_id())
    try:
        with upload.receiving(name, 1) as file:
            file.write(b"x")
    except InputError:
        assert not upload.folder.parent.exists()
    else:
        assert [path.read_bytes() for path in upload.files().values()] == [b"x"]


def test_uploads_are_limited_and_only_abandoned_ones_are_forgotten(service, tmp_path, monkeypatch):
    kept, abandoned = (uploaded(service, {"a.csv": NASA.read_bytes()}) for _ in range(2))
    kept.press("store")
    for folder in (tmp_path / "lab" / "uploads").iterdir():
        os.utime(folder, (0, 0))
    monkeypatch.setattr(uploads, "MOST_BYTES", 10)
    path = f"/import/{'0' * 32}/files/"
    assert service.put(path + "a", content=b"x" * 6).status_code == 200
    assert "Import them in parts" in service.put(path + "b", content=b"x" * 6).text
    assert "a.csv" in opened(service, kept.action).text
    assert "a.csv" not in Form(service, service.get(abandoned.action)).text
