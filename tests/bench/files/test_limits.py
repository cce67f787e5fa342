"""Past each limit a file is refused, and says which."""

import pytest

from bench.errors import InputError
from bench.files import limits, text
from bench.files.aging import read_aging
from bench.files.converting import runs, sweeps
from bench.files.grids import delimited as _delimited
from bench.files.spectra import read_spectra
from tests.bench.files import makers as make
from tests.bench.files import oversized
from tests.bench.files.makers import save
from tests.bench.files.test_workbooks import xlsx_with
from tests.support import cli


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
    ("module", "what"), [(_delimited, "cells"), (runs, "readings"), (sweeps, "sweeps")]
)
def test_limits_too_large_to_reach_in_a_test(monkeypatch, module, what):
    is_spectra = module is sweeps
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


EXPANDING = {
    "xlsx, one text in many cells": "5,000,000 characters in cells that are longer than 255",
    "xlsx, entities": "document type",
    "xlsx, nesting": "nested over 200 deep",
    "xlsx, many styles": "100,000 styles",
    "ods, a repeated text": "5,000,000 characters in cells",
    "xls, merged ranges": "100,000 merged ranges",
    "tdms, chunks": "500,000 separate writes",
    "tdms, channels in each segment": "500,000 separate writes",
    "tdms, scales": "100 scales",
    "MATLAB, a false shape": "500,000 readings",
    "Ivium, scans": "10,000 sweeps",
}


@pytest.mark.parametrize("name", EXPANDING)
def test_a_file_is_refused_before_it_expands(name):
    outcome = cli(*oversized.command_for(name), save(oversized.FILES[name]()))
    assert outcome.code == 2
    assert EXPANDING[name] in outcome.err


def test_merged_ranges_are_counted_as_they_come():
    content = xlsx_with("", '<mergeCell ref="E2:E3"/>' * (limits.MOST_MERGED_RANGES + 1))
    with pytest.raises(InputError, match="100,000 merged ranges"):
        read_aging(save(content))


@pytest.mark.parametrize(("length", "what"), [(40_000, "a cell"), (2_000_000, "a line")])
def test_a_huge_name_is_refused_with_its_line(length, what):
    with pytest.raises(InputError, match=f"line 2: .* characters in {what}"):
        read_aging(save(f"{oversized.HEADING}{'C' * length},0,2200\n"))
