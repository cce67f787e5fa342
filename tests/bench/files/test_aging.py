"""Aging tables, long and wide, as people lay them out and save them."""

import numpy as np
import pytest

from bench.errors import InputError
from bench.files.aging import read_aging, series_in
from bench.files.kinds import kind_of
from bench.files.options import ReadOptions
from bench.files.source import Source
from tests.bench.files import makers as make
from tests.bench.files.makers import HOURS, LOSS_PCT, MICROFARADS, long_table, save, wide_table

LONG = long_table()
GERMAN = LONG.replace(",", ";").replace(".", ",")
CHANGE = {unit: [-loss for loss in losses] for unit, losses in LOSS_PCT.items()}


def read(content, **options):
    return read_aging(save(content), ReadOptions(**options))


def notes_on(content):
    notes = []
    read(content, note=notes.append)
    return " ".join(notes)


def account_of(content):
    accounts = []
    read(content, tell=accounts.append)
    return "\n".join(accounts[0].lines())


def assert_is_the_lot(curves):
    assert sorted(curve.unit for curve in curves) == list(LOSS_PCT)
    for curve in curves:
        assert curve.aging_h.tolist() == pytest.approx(HOURS)
        assert curve.loss_pct.tolist() == pytest.approx(LOSS_PCT[curve.unit])


def by_unit(header):
    return header + "".join(f"\n{u},{','.join(map(str, v))}" for u, v in MICROFARADS.items())


LAYOUTS = {
    "long": LONG,
    "farads": long_table("Serial No.,Time [h],C [F]", "{unit},{h},{f}"),
    "loss": long_table("DUT,Hours,Capacitance loss (%)", "{unit},{h},{loss}"),
    "loss with signs": long_table("DUT,Hours,Loss", "{unit},{h},{loss}%"),
    "negative change": long_table("Sample,t/h,ΔC/C0 (%)", "{unit},{h},-{loss}"),
    "retention": long_table("Part ID,Aging time (h),Retention (%)", "{unit},{h},{left}"),
    "seconds": long_table("capId,elapsedSeconds,capacitanceUf", "{unit},{s},{uf}"),
    "capitals": long_table(" UNIT , AGING_H , CAPACITANCE_UF "),
    "German": long_table("Prüfling,Zeit (Std),Kapazität (µF)"),
    "a frequency in the name": long_table("unit,hours,Capacitance @ 120 Hz (µF)"),
    "a frequency in brackets": long_table("unit,hours,Cs (120Hz) [uF]"),
    "other columns": long_table(
        "#,Date,Time,Unit,T (°C),Age (h),Cs (uF),Notes", "1,2024-03-04,9:30,{unit},105,{h},{uf},ok"
    ),
    "nominal beside it": long_table(
        "unit,hours,Nominal capacitance (uF),Capacitance (uF)", "{unit},{h},2200,{uf}"
    ),
    "units below": long_table("unit,time,capacitance\n,h,µF"),
    "units beside": long_table("id,hours,Capacitance,Unit", "{unit},{h},{uf},µF"),
    "units twice": long_table("unit,aging_h,capacitance_loss_pct\n,h,%", "{unit},{h},{loss}"),
    "full-width digits": LONG.replace("2178", "２１７８"),
    "a total": LONG + "Total,2544,16132.5\n",
    "units in the cells": long_table("unit,time,capacitance", "{unit},{h} h,{uf} µF"),
    "reversed rows": "\n".join([LONG.splitlines()[0], *LONG.splitlines()[:0:-1]]),
    "wide": wide_table(),
    "wide, no unit": wide_table("Ageing Time,C1,Cé2"),
    "wide, loss": wide_table("hours,C1 loss (%),Cé2 loss (%)", LOSS_PCT),
    "wide, change": wide_table("hours,C1,Cé2", CHANGE),
    "wide, titled": wide_table("Capacitance (µF),,\nhours,C1,Cé2"),
    "wide, with others": wide_table("hours,C1,Cé2,Mean,Temp (°C)", row="{},{},{},2000,105"),
    "wide, with a nominal": wide_table("hours,C1,Cé2,Nominal", row="{},{},{},2200"),
    "wide, with ESR": wide_table(
        "hours,C1 capacitance (uF),C1 ESR (ohm),Cé2 capacitance (uF),Cé2 ESR (ohm)",
        row="{},{},0.1,{},0.2",
    ),
    "wide, with C and ESR": wide_table("hours,C1_C,C1_ESR,Cé2_C,Cé2_ESR", row="{},{},0.1,{},0.2"),
    "a row a unit": by_unit("Unit,0 h,24 h,2 days,1200 h"),
    "a row a unit, bare": by_unit("Unit,0,24,48,1200"),
    "a row a unit, initial": by_unit("Unit,Initial,24 h,48 h,1200 h"),
    "aligned by spaces": wide_table("Time (h)  C1 (uF)  Cé2 (uF)", row="{:6} {:8} {:8}"),
    "an LCR meter's": long_table("unit,hours,Freq (Hz),Cs (uF),Rs (ohm)", "{unit},{h},120,{uf},1"),
    "UTF-8 mark": LONG.encode("utf-8-sig"),
    "UTF-16": LONG.replace(",", "\t").encode("utf-16"),
    "UTF-16, no mark": LONG.encode("utf-16-be"),
    "Windows-1252": wide_table().encode("cp1252"),
    "decomposed accents": LONG.replace("é", "e\u0301"),
    "semicolons": GERMAN,
    "declared separator": f"sep=;\n{GERMAN}",
    "CR": LONG.replace("\n", "\r"),
    "CR CR LF": LONG.replace("\n", "\r\r\n"),
    "no last line end": LONG.rstrip(),
    "title and empty rows": "Lot 7, 105 °C\n\n" + LONG.replace("\n", "\n,,\n") + "Checked.\n",
    "quoted": long_table('"unit","aging\n(h)","C (uF)"', '"{unit}","{h}","{uf}"'),
    "thousands": long_table(row='{unit},{h},"{uf:,.1f}"'),
    "header repeated": LONG.replace("Cé2,0,", "unit,aging_h,capacitance_uF\nCé2,0,"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    assert_is_the_lot(read(LAYOUTS[layout]))
    assert kind_of(Source("file.txt")) == "aging"


@pytest.mark.parametrize("form", ["{}", "{} (uF)", "Cap {}", "Unit_{} [µF]"])
def test_a_unit_may_be_called_c(form):
    header = ",".join(map(form.format, "ABCDEFGH"))
    curves = read(f"hours,{header}\n0{',100' * 8}\n9,99,98,97,96,95,94,93,92\n")
    assert [curve.unit[-1] for curve in curves] == list("ABCDEFGH")
    assert [curve.loss_pct[1] for curve in curves] == pytest.approx(range(1, 9))


@pytest.mark.parametrize("names", ["D1,D2", "Z1,Z2", "C1 loss %,C2 loss %"])
def test_what_is_derived_from_a_unit_is_no_further_unit(names):
    text = f"hours,C1,C2,{names}\n0,100,200,0.1,0.1\n9,90,190,0.2,0.2\n"
    assert [curve.loss_pct[1] for curve in read(text)] == pytest.approx([10, 5])
    assert all(repr(name) in account_of(text) for name in names.split(","))


def test_units_may_be_numbered_with_a_point():
    curves = read("unit,hours,C (uF)\n1.1,0,100\n1.1,5,90\n1.2,1,100\n1.2,6,80\n")
    assert [curve.unit for curve in curves] == ["1.1", "1.2"]


@pytest.mark.parametrize("names", ["C1,C2,ESR1,ESR2", "C1,C2,R1,R2", "C1,C2,ESR C1,ESR_C2"])
def test_numbered_columns_of_esr_are_not_units(names):
    curves = read(f"hours,{names},Temp1\n0,100,200,1,2,85\n9,90,190,1.5,4,85\n")
    found = {each.unit: (each.loss_pct[1], each.esr_increase_pct[1]) for each in curves}
    assert found == {"C1": pytest.approx((10, 50)), "C2": pytest.approx((5, 100))}


@pytest.mark.parametrize(
    ("unit", "farads"), [("F", 1), ("mF", 1e-3), ("µF", 1e-6), ("μF", 1e-6), ("MFD", 1e-6)]
)
def test_capacitance_and_esr_become_farads_and_ohms(unit, farads):
    path = save(f"hours,C ({unit}),ESR (mΩ)\n0,2.2,50\n24,2.1,60\n", "C7.csv")
    (series,) = series_in(Source(path))
    assert (series.unit, series.capacitance_kind, series.esr_kind) == ("C7", "farads", "ohms")
    assert series.capacitance.tolist() == pytest.approx([2.2 * farads, 2.1 * farads])
    assert series.esr.tolist() == pytest.approx([0.05, 0.06])


def test_repeated_baselines_are_averaged_and_missing_cells_left_out():
    text = "unit,hours,C (uF),ESR (ohm)\nA,9,90,\nA,0,99,1\nA,5,n/a,2\nA,0,101,1\nA,7,95,1.5\n"
    (curve,) = read(text)
    assert curve.aging_h.tolist() == [0, 0, 7, 9]
    assert curve.loss_pct.tolist() == pytest.approx([1, -1, 5, 10])
    np.testing.assert_allclose(curve.esr_increase_pct, [0, 0, 50, np.nan])


def test_workbooks():
    rows = [["Lot 7"], [], [None, "Hours", *MICROFARADS]]
    rows += [[None, *each] for each in zip(HOURS, *MICROFARADS.values(), strict=True)]
    assert_is_the_lot(read(make.workbook(about=[["nothing"]], data=rows)))
    twice = make.workbook(hot=rows, cold=[*rows[:-1], [None, 1200, 1900, 1600]])
    assert_is_the_lot(read(twice, sheet="Hot"))
    with pytest.raises(InputError, match=r"'cold'.*'hot'.*--sheet"):
        read(twice)
    with pytest.raises(InputError, match=r"row 8.*'=C7-1' is not a number"):
        read(make.workbook(data=[*rows, [None, 2000, "=C7-1", 1500]]))


def test_a_cell_shown_as_percent_is_percent():
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["hours", "loss"], [0, 0], [24, 0.2]):
        book.active.append(row)
    book.active["B2"].number_format = book.active["B3"].number_format = "0.0%"
    book.save("shown.xlsx")
    assert read_aging("shown.xlsx")[0].loss_pct.tolist() == pytest.approx([0, 20])


@pytest.mark.parametrize("compressed", [False, True])
def test_nasas_matlab_file(compressed):
    loss = np.transpose(list(LOSS_PCT.values()))
    held = {"about": {"lot": "7"}, "aging_time": np.uint16([HOURS]).T, "C": loss, "ESR": 3 * loss}
    curves = read(make.matlab(compressed=compressed, **held))
    assert [curve.unit for curve in curves] == ["C1", "C2"]
    assert curves[1].aging_h.tolist() == list(HOURS)
    assert curves[1].loss_pct.tolist() == LOSS_PCT["Cé2"]
    assert curves[0].esr_increase_pct.tolist() == [0, 3, 9, 30]
    with pytest.raises(InputError, match="should hold aging_time, C"):
        read(make.matlab(other=loss))


@pytest.mark.parametrize(("at", "byte"), [(144, 5), (145, 8), (192, 0), (192, 99), (264, 14)])
def test_matlab_damage_that_would_crash_scipy(at, byte):
    data = bytearray(make.matlab(aging_time=[0.0, 24.0], C=[[0.0], [5.0]]))
    data[at] = byte
    with pytest.raises(InputError, match="not a plain array of numbers"):
        read(bytes(data))


FLAGGED = {
    "--time-column": (long_table("unit,when,C (uF)"), {"time_column": "when"}),
    "--unit-column": (long_table("who,hours,C (uF)"), {"unit_column": "WHO"}),
    "--capacitance-column": (long_table("unit,hours,x (uF),y (uF)", "{unit},{h},{uf},1"), None),
    "--time-unit": (long_table("unit,time (a.u.),C (uF)"), {"time_unit": "h"}),
    "--decimal": (
        wide_table(
            "h;C1;Cé2", {1: (100, 99, 97, 90), 2: (4e4, 39800, 39e3, 34010)}, "{:,};{:g};{:g}"
        ).replace(",", "."),
        {"decimal": "comma"},
    ),
    "--encoding": (LONG.encode("cp850"), {"encoding": "cp850"}),
    "--values": (
        wide_table("hours,C1,Cé2", {u: np.divide(v, 100) for u, v in LOSS_PCT.items()}),
        {"values": "fraction"},
    ),
}


@pytest.mark.parametrize("flag", FLAGGED)
def test_what_is_ambiguous_names_the_flag_that_settles_it(flag):
    content, options = FLAGGED[flag]
    with pytest.raises(InputError, match=flag):
        read(content)
    assert_is_the_lot(read(content, **(options or {"capacitance_column": "x"})))


@pytest.mark.parametrize(("column", "values"), [("Lot", "AB"), ("Freq (Hz)", ("120", "1000"))])
def test_one_name_in_two_groups_is_not_one_unit(column, values):
    rows = [f"{v},C1,{h},{100 - h * n}" for n, v in enumerate(values, 1) for h in (0, 1, 2)]
    text = "\n".join([f"{column},unit,hours,C (uF)", *rows])
    with pytest.raises(InputError, match="--unit-column"):
        read(text)
    curves = read(text, unit_column=f"{column}+unit")
    assert [curve.unit for curve in curves] == [f"{value} C1" for value in values]
    assert curves[1].loss_pct.tolist() == pytest.approx([0, 2, 4])


def test_readings_taken_twice_are_repeats():
    rows = [f"C1,{h},{n},{100 - h + n}" for h in (0, 1, 2) for n in (1, 2)]
    (curve,) = read("\n".join(["unit,hours,repeat,C (uF)", *rows]))
    assert curve.aging_h.tolist() == [0, 0, 1, 1, 2, 2]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (wide_table("time,C1 (uF),Cé2 (uF)"), "read as hours"),
        (wide_table("hours,C1,Cé2"), "only the loss is known"),
        (LONG.encode("cp1252"), "Windows-1252"),
        (LONG.replace("2178", "open"), "line 3: C1 reads 'open' but works later"),
        ("hours,loss (%),ESR rise (%)\n0,0,0\n9,12.5,30\n20,2", "cut short"),
        (LONG.replace("2178", "2.178"), "line 3: 2.178 is far from C1's usual"),
        ("hours,C (uF),ESR (ohm)\n0,9,1\n5,8,-1\n", "line 3: file: an ESR that is not above 0"),
        (LONG.replace("C1,0,2200", "C1,0,"), "its loss counts from 24 h"),
    ],
    ids=range(8),
)
def test_assumptions_are_told(content, note):
    assert note in notes_on(content)
    assert notes_on(LONG) == ""


REFUSED = {
    "a typo": (LONG.replace("2178", "2l78"), "line 3.*'2l78' is not a number"),
    "a bare decimal comma": (LONG.replace("1700.5", "1700,5"), "line 9.*decimal comma"),
    "no age": (LONG.replace("C1,24", "C1,"), "line 3.*no aging time"),
    "no unit": (LONG.replace("C1,24", ",24"), "line 3.*does not name"),
    "negative age": (LONG.replace("C1,24", "C1,-24"), "line 3.*aging time"),
    "zero for missing": (LONG.replace("2178", "0"), "line 3.*Leave the cell empty"),
    "-999 for missing": (LAYOUTS["loss"].replace(",24,1", ",24,-999"), "line 3.*Leave the cell"),
    "absurd": (LONG.replace("2178", "1e30"), "line 3.*no instrument"),
    "a cell against its header": (
        LONG.replace("2178", "2.178 V"),
        "line 3.*'2.178 V' is not a number",
    ),
    "two words over one column": ("Aging time A B\n0 9 9\n1 8 7\n", "line 2.*tabs or commas"),
    "units under an unknown name": ("who,h,C (uF)\nA,0,9\nA,5,8\nB,0,7\nB,6,6\n", "--unit-column"),
    "ESR alone": ("unit,hours,ESR (ohm)\nA,0,1\nA,1,2\n", "no readings of capacitance"),
    "names alone": ("unit,hours,loss\n", "no readings"),
    "empty": ("\n \n", "is empty"),
    "damaged Excel": (b"\xd0\xcf\x11\xe0" + bytes(99), "damaged or not a workbook"),
    "binary": (bytes(range(256)), "not a text file"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals(case):
    content, cause = REFUSED[case]
    with pytest.raises(InputError, match=f"file.txt.*{cause}"):
        read(content)
