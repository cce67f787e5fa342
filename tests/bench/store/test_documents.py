import pytest

from bench.errors import InputError
from bench.store import documents
from bench.store.db.database import open_database


@pytest.fixture
def store(new_db):
    with open_database(new_db, create=True) as database, database.write() as connection:
        yield connection


def test_a_document_comes_back_with_its_files(store):
    files = {"lots.csv": b"a,b\r\n1,\x00", "more.xlsx": b""}
    documents.save(store, "study", "Café", {"use": {"temperature_c": 55}}, files)
    found = documents.find(store, "study", "Cafe\u0301")
    assert found.content == {"use": {"temperature_c": 55}}
    assert list(documents.files_of(store, found).items()) == list(files.items())
    assert documents.named(store, "layout", "Café") is None


def test_a_taken_name_is_overwritten_only_when_that_is_asked_for(store):
    documents.save(store, "study", "q", {"n": 1}, {"old.csv": b"1"})
    documents.save(store, "study", "other", {})
    with pytest.raises(InputError, match="a study is named 'q' already"):
        documents.save(store, "study", "q", {"n": 2})
    saved = documents.save(store, "study", "q", {"n": 3}, {"new.csv": b"2"}, replace=True)
    assert documents.files_of(store, saved) == {"new.csv": b"2"}
    assert [each.content for each in documents.all_of(store, "study")] == [{"n": 3}, {}]


def test_a_removed_document_is_gone_and_a_near_name_is_offered(store):
    documents.remove(store, documents.save(store, "life_table", "fans", {}, {"f.csv": b"1"}))
    documents.save(store, "life_table", "fans-2", {})
    with pytest.raises(InputError, match=r"no life table is named 'fans'.*fans-2"):
        documents.find(store, "life_table", "fans")


@pytest.mark.parametrize("name", ["", "a\x00b", "a\ud800"])
def test_a_name_that_a_database_could_not_hold_is_refused(store, name):
    assert documents.named(store, "study", name) is None
    with pytest.raises(InputError, match="printable"):
        documents.save(store, "study", name, {})
