"""A study goes into a data package with its data, and gives the same answer elsewhere."""

from pathlib import Path

import numpy as np
import pytest

import capbench
from tests.bench.datapackage.packages import faults_found_by_frictionless, files_in, rows_in
from tests.bench.studies.makers import MAKERS, table
from tests.dashboard import client_of
from tests.support import cli, column, write_toml

STUDY = {
    "name": "makers",
    "campaigns": ["q-*"],
    "tables": ["data/gamma.csv"],
    "compare": "maker",
    "use": {"temperature_c": 55},
}


def succeed(*arguments):
    outcome = cli(*arguments)
    assert outcome.code == 0, outcome.err
    return outcome


@pytest.fixture
def study_file():
    """Two makers are stored campaigns, and the third is a table with a title above it."""
    Path("data").mkdir()
    for name, maker in MAKERS.items():
        text = table({name: maker}, np.random.default_rng(3), units=3)
        Path(f"data/{name.lower()}.csv").write_text(f"Supplier test\n\n{text}")
    for name in ("alpha", "beta"):
        succeed("import", f"data/{name}.csv", "--campaign", f"q-{name}")
    return write_toml(Path("study.toml"), STUDY)


@pytest.mark.thorough
def test_the_recipient_gets_the_same_answer_whatever_else_her_store_holds(study_file):
    answer = succeed("study", study_file, "--json").json
    succeed("study", study_file, "--out", "makers.zip")
    assert faults_found_by_frictionless("makers.zip") == []
    assert Path("data/gamma.csv").read_bytes() in files_in("makers.zip").values()
    results = {row["key"]: row["value"] for row in rows_in("makers.zip", "study_results.csv")}
    assert results["groups[1].name"] == '"Alpha"'

    succeed("import", "data/gamma.csv", "--campaign", "q-hers", "--db", "theirs.db")
    assert (
        "The study is kept as makers." in succeed("import", "makers.zip", "--db", "theirs.db").out
    )
    assert succeed("study", "makers", "--json", "--db", "theirs.db").json == answer
    assert "Added" not in succeed("import", "makers.zip", "--db", "theirs.db").out


@pytest.mark.thorough
def test_names_that_are_taken_refuse_all_of_it_until_it_gets_another(study_file):
    succeed("study", study_file, "--keep")
    download = client_of("capbench.db").get("/studies/makers/package").raise_for_status()
    assert download.headers["content-disposition"] == 'attachment; filename="makers.zip"'
    Path("makers.zip").write_bytes(download.content)
    theirs = ("--db", "theirs.db")
    succeed("import", "data/gamma.csv", "--campaign", "q-beta", *theirs)
    refused = cli("import", "makers.zip", *theirs)
    assert (refused.code, "--campaign" in refused.err) == (2, True)
    assert column("theirs.db", "SELECT name FROM campaigns") == ["q-beta"]

    succeed("import", "makers.zip", "--campaign", "Acme", *theirs)
    names = column("theirs.db", "SELECT name FROM campaigns ORDER BY id")
    assert names == ["q-beta", "q-alpha", "Acme q-beta"]
    groups = succeed("study", "Acme", "--json", *theirs).json["groups"]
    ours = succeed("study", "makers", "--json").json["groups"]
    assert [each["life"] for each in groups] == [each["life"] for each in ours]


def test_a_study_of_tables_needs_no_store_and_does_not_replace_another_of_its_name():
    Path("lots.csv").write_text(table(MAKERS, np.random.default_rng(3), units=3))
    settings = STUDY | {"campaigns": None, "tables": ["lots.csv"]}
    capbench.study(write_toml(Path("study.toml"), settings)).write_package("makers.zip")
    assert not Path("capbench.db").exists()
    succeed("study", write_toml(Path("other.toml"), settings | {"compare": None}), "--keep")
    assert "another study named 'makers'" in cli("import", "makers.zip").err
