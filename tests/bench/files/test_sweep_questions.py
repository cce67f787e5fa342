"""Makers' curves, and what is asked or noted about the odd parts of a sweep or a capture."""

import numpy as np
import pytest

from bench.errors import InputError
from bench.files.layout import UnexplainedError
from tests.bench.files import makers as make
from tests.bench.files import sheets, test_captures
from tests.bench.files.makers import HZ, Z, lines, save
from tests.bench.files.sheets import Shown
from tests.bench.files.test_captures import TIME_S, VOLTS
from tests.bench.files.test_spectra import CARTESIAN, CS, LOSS_TANGENT, assert_is_the_part, read
from tests.support import cli

read_capture = test_captures.read


def asked(reader, content, **options):
    """The one question, and the texts of its answers."""
    with pytest.raises(UnexplainedError) as refusal:
        reader(content, **options)
    (question,) = refusal.value.questions
    return question, [answer.text for answer in question.answers]


@pytest.mark.parametrize("highest_hz", [1e4, 6e4, 7e4, 1e5, 1e7])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_makers_curves_give_the_reactance_on_both_sides_of_the_resonance(highest_hz, direction):
    hz = np.geomspace(100, highest_hz, 21)[::direction]
    z = make.impedance(hz, farads=470e-6) + 2j * np.pi * hz * 15e-9  # it resonates at 60 kHz
    (sweep,) = read("Frequency,Impedance,ESR\n" + lines(hz, abs(z), z.real, form=".14E"))
    np.testing.assert_allclose(sweep.impedance_ohm, z, rtol=1e-6)
    assert "no phase" in sweep.notes[0]


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        ("#Part 123\nFrequency[MHz],|Z|[mOhm],R[mOhm]", (HZ / 1e6, 1e3 * abs(Z), 1e3 * Z.real)),
        ("f (Hz),ESR at 20 °C (Ω),|Z| at 20 °C (Ω)", (HZ, Z.real, abs(Z))),
        ("Frequency,Imp,Frequency,ESR", (HZ, abs(Z), HZ, Z.real)),
    ],
    ids=range(3),
)
def test_makers_headings(names, columns):
    assert_is_the_part(*read(f"{names}\n{lines(*columns, form='.14E')}"))


def test_an_esr_far_above_the_modulus_is_refused():
    with pytest.raises(InputError, match="line 2: the ESR is above"):
        read("f,|Z|,ESR\n" + lines(HZ, abs(Z), 1e3 * Z.real))


@pytest.mark.parametrize("line", ["16", "16,,", "40", "16,3"])
def test_a_short_line_under_the_headings_is_left_out_and_named(line):
    (sweep,) = read(f"f,re,im\n{line}\n{lines(*CARTESIAN)}")
    assert_is_the_part(sweep)
    assert sweep.notes[0].endswith("line 2")


def test_a_short_line_that_could_be_a_multiplier_is_asked_about():
    question, answers = asked(read, f"f,re,im\n1000\n{lines(*CARTESIAN)}")
    assert (question.place.line, answers) == (2, ["line 2=ignored"])


def test_a_count_under_a_captures_headings_is_no_sample():
    text = f"C1 (V),C2 (V)\n{VOLTS.size}\n{lines(VOLTS, VOLTS)}"
    for channel in read_capture(text, sample_rate="100 Hz").channels:
        np.testing.assert_allclose(channel.values, VOLTS, atol=1e-6)


@pytest.mark.parametrize("gap", [",", " "])
@pytest.mark.parametrize("sign", ["#", "# ", "//", "!", "% "])
def test_a_commented_out_point_is_left_out_unless_the_user_wants_it(sign, gap):
    *rows, last = lines(range(16), *CARTESIAN, gap=gap).splitlines()
    text = "\n".join([gap.join(["n", "f", "re", "im"]), *rows, sign + last, ""])
    (sweep,) = read(text)
    assert_is_the_part(sweep, 15)
    assert sweep.notes == ("left out, as commented out: line 17",)
    assert_is_the_part(*read(text, answers=("line 17=values",)))


def test_a_commented_out_sample_would_shift_the_others_so_it_is_asked_about():
    rows = lines(VOLTS).splitlines()
    text = "\n".join(["C1 (V)", *rows[:9], f"#{rows[9]}", *rows[10:], ""])
    _, (_, as_a_sample) = asked(read_capture, text, sample_rate="100 Hz")
    (channel,) = read_capture(text, sample_rate="100 Hz", answers=(as_a_sample,)).channels
    np.testing.assert_allclose(channel.values, VOLTS, atol=1e-6)


def test_a_multiplier_may_go_either_way_so_both_are_offered():
    text = "f,Cs (uF),D x1000\n" + lines(HZ, 1e6 * CS, 1e3 * LOSS_TANGENT)
    question, answers = asked(read, text)
    assert question.place.column == 3
    assert answers == ["D x1000=d x1000", "D x1000=d x0.001", "D x1000=d"]
    assert_is_the_part(*read(text, answers=(answers[1],)))
    assert asked(read, text, columns="freq,cs,d")[1] == answers


def test_the_command_line_shows_a_question_and_takes_its_answer():
    path = save("f,Cs (uF),ESR less leads (mOhm)\n" + lines(HZ, 1e6 * CS, 1e3 * Z.real))
    outcome = cli("fit", path)
    assert outcome.code == 2
    assert '--answer "ESR less leads (mOhm)=re in mOhm"' in outcome.err
    (sweep,) = cli("fit", path, "--answer", "column 3=re in mOhm", "--json").json["sweeps"]
    assert sweep["fit"]["esr_ohm"] == pytest.approx(make.OHMS)


def test_unknown_words_over_a_column_that_is_not_needed_are_not_asked_about():
    assert_is_the_part(*read("f,re,im,ESR old (x1000)\n" + lines(*CARTESIAN, 7)))


def test_a_modulus_with_no_unit_beside_milliohms_is_not_taken_for_ohms():
    text = "f,ESR (mOhm),Z\n" + lines(HZ, 1e3 * Z.real, 1e3 * abs(Z))
    assert asked(read, text)[1][0] == "Z=mod in mOhm"


def test_a_unit_may_stand_in_the_next_column():
    rows = (
        f"{hz:.9g},{1e3 * c:.9g},mF,{1e3 * z.real:.9g},mOhm\n"
        for hz, c, z in zip(HZ, CS, Z, strict=True)
    )
    (sweep,) = read("f,C,Unit,ESR,Unit\n" + "".join(rows))
    assert_is_the_part(sweep)
    assert sweep.unit is None


def test_a_loss_that_is_shown_in_percent_is_not_a_hundred_times_too_large():
    points = zip(HZ.tolist(), CS.tolist(), LOSS_TANGENT.tolist(), strict=True)
    rows = [[hz, farads, Shown(loss, "0.0%")] for hz, farads, loss in points]
    assert_is_the_part(*read(sheets.xlsx([["f", "Cs (F)", "D"], *rows])))


def test_only_a_hidden_column_that_is_used_is_asked_about():
    rows = [["f", "re", "im", "helper"], *np.transpose([*CARTESIAN, HZ]).tolist()]
    assert_is_the_part(*read(sheets.xlsx(rows, hidden_columns="D")))
    content = sheets.xlsx(rows, hidden_columns="B")
    assert asked(read, content)[1] == ["hidden=read", "hidden=skip"]
    assert_is_the_part(*read(content, hidden="read"))


def test_a_time_in_words_that_are_not_known_is_not_taken_for_seconds():
    text = "Time in hundredths,C1 (V)\n" + lines(100 * TIME_S, VOLTS)
    assert "Time in hundredths=time in ms" in asked(read_capture, text)[1]
    (channel,) = read_capture(text, answers=("column 1=time in s x0.01",)).channels
    assert channel.interval_s == pytest.approx(0.01)


def test_numbers_below_a_capture_that_have_no_time_are_asked_about():
    question, answers = asked(read_capture, make.sampled() + ",6.0,5.9\n")
    assert (question.place.line, answers[0]) == (402, "line 402=ignored")


def test_a_meaning_that_no_spectrum_has_is_refused():
    with pytest.raises(InputError, match=r"kind 'spectra'.*cannot hold 'leakage'"):
        read(make.plain(), answers=("column 2=leakage",))


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (f"Scale:,0.001\nf,re,im\n{lines(*CARTESIAN)}", 1),
        (f"f,re,im\n1,0.001,0.001\n{lines(*CARTESIAN)}", 2),
        (f"f,re,im\n1000,,\n{lines(*CARTESIAN)}", 2),
        (f"n,f,re,im\n{lines(range(16), *CARTESIAN)},1200,0.05,-80\n", 18),
        (f"f,re,im,Remark\n{lines(*CARTESIAN)}0.05,9,-9,bad contact\n", 18),
    ],
    ids=["a scale", "a row of factors", "one factor", "means with no label", "a flagged point"],
)
def test_a_row_that_may_change_the_result_is_asked_about(text, line):
    _, (leave_it_out, *_) = asked(read, text)
    assert leave_it_out == f"line {line}=ignored"
    assert_is_the_part(*read(text, answers=(leave_it_out,)))


def test_a_summary_among_the_points_takes_no_other_row_with_it():
    rows = [f",{row}" for row in lines(*CARTESIAN).splitlines()]
    (sweep,) = read("\n".join([",f,re,im", *rows[:8], "Mean,900,0.05,-3", *rows[8:], ""]))
    assert_is_the_part(sweep)
    assert sweep.notes == ("left out, as a summary: line 10",)


def test_a_row_that_passes_for_a_header_does_not_cut_a_sweep_in_two():
    rows = lines(*CARTESIAN).splitlines()
    text = "\n".join(["f,re,im", *rows[:8], "", "range,changed,here", *rows[8:], ""])
    assert asked(read, text)[1] == ["line 11=ignored"]
    assert_is_the_part(*read(text, answers=("line 11=ignored",)))


def test_a_unit_below_one_heading_is_not_passed_over():
    assert_is_the_part(*read("f,re,im\nkHz,-,-\n" + lines(HZ / 1e3, *CARTESIAN[1:])))


@pytest.mark.parametrize(
    "above",
    ["Part,EEU-1\nGain,10\n", "Rig,B\nGain,10\nOffset,0\n", "0,3,0,1\n", ",Sample A,second run\n"],
    ids=range(4),
)
def test_settings_above_a_table_are_no_part_of_it(above):
    assert_is_the_part(*read(f"{above}f,re,im\n{lines(*CARTESIAN)}"))
    (channel,) = read_capture(f"{above}msec,C1\n{lines(1e3 * TIME_S, VOLTS)}").channels
    assert (channel.name, channel.interval_s) == ("C1", pytest.approx(0.01))
    np.testing.assert_allclose(channel.values, VOLTS, atol=1e-6)


def test_a_first_column_with_no_name_is_the_time_only_if_it_rises():
    for first, channels in ((TIME_S, 1), (VOLTS, 2)):
        found = read_capture(f"Sample Interval,0.01\n{lines(first, VOLTS)}").channels
        assert [each.interval_s for each in found] == [pytest.approx(0.01)] * channels


def test_a_unit_may_be_typed_in_every_cell():
    rows = "".join(f"12 V,{volts:.6f} V\n" for volts in VOLTS)
    _, channel = read_capture(f"source,C1\n{rows}", sample_rate="100 Hz").channels
    np.testing.assert_allclose(channel.values, VOLTS, atol=1e-6)


@pytest.mark.parametrize("above", ["Probe,10X,10X", "Parameter,Value,Unit"])
def test_names_above_their_units_go_before_a_setting_that_is_as_wide(above):
    rows = lines(np.arange(len(VOLTS)), TIME_S, VOLTS)
    (channel,) = read_capture(f"{above}\n,Rel. time,C1\n,s,V\n{rows}").channels
    assert (channel.name, channel.interval_s) == ("C1", pytest.approx(0.01))
    np.testing.assert_allclose(channel.values, VOLTS, atol=1e-6)
