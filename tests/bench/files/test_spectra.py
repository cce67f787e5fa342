"""Each format of spectrum, in the layouts that its makers' software writes."""

import re

import numpy as np
import pytest

from bench.errors import InputError
from bench.files.options import ReadOptions
from bench.files.spectra import read_spectra
from tests.bench.files import makers as make
from tests.bench.files.makers import DEGREES, HZ, Z, lines, save

OMEGA = 2 * np.pi * HZ
CS, LOSS_TANGENT = -1 / (OMEGA * Z.imag), -Z.real / Z.imag
CARTESIAN, NEGATED, POLAR = (HZ, Z.real, Z.imag), (HZ, Z.real, -Z.imag), (HZ, abs(Z), DEGREES)
ABORTED = "EXPERIMENTABORTED\tTOGGLE\tT\tExperiment Aborted\n"
OTHER_TABLE = "FRACURVE\tTABLE\t2\n\tPt\tT\tV\tI\n\t#\ts\tV\tA\n\t0\t1\t2\t3\n\t1\t2\t3\t4\n"


def read(content, **options):
    return read_spectra(save(content), ReadOptions(**options))


def assert_is_the_part(sweep, points=HZ.size):
    np.testing.assert_allclose(sweep.frequency_hz, HZ[:points], rtol=1e-6)
    np.testing.assert_allclose(sweep.impedance_ohm, Z[:points], rtol=1e-6)


LAYOUTS = {
    "EC-Lab": make.eclab().encode("cp1252"),
    "EC-Lab, decimal comma": make.eclab(mark=",").encode("cp1252"),
    "EC-Lab, no header": make.eclab(header=False),
    "EC-Lab, no header, comma": make.eclab(header=False, mark=","),
    "EC-Lab, Im(Z)": "freq/Hz\tRe(Z)/Ohm\tIm(Z)/Ohm\t\n" + lines(*CARTESIAN, gap="\t"),
    "EC-Lab, Modulo Bat": "mode\ttime/s\tx\tR/Ohm\tfreq/Hz\t|Z|/Ohm\tPhase(Z)/deg\n"
    + lines(1, 2, 0, 9, *POLAR, gap="\t"),
    "EC-Lab, three electrodes": "freq/Hz\tRe(Zce)/Ohm\t-Im(Zce)/Ohm\tRe(Z)/Ohm\t-Im(Z)/Ohm\n"
    + lines(HZ, 5, 6, Z.real, -Z.imag, gap="\t"),
    "EC-Lab, absolute time": "time/s\tfreq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\n"
    + "".join(f"03/04/2024 09:30:01.5\t{row}\n" for row in lines(*NEGATED, gap="\t").splitlines()),
    "EC-Lab, dielectric": "freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\tRe(C)/nF\tRe(M)\tIm(M)\tTan(Delta)\n"
    + lines(*NEGATED, 1, 2, 3, 4, gap="\t"),
    "Gamry": make.gamry().encode("cp1252"),
    "Gamry, decimal comma": make.gamry().replace(".", ","),
    "Gamry, a table after": make.gamry(after=OTHER_TABLE),
    "Gamry, settings after": make.gamry(
        after="STOPABORT\tTOGGLE\tF\tStop\nNOTES\tNOTES\t1\n\t25\n"
    ),
    "ZPlot": make.zplot(),
    "ZPlot, decimal comma": make.zplot().replace(".", ","),
    "ZPlot, old": make.zplot(old=True),
    "ZView from Autolab": '"Z60W Data File: Version 1.1"\n""\n0,2,0,1,0.1,10000\n16\n'
    "\"  Freq (Hz)    Ampl     Bias   Time(Sec)   Z'(a)    Z''(b)    GD   Err   Range\"\n"
    + lines(HZ, 0, 0, 0, Z.real, Z.imag, 0, 0, 0),
    "Keysight": make.keysight(),
    "Keysight, polar": make.keysight("|Z|(Ohm)-data, theta-z(deg)-data", POLAR[1:]),
    "Keysight, Cs-Rs": make.keysight("Cs(F)-data, Rs(Ohm)-data", (CS, Z.real)),
    "Keysight, Cs-D": make.keysight("Cs(F)-data, D-data", (CS, LOSS_TANGENT)),
    "Keysight, Cs-D()": make.keysight("Cs(F)-data, D()-data", (CS, LOSS_TANGENT)),
    "Keysight, Cp-D": make.keysight("Cp(F)-data, D-data", ((1 / Z).imag / OMEGA, LOSS_TANGENT)),
    "Keysight, memory": make.keysight(
        "R(Ohm)-data, R(Ohm)-mem, X(Ohm)-data, X(Ohm)-mem", (Z.real, 1, Z.imag, 2)
    ),
    "CH Instruments": "Mar. 4, 2024   09:30:00\nA.C. Impedance\nInit E (V) = 0\n"
    "High Frequency (Hz) = 1e+4\n\nFreq/Hz, Z'/ohm, Z\"/ohm, Z/ohm, Phase/deg\n\n"
    + lines(*CARTESIAN, abs(Z), DEGREES, gap=", "),
    "NOVA": "Index;Frequency (Hz);Z' (Ω);-Z'' (Ω);Z (Ω);-Phase (°);Time (s)\n"
    + lines(1, *NEGATED, abs(Z), -DEGREES, 2, gap=";").replace(".", ","),
    "VersaStudio": "<Application>\nName=VersaStudio\n</Application>\n<Segment1>\nType=2\n"
    "Definition=Segment #, Point #, E(V), Frequency(Hz), E Real, E Imag, Z Real, Z Imag, 0\n"
    + lines(0, 1, 2, HZ, 3, 4, Z.real, Z.imag)
    + "</Segment1>\n\n<Graph1>\nSize=1,2,3,4\n</Graph1>\n",
    "PalmSens": (
        "Date and time:,2024-03-04 09:30:00\nNotes:\n\n"
        "freq / Hz,neg. Phase / °,Idc / uA,Z / Ohm,Z' / Ohm,-Z'' / Ohm,Cs / F\n"
        + lines(HZ, -DEGREES, 0, abs(Z), Z.real, -Z.imag, CS)
    ).encode("utf-16"),
    "Zahner": "Number\tFrequency/Hz\tImpedance/Ohm\tPhase/deg\tSignificance\tTime/s\n"
    + lines(1, *POLAR, 1, 2, gap="\t"),
    "Ivium": "Z1 /ohm\tZ2 /ohm\tfreq. /Hz\n" + lines(Z.real, Z.imag, HZ, gap="\t"),
    "Solartron": "Frequency (Hz),Impedance Magnitude (Ohms),Impedance Phase Degrees (')\n"
    + lines(*POLAR),
    "Bode 100": "Frequency (Hz);Trace 1: Impedance: Real (Ω);Trace 1: Impedance: Imaginary (Ω)\n"
    + lines(*CARTESIAN, gap=";"),
    "WaveForms": "#Digilent WaveForms Impedance Analyzer\n\n"
    "Frequency (Hz),Trace th (deg),Trace |Z| (Ohm),Trace Rs (Ohm),Trace Xs (Ohm)\n"
    + lines(HZ, DEGREES, abs(Z), Z.real, Z.imag),
    "Hioki": '"No.","FREQUENCY(Hz)","Z[ohm]","PHASE[deg]"\n' + lines(1, *POLAR),
    "numpy": "# freq Zreal Zimag\n" + lines(*CARTESIAN, gap=" "),
    "aligned by spaces": "  Freq (Hz)    Z' (Ohm)    Z'' (Ohm)\n" + lines(*CARTESIAN, gap="   "),
    "pandas": ",f,z_real,z_imag\n" + lines(np.arange(HZ.size), *CARTESIAN),
    "prefixes": "f (kHz),Re Z (mΩ),Im Z (kOhm)\n" + lines(HZ / 1e3, Z.real * 1e3, Z.imag / 1e3),
    "radians": "omega,|Z|,phase (rad)\n" + lines(OMEGA, abs(Z), np.angle(Z)),
    "units below": "Frequency,Real,Imag\nkHz,Ohm,Ohm\n" + lines(HZ / 1e3, Z.real, Z.imag),
    "units twice": "f (Hz),Zre (ohms),Zim (ohms)\nHz,-,-\n" + lines(*CARTESIAN),
    "frequency last": "Im(Z),Re(Z),freq\n" + lines(*CARTESIAN[::-1]),
    "minus in brackets": "f,Re(Z),Im(-Z)\n" + lines(*NEGATED),
    "Bode 100, polar": "Frequency (Hz);Trace 1: Impedance: Magnitude (Ω);"
    "Trace 2: Impedance: Phase (°)\n" + lines(*POLAR, gap=";"),
    "Bode 100, Cs-Rs": "Frequency (Hz);Trace 1: Impedance: Cs (F);Trace 2: Impedance: Rs (Ω)\n"
    + lines(HZ, CS, Z.real, gap=";"),
    "Bode 100, admittance": "Frequency (Hz),TR1: Admittance (Real),TR1: Admittance (Imag)\n"
    + lines(HZ, (1 / Z).real, (1 / Z).imag),
    "decibels": "f,|Z| (dB),phase (deg)\n" + lines(HZ, 20 * np.log10(abs(Z)), DEGREES, form=".9f"),
    "C and tan δ": "Test frequency (Hz),C (mF),tan δ (%)\n"
    + lines(HZ, 1e3 * CS, 100 * LOSS_TANGENT),
    "capitals": "F (HZ),CS (UF),RS (MOHM)\n" + lines(HZ, 1e6 * CS, 1e3 * Z.real),
    "names and symbols": "Frequency f (Hz),Series capacitance Cs (F),ESR Rs (Ω)\n"
    + lines(HZ, CS, Z.real),
    "across the page": "Lot 7\n"
    + "".join(
        f"{name},{lines(*values[:, None])}"
        for name, values in {"f (Hz)": HZ, "C (F)": CS, "ESR (Ω)": Z.real}.items()
    ),
    "C and Rp": "f,C (F),Rp\n" + lines(HZ, (1 / Z).imag / OMEGA, 1 / (1 / Z).real),
    "no names": lines(*CARTESIAN),
    "a title, no names": "Capacitor 7, day 3\n" + lines(*CARTESIAN),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    (sweep,) = read(LAYOUTS[layout])
    assert_is_the_part(sweep)
    assert sweep.flags == ()
    assert not any("sign" in note for note in sweep.notes)


def test_a_workbook():
    rows = [["Sweep of C1"], [], ["f (Hz)", "Z' (Ω)", "-Z'' (Ω)"], *np.transpose(NEGATED).tolist()]
    assert_is_the_part(*read(make.workbook(notes=[["by the window"]], sweep=rows)))


def test_eclab_tells_its_instrument_and_start():
    (sweep,) = read(make.eclab())
    assert sweep.instrument == "EC-Lab SP-150 (SN 1)"
    assert f"{sweep.measured_at:%Y-%m-%d %H:%M}" == "2024-03-04 09:30"


@pytest.mark.parametrize("version", [0, 2, 3])
@pytest.mark.parametrize(
    "columns",
    [
        {32: HZ, 37: Z.real, 38: -Z.imag},
        {4: HZ, 32: HZ, 36: abs(Z), 35: DEGREES},
        {32: HZ, 37: Z.real, 38: -Z.imag, 998: HZ, 999: HZ},
        {4: HZ, 999: HZ, 32: HZ, 36: abs(Z), 35: DEGREES},
    ],
    ids=["cartesian", "polar", "new columns last", "new column first"],
)
def test_binary_eclab(version, columns):
    pytest.importorskip("galvani")
    assert_is_the_part(*read(make.mpr(columns, version=version)))


def test_binary_columns_that_cannot_be_placed_are_refused():
    pytest.importorskip("galvani")
    with pytest.raises(InputError, match="export it from EC-Lab as text"):
        read(make.mpr({998: HZ, 32: HZ, 37: Z.real, 38: -Z.imag, 999: HZ}))


@pytest.mark.parametrize(
    ("hz", "sizes"),
    [
        ([*HZ, *HZ, *HZ], [16, 16, 16]),
        ([0, 0, *HZ, 0, *HZ[:8], 0, *HZ[8:]], [16, 8, 8]),
        ([*HZ, *HZ[::-1]], [16, 16]),
        ([*HZ[::-1], *HZ[::-1]], [16, 16]),
        (np.repeat(HZ, 2), [32]),
        (np.random.default_rng(1).permutation(HZ), [16]),
    ],
    ids=["repeated", "zero rows", "there and back", "rising", "each point twice", "shuffled"],
)
def test_sweeps(hz, sizes):
    hz = np.array(hz, float)
    sweeps = read(make.eclab(hz, make.impedance(np.where(hz > 0, hz, 1))))
    assert [sweep.frequency_hz.size for sweep in sweeps] == sizes


def test_blocks_that_repeat_their_header_are_sweeps():
    for text in (make.plain() * 2, make.keysight() * 2, f"{make.eclab()}\n{make.eclab()}"):
        first, second = read(text)
        assert_is_the_part(first)
        assert_is_the_part(second)


@pytest.mark.parametrize(
    ("content", "points", "flag"),
    [
        (make.gamry(9, ABORTED), 9, "aborted"),
        (make.gamry(9, ABORTED + OTHER_TABLE), 9, "aborted"),
        (make.gamry(9), 9, "short of 0.1 Hz"),
        (make.eclab(HZ[:9]), 9, "short of 0.1 Hz"),
        (make.zplot().rsplit("\n", 3)[0], 14, "14 of 16 points"),
        (make.keysight().rsplit("\n", 4)[0], 14, "END"),
    ],
    ids=range(6),
)
def test_a_sweep_that_stops_early_is_flagged(content, points, flag):
    (sweep,) = read(content)
    assert_is_the_part(sweep, points)
    assert flag in " ".join(sweep.flags)


@pytest.mark.parametrize("text", [make.plain(), make.eclab(), make.zplot()], ids=range(3))
def test_a_cut_anywhere_in_the_last_row_is_refused(text):
    text = text.rstrip()
    for end in range(text.rindex("\n") + 2, len(text)):
        with pytest.raises(InputError, match=r"line \d+"):
            read(text[:end])


@pytest.mark.parametrize(
    "text",
    [
        "f,Re(Z),Im(Z)\n" + lines(*NEGATED),
        "f,Re(Z),-Im(Z)\n" + lines(*CARTESIAN),
        "f,|Z|,phase\n" + lines(HZ, abs(Z), -DEGREES),
        lines(*NEGATED),
    ],
    ids=range(4),
)
def test_a_wrong_sign_is_corrected_and_told(text):
    (sweep,) = read(text)
    assert_is_the_part(sweep)
    assert "wrong sign" in sweep.notes[-1]


def test_an_inductor_keeps_its_sign():
    (sweep,) = read(make.plain(HZ, 0.1 + 1j * OMEGA * 1e-3))
    assert (sweep.impedance_ohm.imag > 0).all()


def test_stated_columns_are_believed():
    text = "a,b,c,d\n" + lines(DEGREES, 7, HZ / 1e3, abs(Z))
    assert_is_the_part(*read(text, columns="deg,_,freq/kHz,mod"))
    (sweep,) = read(lines(*NEGATED), columns="freq,re,im")
    assert (sweep.impedance_ohm.imag > 0).all()


def with_row(number, row):
    rows = make.plain().splitlines()
    return "\n".join([*rows[: number - 1], row, *rows[number:], ""])


REFUSED = {
    "polar, unnamed": (lines(*POLAR), "--columns"),
    "frequency last, unnamed": (lines(*CARTESIAN[::-1]), "--columns"),
    "five unnamed": (lines(*CARTESIAN, 1, 2), "--columns"),
    "no frequency": ("a,Re(Z),Im(Z)\n" + lines(*CARTESIAN), "no column is named as the frequency"),
    "two spectra abreast": ("f,re,im,f,re,im\n" + lines(*CARTESIAN, HZ, 1, 2), "--columns"),
    "per area": ("f,Z' (Ohm.cm²),Z'' (Ohm.cm²)\n" + lines(*CARTESIAN), "cannot tell the unit"),
    "a gain": ("f,Trace 1: Gain: Magnitude (dB),Phase (°)\n" + lines(*POLAR), "a ratio, not ohms"),
    "a number among units": ("f,cs/uF,ESR\n10,470,50m\n100,470,49\n", "line 3.*none in this one"),
    "hertz or kilohertz": ("f,re,im\n1 kHz,1,-3\n10,1,-2\n100,1,-1\n", "line 3.*none in this"),
    "a unit of something else": (with_row(5, "1000,50 uF,-0.07"), "line 5.*'uF'"),
    "milli or mega": ("F (MHZ),RE,IM\n" + lines(*CARTESIAN), "cannot tell the unit"),
    "degrees or radians": ("f,|Z|,phase\n" + lines(HZ, abs(Z), np.angle(Z)), "freq,mod,deg"),
    "typo in the first row": (with_row(2, "1O000,0.05,-0.007"), "line 2"),
    "typo in the last row": (with_row(17, "O.1,0.05,-723"), "line 17"),
    "typo in a value": (with_row(5, "1000,O.05,-0.07"), "line 5.*'O.05' is not a number"),
    "text among the rows": (with_row(5, "paused"), "line 5"),
    "a cell too many": (with_row(5, "1000,0,05,-0.07"), "line 5"),
    "a cell too few": (with_row(5, "1000,-0.07"), "line 5"),
    "a cell lost": (make.eclab().replace("\t5.0000000E-02", "", 1), "line 15"),
    "names of two words": ("my f re im\n" + lines(*CARTESIAN, gap=" "), "line 2"),
    "a word too many": (
        make.zplot(old=True).replace('"  Freq', '"At Freq'),
        "line 6.*9 columns and no names",
    ),
    "negative frequency": (with_row(5, "-1000,0.05,-0.07"), "line 5"),
    "other columns below": (make.plain() + "f,mod,phase\n" + lines(*POLAR), "line 18"),
    "names alone": ("freq,re,im\n", "no rows"),
    "Gamry, aborted at rest": (make.gamry().partition("ZCURVE")[0] + ABORTED, "no spectrum"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals(case):
    text, cause = REFUSED[case]
    with pytest.raises(InputError, match=f"file.txt.*{cause}"):
        read(text)


def test_columns_may_tell_each_sweeps_unit_and_age():
    rows = [f"{label},{row}" for label in ("A,0", "B,2") for row in lines(*CARTESIAN).split()]
    for names, hours in (("unit,aging_h", 2), ("Sample,Time (h)", 2), ("DUT,Days", 48)):
        sweeps = read("\n".join([f"{names},f,re,im", *rows]))
        assert [(each.unit, each.aging_h) for each in sweeps] == [("A", 0), ("B", hours)]
    (sweep,) = read("time/h,sample,f,re,im\n" + lines(range(16), range(16), *CARTESIAN))
    assert (sweep.unit, sweep.aging_h) == (None, None)


@pytest.mark.parametrize(
    "row", ["0.1,,", "0.1,9.9E37,9.9E37", "0.1,OL,OL", "100 mHz,----,----", "0.1,1,-inf", ",1,-2"]
)
def test_a_point_without_a_value_is_left_out_and_named(row):
    (sweep,) = read(with_row(17, row))
    assert_is_the_part(sweep, 15)
    (note,) = sweep.notes
    assert re.fullmatch("left out.*: line 17", note)


def test_a_cell_in_another_unit_is_pointed_out():
    (sweep,) = read(with_row(5, "1000,50,-0.0723"))
    assert re.fullmatch("over 100 times.*line 5", sweep.notes[0])


def test_every_row_column_and_sheet_is_accounted_for():
    rows = [["Lot 7"], ["f (Hz)", "Bias (V)", "Cap (µF)", "ESR (mΩ)"]]
    rows += [[f, 2, 1e6 * c, 1e3 * z.real, "ok"] for f, c, z in zip(HZ, CS, Z, strict=True)]
    told = []
    assert_is_the_part(*read(make.workbook(a=[*rows, ["by AB"]], b=[["-"]]), tell=told.append))
    assert [*told[0].columns.values()] == [["f (Hz)"], ["Cap (µF)"], ["ESR (mΩ)"]]
    assert told[0].left_out == {
        "not needed": ["column 'Bias (V)'", "column '5'"],
        "holding no table": ["sheet 'b'"],
        "settings or remarks": ["rows 1, 19"],
    }


@pytest.mark.parametrize(
    "text",
    [
        "ESR (mΩ),No.,C,f (kHz)\n" + lines(1e3 * Z.real, 1, 1e6 * CS, HZ / 1e3),
        "f,C (uF),ESR\n" + lines(HZ, 1e6 * CS, 1e3 * Z.real),
        "f (kHz),re,-im,f,re,im\n" + lines(HZ / 1e3, *NEGATED[1:], HZ, 1, 2),
    ],
    ids=range(3),
)
def test_the_columns_that_a_refusal_suggests_give_the_part(text):
    with pytest.raises(InputError, match="--columns") as refusal:
        read(text)
    (advice,) = re.findall(r"\S+,\S+,\S+", str(refusal.value))
    assert_is_the_part(*read(text, columns=advice))


def test_stated_columns_keep_the_units_of_their_headers():
    text = "a (kHz),b (mΩ),c (mΩ)\n" + lines(HZ / 1e3, 1e3 * Z.real, 1e3 * Z.imag)
    assert_is_the_part(*read(text, columns="freq,re,im"))
    with pytest.raises(InputError, match="cannot tell the unit"):
        read("a,b (µF),c\n" + lines(HZ, 1e6 * CS, Z.real), columns="freq,re,im")
    with pytest.raises(InputError, match="a ratio"):
        read("f,re:S11,im:S11\n" + lines(*CARTESIAN), columns="freq,re,im")
