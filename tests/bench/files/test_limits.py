"""Past each limit a file is refused, and says which."""

import pytest

from bench.errors import InputError
from bench.files import _delimited, limits, text
from bench.files.aging import read_aging
from bench.files.applying import runs
from bench.files.spectra import _sweeps, read_spectra
from tests.bench.files import makers as make
from tests.bench.files.makers import save


def test_a_huge_file_is_refused_unread():
    with (path := save("")).open("r+b") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        text.read_bytes(path)


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (lambda: "hours,C (uF)\n" + "1,2\n" * limits.MOST_ROWS, "rows"),
        (lambda: "hours" + ",A" * limits.MOST_COLUMNS + "\n1,2\n", "columns"),
        (lambda: "unit,hours,C (uF)\n" + "".join(f"U{n},0,2\n" for n in range(2001)), "units"),
    ],
    ids=["rows", "columns", "units"],
)
def test_tables(content, what):
    with pytest.raises(InputError, match=f"limit of [0-9,]+ {what}"):
        read_aging(save(content()))


@pytest.mark.parametrize(
    ("module", "what"), [(_delimited, "cells"), (runs, "readings"), (_sweeps, "sweeps")]
)
def test_limits_too_large_to_reach_in_a_test(monkeypatch, module, what):
    is_spectra = module is _sweeps
    reader, content = (
        (read_spectra, make.plain() * 3) if is_spectra else (read_aging, make.long_table())
    )
    monkeypatch.setattr(module, f"MOST_{what.upper()}", 2)
    with pytest.raises(InputError, match=f"limit of 2 {what}"):
        reader(save(content))


def test_a_workbook_that_unpacks_too_far(monkeypatch):
    path = save(make.workbook(data=[["hours", "C (uF)"], [0, 1]]))
    monkeypatch.setattr("bench.files.limits.MOST_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read_aging(path)
