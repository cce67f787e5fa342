"""A password typed into a setting is refused or masked, and is never repeated."""

from pathlib import Path

import pytest

from bench.errors import InputError
from bench.settings.bench import load_bench
from bench.settings.campaign import Campaign, load_campaign
from bench.settings.differences import differences
from bench.settings.salvage import salvage_bench
from bench.store.campaigns import queries, writes
from bench.store.db.database import open_database
from drivers import InstrumentError, Options, registry
from drivers.simulated.instruments import SimulatedChamber
from tests.support import CAMPAIGN, ELECTRICAL, cli, finish, write_bench, write_campaign

URL = "https://lab:HUSH@127.0.0.1/x"
BARE = "lab:HUSH@127.0.0.1:1"
NI = {"driver": "ni-daqmx", "source_channel": "ai0", "channels": "ai1:6", "terminals": "rse"}


def stored_bytes(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and path.suffix != ".toml"]
    return b"".join(path.read_bytes() for path in files)


@pytest.mark.parametrize(
    "text",
    [URL, BARE, "lab:HU@SH/HUSH@ni-pc", "redis://:HUSH@[::1]", "http://127.0.0.1/?a=1&token=HUSH"],
)
@pytest.mark.parametrize("key", ["name", "daq.server", "analyzer.address"])
def test_a_bench_file_with_one_is_refused(tmp_path, key, text):
    changes = {
        "name": {"name": text},
        "daq.server": {"daq": NI | {"server": text}},
        "analyzer.address": {"analyzer": {"driver": "keysight-e4980a", "address": text}},
    }
    path = write_bench(tmp_path, **changes[key])
    with pytest.raises(InputError, match=f"{key}: .*password") as refusal:
        load_bench(path)
    assert "HUSH" not in str(refusal.value) + repr(salvage_bench(path))


@pytest.mark.parametrize(
    "changes",
    [
        {"name": "tgram://HUSH/1"},
        {"daq": NI | {"server": "tgram://HUSH/1"}},
        {"daq": NI | {"server": "lab:two HUSH@ni-pc:31763"}},
    ],
)
def test_a_name_or_a_server_takes_no_url_and_no_login(tmp_path, changes):
    with pytest.raises(InputError) as refusal:
        load_bench(write_bench(tmp_path, **changes))
    assert "HUSH" not in str(refusal.value)


@pytest.mark.parametrize("command", [["check"], ["run", "--speed", "max"]])
@pytest.mark.parametrize(
    "changes",
    [
        {"name": BARE},
        {"description": f"See {URL} for more"},
        {"units": ["C1", BARE]},
        {"units": [BARE, BARE]},
        {"report": {"deviations": [URL]}},
        {"serial_numbers": {f'"{BARE}"': "1"}},
        {"serial_numbers": {"C1": BARE}},
    ],
)
def test_a_campaign_file_with_one_is_refused(tmp_path, command, changes):
    outcome = cli(*command, write_campaign(tmp_path, **changes), "--bench", write_bench(tmp_path))
    assert outcome.code == 2
    assert "HUSH" not in outcome.out + outcome.err
    assert b"HUSH" not in stored_bytes(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "ESR:20mOhm@100kHz, Vr:16V@105C, life:2000h@105.5C",
        "Ask jane@lab.test or mailto:jo@lab.test. Contact: al@lab.test",
        "https://lab.test:8443/@jane?page=2",
        r"C:\Users\jane@corp\data and D:/jane@corp",
    ],
)
def test_a_labs_own_notes_are_no_password(tmp_path, text):
    assert load_campaign(write_campaign(tmp_path, description=text)).description == text


@pytest.mark.parametrize("server", ["ni-pc:31763", "[::1]:31763", "dns:///ni-pc:31763"])
def test_a_plain_server_is_taken(tmp_path, server):
    bench = load_bench(write_bench(tmp_path, daq=NI | {"server": server}))
    assert bench.for_the_record()["daq"]["server"] == server


def test_a_new_name_may_hold_none(tmp_path):
    finish(write_campaign(tmp_path), write_bench(tmp_path), "capbench.db")
    Path("loss.csv").write_text("hours,C1 loss (%)\n0,0\n10,1\n")
    for words in (
        ("rename", "trial", BARE),
        ("copy", "trial", "--to", "other.db", "--as", BARE),
        ("import", "loss.csv", "--campaign", BARE),
    ):
        outcome = cli(*words)
        assert (outcome.code, "password" in outcome.err) == (2, True)
        assert "HUSH" not in outcome.out + outcome.err
    assert b"HUSH" not in stored_bytes(tmp_path)


def test_stored_settings_with_one_load_and_amending_them_does_not_repeat_it():
    stored = Campaign.model_validate(CAMPAIGN | {"description": URL}).model_dump(mode="json")
    assert differences(stored, stored | {"description": ""}) == {
        "description": "https://lab:***@127.0.0.1/x -> "
    }


def test_a_stored_campaign_with_one_takes_more_data():
    Path("loss.csv").write_text("hours,C1 loss (%)\n0,0\n10,1\n")
    assert cli("import", "loss.csv", "--campaign", "old").code == 0
    with open_database("capbench.db", create=True) as database, database.write() as connection:
        row = queries.find_campaign(connection, "old")
        settings = row.settings | {"description": URL}
        writes.update_campaign(connection, row.id, {"settings": settings})
    Path("more.csv").write_text("hours,C1 loss (%)\n0,0\n10,1\n20,2\n")
    assert cli("import", "more.csv", "--campaign", "old").code == 0


class TestAnotherPackagesDriver:
    @pytest.fixture
    def oven(self, monkeypatch):
        class Oven(SimulatedChamber):
            is_away = False

            class Options(Options):
                address: str
                password: str

            def __init__(self, options, context):
                super().__init__(options, context)
                self.options = options

            def connect(self):
                assert (self.options.address, self.options.password) == (URL, "HUSH")
                if self.is_away:
                    raise InstrumentError(f"{URL} does not answer")
                return f"Oven at {URL}"

        load = registry.load
        monkeypatch.setattr(
            registry, "load", lambda role, name: Oven if name == "theirs" else load(role, name)
        )
        return Oven

    @pytest.fixture
    def files(self, tmp_path, oven, monkeypatch):
        # Its address is locked for the whole PC, where another test may be using it.
        monkeypatch.setattr("bench.rig.locks.lasting_folder", lambda: tmp_path / "locks")
        monkeypatch.setattr("bench.rig.locks._runtime_folders", list)
        chamber = {"driver": "theirs", "address": URL, "password": "HUSH"}
        campaign = write_campaign(tmp_path, phases=[ELECTRICAL | {"duration_h": 0.02}])
        return campaign, write_bench(tmp_path, chamber=chamber, name=tmp_path.name)

    def test_it_gets_its_password_and_the_store_does_not(self, files):
        record = load_bench(files[1]).for_the_record()["chamber"]
        assert (record["address"], record["password"]) == ("https://lab:***@127.0.0.1/x", "***")

    @pytest.mark.parametrize("is_away", [False, True])
    def test_what_it_says_is_masked(self, files, oven, is_away):
        oven.is_away = is_away
        outcome = cli("check", files[0], "--bench", files[1], "--json")
        assert "https://lab:***@127.0.0.1/x" in outcome.out
        assert "HUSH" not in outcome.out + outcome.err
