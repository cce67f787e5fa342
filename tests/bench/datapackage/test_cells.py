import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.datapackage import key_paths
from bench.datapackage.columns import Column

texts = st.text("ab =+-@;'\"\t\r\n＝.[]\\1", max_size=12)
singles = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | texts
trees = st.recursive(
    singles, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3)
)


@given(texts)
def test_a_text_comes_back_exactly_and_no_spreadsheet_would_run_it(text):
    column = Column("note", "string", "", required=True)
    written = column.to_text(text)
    assert column.from_text(written) == text
    for cell in re.split(r"[;\t\r\n]", written):
        assert not cell.lstrip('"').startswith(tuple("=+-@＝"))


@given(trees)
def test_json_comes_back_exactly(value):
    column = Column("value", "any", "")
    assert column.from_text(column.to_text(value)) == value


@given(st.dictionaries(texts, trees, min_size=1, max_size=3))
def test_settings_come_back_from_their_keys(table):
    assert json.dumps(key_paths.nested(key_paths.flattened(table))) == json.dumps(table)


def test_keys_read_as_they_do_in_messages():
    table = {"phases": [{"duration_h": 6}], "serial_numbers": {"C.1": "7"}, "groups": []}
    assert dict(key_paths.flattened(table)) == {
        "phases[1].duration_h": 6,
        'serial_numbers."C.1"': "7",
        "groups": [],
    }


@pytest.mark.parametrize("key", ["a[5]", "a.b", "a[1].b", "[1]", "a..b", "a[0].b", "a" + ".b" * 40])
def test_a_key_that_cannot_be_is_refused(key):
    with pytest.raises(ValueError, match="key"):
        key_paths.nested([("a[1]", 1), (key, 2)])
