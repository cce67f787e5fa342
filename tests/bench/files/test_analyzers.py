"""Touchstone, the 4294A, Ivium and Zahner."""

import itertools

import numpy as np
import pytest

from bench.errors import InputError
from tests.bench.files import dialects
from tests.bench.files.dialects import ivium, touchstone, traces, zahner
from tests.bench.files.makers import FARADS, HZ, Z, lines, save
from tests.bench.files.test_spectra import assert_is_the_part, read
from tests.support import cli, column


def assert_is_rising(sweeps):
    (sweep,) = sweeps
    np.testing.assert_allclose(sweep.frequency_hz, HZ[::-1], rtol=1e-6)
    np.testing.assert_allclose(sweep.impedance_ohm, Z[::-1], rtol=1e-5)


def network(mount, ohms=75):
    """Built by scikit-rf, from the part's chain matrix."""
    skrf = pytest.importorskip("skrf")
    frequency, z = skrf.Frequency.from_f(HZ[::-1], unit="Hz"), Z[::-1]
    if mount == "port":
        return skrf.Network(frequency=frequency, z=z.reshape(-1, 1, 1), z0=ohms, name="part")
    chain = np.tile(np.eye(2, dtype=complex), (z.size, 1, 1))
    chain[(slice(None), 0, 1) if mount == "series" else (slice(None), 1, 0)] = (
        z if mount == "series" else 1 / z
    )
    return skrf.Network(frequency=frequency, a=chain, z0=ohms, name="part")


@pytest.mark.parametrize("mount", ["port", "series", "shunt"])
def test_what_scikit_rf_writes(mount):
    for form in ("ri", "ma", "db"):
        assert_is_rising(read(network(mount).write_touchstone(return_string=True, form=form)))


@pytest.mark.parametrize(
    ("mount", "kind", "version"),
    [
        *itertools.product(["port"], "SZ", [1, 2]),
        ("port", "Y", 2),
        ("series", "S", 2),
        ("series", "Y", 2),
        ("shunt", "Z", 1),
        ("shunt", "Z", 2),
    ],
)
def test_scikit_rf_reads_the_same_part(mount, kind, version):
    expected, text = network(mount), touchstone(mount, kind, "MA", "kHz", 75, version)
    theirs = type(expected)(str(save(text, f"part.s{expected.nports}p")))
    np.testing.assert_allclose(theirs.s, expected.s, atol=1e-6)
    assert_is_rising(read(text))


@pytest.mark.parametrize("mount", ["series", "shunt"])
def test_ports_with_references_of_their_own_and_points_over_several_lines(mount):
    s = network(mount, [50, 75]).s
    columns = [part for at in ((0, 0), (1, 0), (1, 1)) for part in dialects.pairs(s[:, *at], "RI")]
    text = "[Version] 2.0\n# Hz S RI\n[Number of Ports] 2\n[Reference] 50\n75\n"
    text += "[Begin Information]\nlot 7\n[End Information]\n[Matrix Format] Lower\n[Network Data]\n"
    assert_is_rising(read(text + lines(HZ[::-1], *columns, gap="\n", form=".15E")))


def test_the_option_line_has_defaults_and_noise_data_is_named():
    text = touchstone("shunt", "S", "MA", "GHz").replace("# GHz S MA R 50", "#")
    outcome = cli("fit", save(text + "1e-9 0.7 0.6 69 0.4\n", "part.S2P"), "--json")
    assert outcome.json["sweeps"][0]["fit"]["capacitance_f"] == pytest.approx(FARADS)
    assert "noise data: line 19" in outcome.err


def test_columns_cannot_make_a_touchstone_file_wrong():
    sweeps = read(touchstone(unit="MHz"), columns="freq,re,im")
    assert_is_rising(sweeps)
    assert "--columns was not used" in sweeps[0].notes[0]


def test_the_mounting_is_asked_for_when_only_s21_was_measured():
    s21 = network("shunt", 50).s[:, 1, 0]
    text = "# Hz S RI R 50\n" + lines(HZ[::-1], 0, 0, s21.real, s21.imag, 0, 0, 0, 0, gap=" ")
    with pytest.raises(InputError, match="--fixture shunt"):
        read(text)
    assert_is_rising(read(text, fixture="shunt"))
    with pytest.raises(InputError, match="show a part in shunt"):
        read(touchstone("shunt"), fixture="series")


@pytest.mark.parametrize(
    "parameter",
    [
        "IMPEDANCE MAG PHASE (RAD)",
        "ADMITTANCE MAG PHASE (DEG)",
        "R-X",
        "Cs-Rs",
        "CS-Q",
        "Cp-G",
        "|Z|-Rs",
        "COMPLEX Z-Y",
    ],
)
def test_a_4294as_traces(parameter):
    assert_is_the_part(*read(traces(parameter)))


def test_zahners_lead_in_is_left_out_and_named():
    order, told = [3, 2, 1, *range(HZ.size)], []
    assert_is_the_part(*read(zahner(HZ[order], Z[order]), tell=told.append))
    assert told[0].left_out == {"the lead-in to the sweep": ["points 1-3"]}


def test_an_ivium_set_holds_several_scans():
    first, second = read(ivium() + ivium("CyclicVoltammetry") + ivium())
    assert_is_the_part(first)
    assert_is_the_part(second)


REFUSED = {
    "three ports": ("# Hz S RI\n1 1 0 0 0 0 0\n0 0 1 0 0 0\n0 0 0 0 1 0\n", "one or two"),
    "hybrid": (touchstone("shunt").replace(" S ", " H "), "hybrid"),
    "a value lost": (touchstone().replace("1.000000000000000E+00 ", "", 1), "line 6.*2 values"),
    "cut in a number": (touchstone()[:-9], "line 18: is cut short"),
    "two files in one": (touchstone() + touchstone(kind="Z"), "line 20.*second file"),
    "one trace": (traces().partition('"TRACE: B"')[0], "trace B is missing"),
    "a short trace": (traces().rsplit("\n", 2)[0], "trace B is cut short"),
    "no sign of X": (traces("|Z|-Cs"), "Save |Z| and θ"),
    "voltammetry": (ivium("CyclicVoltammetry"), "Ivium"),
    "Ivium, cut": (ivium()[:-90], "Ivium data is cut short"),
    "Zahner, cut": (zahner()[:200], "Zahner"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals(case):
    content, cause = REFUSED[case]
    with pytest.raises(InputError, match=f"file.txt.*({cause})"):
        read(content)


def test_a_folder_of_them_is_imported():
    files = {"A.s1p": touchstone(), "B.s2p": touchstone("series"), "C.txt": traces()}
    for name, content in (files | {"D.idf": ivium(), "E.ism": zahner()}).items():
        save(content, f"lot/0h_{name}")
    assert cli("import", "lot", "--campaign", "lot").code == 0
    farads = column("capbench.db", "SELECT capacitance_f FROM readings")
    assert farads == pytest.approx([FARADS] * 5, rel=1e-4)
