"""Whatever happens to a file, the answer is a result or a clear error, and never half an import."""

import random
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.errors import InputError
from bench.files.aging import read_aging
from bench.files.captures import read_capture
from bench.files.notation.numbers import parse_column
from bench.files.spectra import read_spectra
from bench.importing.from_files.importer import import_files
from bench.importing.from_files.labels import Label
from bench.importing.from_files.request import Request
from bench.importing.from_files.study import Target
from tests.bench.files import makers as make
from tests.bench.importing.imports import DB, imported
from tests.stores import contents

ROWS = [["hours", "C1 (uF)"], [0, 100], [24, 95]]
FILES = {
    "mpt": (make.eclab, read_spectra),
    "mpr": (make.mpr, read_spectra),
    "dta": (make.gamry, read_spectra),
    "z": (lambda: make.zplot(old=True), read_spectra),
    "keysight": (make.keysight, read_spectra),
    "bare": (lambda: make.plain().partition("\n")[2], read_spectra),
    "lvm": (lambda: make.lvm(samples=20), read_capture),
    "tdms": (lambda: make.tdms({"C1": np.arange(20.0)}), read_capture),
    "sampled": (lambda: make.sampled(20), read_capture),
    "long": (make.long_table, read_aging),
    "wide": (make.wide_table, read_aging),
    "xlsx": (lambda: make.workbook(data=ROWS), read_aging),
    "mat": (lambda: make.matlab(aging_time=[0.0, 24.0], C=[[0.0], [5.0]]), read_aging),
}
JUNK = [
    *(bytes([byte]) for byte in b'\0\xff\n\r\t ,;"#-.e9%('),
    *(b"1e999", b"1e-320", b"nan", b"inf", b"9" * 400, b"\xef\xbb\xbf", b"\xff" * 4, b"0" * 9),
]


def whole(name):
    content = FILES[name][0]()
    return content if isinstance(content, bytes) else content.encode()


def damaged(data, rng):
    for _ in range(rng.choice((1, 1, 2, 5))):
        at, size = rng.randrange(len(data) + 1), rng.choice((1, 1, 4, 30, 300))
        head, tail, junk = data[:at], data[at:], rng.choice(JUNK)
        data = rng.choice(
            [
                head,
                tail,
                head + tail[size:],
                head + tail[:size] + tail,
                head + junk + tail,
                head + junk + tail[len(junk) :],
                head + rng.randbytes(size) + tail[size:],
            ]
        )
    return data


@pytest.mark.parametrize("name", FILES)
def test_readers_give_a_result_or_name_the_file(name):
    data, rng, refusals = whole(name), random.Random(name), 0
    for _ in range(100):
        path = make.save(damaged(data, rng))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                assert FILES[name][1](path)
        except InputError as error:
            assert str(error).startswith(path.name)
            refusals += 1
    assert refusals > 10


@pytest.mark.parametrize("name", FILES)
def test_a_refused_import_changes_nothing(name):
    imported(make.save("unit,hours,loss (%)\nC1,0,0\nCé2,24,7\n"))
    data, rng, refusals = whole(name), random.Random(f"import {name}"), 0
    before = contents(DB, "lot")
    for number in range(8):
        good = make.save(f"unit,hours,loss (%)\nG{number},2000,1\n", "good.csv")
        request = Request([good, make.save(damaged(data, rng))], label=Label("C1", 2000 + number))
        try:
            import_files(request, Target("lot"), DB, lambda items, _: items)
        except InputError:
            assert contents(DB, "lot") == before
            refusals += 1
        else:
            before = contents(DB, "lot")
    assert refusals


@settings(max_examples=150)
@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=4),
    st.integers(0, 4),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
)
def test_a_number_is_read_rightly_once_the_decimal_mark_is_known(counts, decimals, style):
    values = [count / 10**decimals for count in counts]
    marks = str.maketrans({",": style[0], ".": style[1]})
    cells = [f"{value:,.{decimals}f}".translate(marks) for value in values]
    assert parse_column(cells, style[1], set(), "\t").tolist() == values
