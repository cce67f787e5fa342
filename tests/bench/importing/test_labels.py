"""Which unit a file is of, and at what age."""

from pathlib import Path

import pytest

from bench.errors import InputError
from bench.importing.from_files.labels import Label, Pattern, label_in_name
from tests.bench.files.makers import save
from tests.bench.importing.imports import imported, losses, refused, save_sweep


@pytest.mark.parametrize(
    ("name", "unit", "hours"),
    [
        ("C3_24h.mpt", "C3", 24),
        ("24h_C3.mpt", "C3", 24),
        ("24h/C3.mpt", "C3", 24),
        ("C3/24 hours.mpt", "C3", 24),
        ("C3/EIS_1p5h.DTA", "C3", 1.5),
        ("C03_2days_01_PEIS_C02.mpr", "C03", 48),
        ("Cé 3-0h.mpt.txt", "Cé 3", 0),
        ("C3_100Hz.mpt", None, None),
    ],
)
def test_names_that_speak_for_themselves(name, unit, hours):
    assert label_in_name(Path(name)) == Label(unit, hours)


@pytest.mark.parametrize(
    ("pattern", "name", "hours"),
    [
        ("{unit}_{hours}h*", "C_3_24h_01_PEIS.mpr", 24),
        ("day{days}/eis-{unit}", "lab/Day2/EIS-C_3.csv", 48),
        ("{unit}\\t{minutes}.z", "C_3/t90.z", 1.5),
    ],
)
def test_patterns(pattern, name, hours):
    assert Pattern(pattern).label(Path(name)) == Label("C_3", hours)


@pytest.mark.parametrize("name", ["C3_24h_48h.mpt", "C3_1.000h.mpt"])
def test_an_ambiguous_name_is_refused(name):
    with pytest.raises(InputError, match=r"--pattern|manifest"):
        label_in_name(Path(name))


def test_a_manifest_in_the_folder_is_followed():
    save_sweep("run/é/a.mpt"), save_sweep("run/b.mpt", 5), save_sweep("run/spare.mpt", 9)
    save("File;Unit;Age (days)\né\\a.mpt;C1;0\nb.mpt;C1;1,5\n", "run/Manifest.csv", "utf-16")
    assert "spare.mpt" in imported("run").err
    assert losses() == [("C1", 0, 0), ("C1", 36, 5)]


def test_a_manifest_that_names_a_missing_file():
    save("file,unit,aging_h\ngone.mpt,C1,0\n", "list.csv")
    assert "list.csv, line 2: 'gone.mpt' is not a file" in refused("--manifest", "list.csv")


def test_names_that_were_misunderstood_are_refused_until_a_pattern_is_given():
    save_sweep("run/0301_C1_0h.mpt"), save_sweep("run/0302_C1_24h.mpt", 5)
    assert "--pattern" in refused("run")
    assert "does not fit" in refused("run", "--pattern", "{unit}-{hours}")
    assert "should hold {unit}" in refused("run", "--pattern", "{name}")
    imported("run", "--pattern", "*_{unit}_{hours}h")
    assert losses() == [("C1", 0, 0), ("C1", 24, 5)]


def test_an_assumed_age_may_start_a_campaign_but_not_join_one():
    assert "0 h is assumed" in imported(save_sweep("C1.mpt")).err
    imported(save_sweep("later.mpt", 5), "--unit", "C1", "--hours", "2 days")
    assert "tells no aging hours" in refused(save_sweep("C2.mpt", 1))
    assert losses() == [("C1", 0, 0), ("C1", 48, 5)]


def test_a_table_for_each_age_or_each_unit():
    save("DUT,C (uF)\nA,100\nB,200\n", "ages/lcr_0h.csv")
    save("DUT,C (uF)\nA,90\nB,190\n", "ages/lcr_24h.csv")
    imported("ages")
    imported(save("hours,C (uF)\n0,50\n24,49\n", "log_C.csv"), "--pattern", "log_{unit}")
    assert [row for row in losses() if row[1]] == [("A", 24, 10), ("B", 24, 5), ("C", 24, 2)]
    by_date = save("DUT,date,C (uF)\nD,May,100\nD,June,90\n", "test_1000h.csv")
    assert "no column of aging time" in refused(by_date)
