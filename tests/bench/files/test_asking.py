"""What is unexplained is asked about, what is harmless is not, and each answer does as it says."""

import pickle

import numpy as np
import pytest

from bench.errors import InputError
from bench.files.aging import series_in
from bench.files.excerpts import sheet_cells
from bench.files.guessing import guess_layout
from bench.files.layout import Place, UnexplainedError
from bench.files.notation.headings import multiplier_in
from bench.files.options import ReadOptions
from bench.files.source import Source
from bench.life.tables.files import file_sample
from tests.bench.files.makers import save, workbook

HOURS = (0, 250, 500, 750)
MICROFARADS = {"C1": (100, 97, 94, 90), "C2": (200, 190, 185, 170)}
WIDE = "Hours,C1 (uF),C2 (uF)|0,100,200|250,97,190|500,94,185|750,90,170"
ACROSS = "C (uF)|Unit,0 h,250 h,500 h|C1,100,97,94|C2,200,190,185|C3,150,140,130"


def source(content, *answers, **options):
    text = content.replace("|", "\n") + "\n" if isinstance(content, str) else content
    return Source(save(text), ReadOptions(answers=answers, **options))


def long(heading="", cells=""):
    """With one more column, which holds these cells for each unit."""
    beside = [f",{cell}" for cell in cells.split()] or [""] * 4
    rows = (
        f"{u},{HOURS[n]},{own[n]}{beside[n]}" for u, own in MICROFARADS.items() for n in range(4)
    )
    return "|".join([f"Unit,Hours,C (uF),{heading}".rstrip(","), *rows])


def curves(content, *answers):
    return {
        each.unit: dict(zip(each.aging_h.tolist(), np.round(1e6 * each.capacitance), strict=True))
        for each in series_in(source(content, *answers))
    }


RIGHT = {unit: dict(zip(HOURS, own, strict=True)) for unit, own in MICROFARADS.items()}


def question_of(content):
    (question,) = guess_layout(source(content)).questions
    return question


@pytest.mark.parametrize(
    ("content", "line", "column"),
    [
        (long("Freq (kHz)", "0.12 0.12 1 1"), 4, 4),
        (long("Condition", "120Hz 120Hz 120Hz 1kHz"), 5, 4),
        (long("T", "20 20 20 85"), 5, 4),
        (long("Measured at (°F)", "68 68 32 32"), 4, 4),
        (long("Meter", "A A B B"), 4, 4),
        (long("Zorp", "50 53 57 62"), 3, 4),
        (long("Valid", "1 1 0 1"), 4, 4),
        (long("Notes", "ok ok 1kHz ok"), 4, 4),
        (long("Notes", "ok ok f=1k ok"), 4, 4),
        (long("Notes", "ok ok uncooled ok"), 4, 4),
        (long("Notes", "ok ok ok x").replace(",x", ',"not cooled, 85 C"'), 5, 4),
        (long().replace("Hours", "Hours (k)"), None, 2),
        (long().replace("Hours", "Time (hours per zorp)"), None, 2),
        (long().replace("C (uF)", "C (uF x10)"), None, 3),
        (long().replace("C (uF)", "log C (uF)"), None, 3),
        (long().replace("94", "(94)"), 4, 3),
        (long().replace("C1,500", "C1,500 S"), 4, 2),
        (long().replace("C1,500", "C1*,500"), 4, None),
        (long() + "|Zorp,1500,80", 10, None),
        (WIDE + "|Zorp,-0.2,-0.3", 6, 1),
        (WIDE.replace("|500", "|now at 1 kHz|500"), 4, None),
        ("120 Hz|" + WIDE + "||1 kHz|Hours,C1 (uF),C2 (uF)|1000,80,150", 8, None),
        ("Capacitance (x10 uF)|" + WIDE.replace(" (uF)", ""), 1, None),
        (ACROSS + "|Freq (Hz),120,120,1000", 6, None),
        (ACROSS + "|Test frequency,120 Hz,120 Hz,1 kHz", 6, None),
        (WIDE + "|Last two readings at 1 kHz", 6, None),
        (long("Measured at", "20C 20C 85C 85C"), 4, 4),
        (long("Measured", "cold cold hot hot"), 4, 4),
        (long() + "|Hours are in thousands", 10, None),
        (long() + "|Hours: multiply by 1000", 10, None),
        (long() + "|Hours given in kh", 10, None),
        (long().replace("C1,500,94", "C1,500,94,,now 1 kHz"), 4, None),
        ("All values x10|" + long(), 1, None),
        ("Times in days|" + long().replace("Hours", "Time"), 1, None),
        (long().replace("|C1,500", "|-- C1,400,12|C1,500"), 4, None),
        (ACROSS + "|Zorp,140,135,130", 6, None),
        ("C (uF)|Unit / Hours (x1000),0,0.25,0.5|C1,100,97,94|C2,200,190,185", 2, None),
    ],
)
def test_a_question_names_its_place_and_each_answer_settles_it(content, line, column):
    question = question_of(content)
    assert question.place == Place(None, line, column)
    with pytest.raises(UnexplainedError, match="--answer"):
        curves(content)
    for answer in question.answers:
        assert question not in guess_layout(source(content, answer.text)).questions


@pytest.mark.parametrize(
    "content",
    [
        long("Freq (Hz)", "120 120 120 120"),
        long("Temp (°C)", "21 19 23 22"),
        long("Temp (°C)", "22 85 85 105"),
        long("Operator", "RK RK JS JS"),
        long("Cycle", "0 1 2 3"),
        "10 x 1000 uF, 105 °C/1000 h|" + long(),
        "Read out every 10 days|" + long().replace("Hours", "Time"),
        long() + "|All readings at 120 Hz",
        long() + "|Measured at 120 Hz after cooling",
        "Rated life: two thousand hours|" + long(),
        long("Remarks", "new - reseated -"),
        long().replace("Hours", "Czas (h)"),
        long().replace("Hours", "Total hours in oven"),
        long().replace("|C1,500", "|#C1,400,12|C1,500"),
        long().replace("(uF)|", "(uF)|8|"),
        WIDE.replace("|500", "|# 400,12,13|500"),
        WIDE + "|Measured at 120 Hz",
        WIDE + "|Slope,-0.2,-0.3",
        "Sample,A7|Start,20||" + WIDE,
        "Operator,AB|Averaging,ON,4|" + WIDE,
        "Range,AUTO,SLOW,x|Start,20,Stop,1000||" + long(),
        "#,Hours,C1 (uF),C2 (uF)|1,0,100,200|2,250,97,190|3,500,94,185|4,750,90,170",
        long() + "|Linear fit,1500,80",
        long().replace("Hours", "Time (hours elapsed)"),
        long("Remarks", "new cooled cooled f=120"),
        "Hours,C1 (uF),C2 (uF),Linear fit (uF)|0,100,200,151|250,97,190,144|500,94,185,137"
        "|750,90,170,130",
    ],
)
def test_what_cannot_change_the_result_needs_no_answer(content):
    assert curves(content) == RIGHT


def test_units_may_be_called_by_a_comment_sign():
    assert list(curves(long().replace("|C", "|#"))) == ["#1", "#2"]


def test_a_change_in_the_headings_is_not_taken_for_wear():
    with pytest.raises(UnexplainedError, match="1 kHz"):
        curves(ACROSS.replace("500 h", "500 h (1 kHz)"))


@pytest.mark.parametrize(
    ("answer", "last"),
    [("mark ?=plain", 90), ("mark ?=missing", 94), ("line 5=ignored", 94)],
)
def test_an_answer_about_a_mark(answer, last):
    assert list(curves(long().replace(",90", ",90?", 1), answer)["C1"].values())[-1] == last


def test_a_mark_may_be_a_failure():
    first, _ = series_in(source(long().replace(",90", ",90 X", 1), "mark X=failed"))
    assert (first.defects, first.capacitance[-1]) == ({3: "marked as failed"}, pytest.approx(90e-6))


def test_answers_name_what_no_heading_does():
    content = "what,when,x|A,0,2.2|A,1,2.1|B,0,2.3|B,2,2.0"
    answers = ("what=name", "column 2=age in days", "x=capacitance in mF")
    assert curves(content, *answers) == {"A": {0: 2200, 24: 2100}, "B": {0: 2300, 48: 2000}}


def test_an_answer_in_a_wide_table_keeps_the_capacitors_name():
    found = curves(WIDE, "C2 (uF)=capacitance in nF x1000")
    assert found == RIGHT


def test_the_header_may_be_named():
    assert curves(WIDE.replace("|0,", "|Serial,K1,K2|0,"), "header=1") == RIGHT


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ("Huors=age", "no column fits"),
        ("line 99=ignored", "line 99 is empty"),
        ("Hours", "PLACE=MEANING"),
        ("C (uF)=capacitanse", "cannot hold 'capacitanse'"),
        ("mark *=gone", "a mark cannot be 'gone'"),
        ("kind=sweeps", "kind cannot be"),
    ],
)
def test_an_answer_that_fits_nothing_is_refused(answer, cause):
    with pytest.raises(InputError, match=cause):
        curves(long(), answer)


def test_a_label_may_be_spelt_in_any_case_but_not_change():
    spelt = series_in(source(long("Maker", "ALPHA Alpha Alpha. Alpha")))
    assert [each.labels for each in spelt] == [{"maker": "Alpha"}] * 2
    notes = []
    changed = series_in(source(long("Maker", "Alpha Alpha Beta Alpha"), note=notes.append))
    assert changed[0].labels == {}
    assert "line 4: one unit's 'Maker' is 'Beta' here but 'Alpha' before" in notes[0]


def test_stresses_and_labels_come_with_the_readings():
    rows = ("C1,0,9,Acme,77,25,A", "C1,5,8,Acme,185,25,A", "C1,9,7,Acme,221,30,A")
    (series,) = series_in(
        source("|".join(["Unit,Hours,C (uF),Supplier,Oven (°F),Volts,Rack", *rows]))
    )
    assert series.labels == {"maker": "Acme", "Rack": "A"}
    assert series.stresses["temperature_c"] == pytest.approx([25, 85, 105])
    assert series.stresses["voltage_v"].tolist() == [25, 25, 30]


@pytest.mark.parametrize(
    "dates", [("2025-03-13", "2025-03-14"), (45729, 45730), (1741824000, 1741910400)]
)
def test_every_way_to_write_a_date_gives_the_same_start(dates):
    (series,) = series_in(source(f"Date,C (uF)|{dates[0]},9|{dates[1]},8"))
    assert (series.start_h, series.aging_h.tolist()) == (24 * 45729, [0, 24])


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("Hours (x1000)", 1e3),
        ("Time [h ×10³]", 1e3),
        ("Time (1000 h)", 1e3),
        ("Life (thousands of hours)", 1e3),
        ("tan d x1e-3", 1e-3),
        ("C (10⁻⁶ F)", 1e-6),
        ("C (1000 h)", 1),
        ("C 1,000 h", 1),
        ("Z/100kHz", 1),
        ("X100", 1),
        ("Box 10x20", 1),
    ],
)
def test_multipliers(heading, factor):
    assert multiplier_in(heading)[0] == factor


def lives(content, *answers):
    given = source(content, *answers)
    found = file_sample(given.path, given.options).lives
    return sorted(
        zip(found.lower.tolist(), found.upper.tolist(), found.count.tolist(), strict=True)
    )


CODED = "Unit,Hours,Status|A,300,0|B,400,0|C,500,1|D,500,1"
UNTOLD = "Unit,Hours|A,300|B,400|C,500|D,500"


@pytest.mark.parametrize(
    ("content", "line", "column"),
    [
        (CODED.replace("Status", "Status (0 - failed / 1 - running)"), None, 3),
        ("Status: 0 failed 1 running|" + CODED, 1, None),
        (CODED + "|1 - survivor", 6, None),
        ("Unit,Hours,Status,Cause|A,300,0,ESR|B,400,0,vent|C,500,1,|D,500,1,", None, 3),
        ("Unit,Hours,Notes|A,300,vented|B,400,vented|C,500,|D,500,", 4, 3),
        (UNTOLD + "|C and D had not failed", 6, None),
        ("10 on test, stopped at 500 h|" + UNTOLD, 1, None),
        ("Hours|300|400|450|500 x3", 5, None),
        ("Hours,Status,Group size|300,F,1|400,F,1|500,S,3", None, 3),
        ("Unit,Already run,Hours|A,0,300|B,120,400|C,50,500", None, 2),
        ("Unit,Joined at,Hours|A,0,300|B,120,400|C,50,500", None, 2),
        (UNTOLD + "|All times x1000", 6, None),
        ("Hours|300|410|450|520|610|458", 7, None),
        ("Hours|300|410|450|520|1680", 6, None),
        ("Hours|about 300|410|450|520", 2, 1),
        ("Hours|300|410|ca. 450|520", 4, 1),
        ("Hours|zorp 300|410|450|520", 2, 1),
        ("Hours,Notes|300,|410,|450,|2.1,Beta", 5, None),
        ("Hours|300|410|450|zorp zap 520", 5, 1),
        ("Hours,Status|300,F|zorp 410,F|450,S", 3, 1),
        ("Unit,Hours,Cause|A,300,ESR|B,400,low C|C,500,low drift|D,500,low drift", 4, 3),
        ("Unit,Hours,Cause|A,300,ESR|B,350,low ESR|C,500,vent", 3, 3),
        ("Hours|300|410|450|more than 520 h", 5, 1),
        (UNTOLD.replace("400", "approx. 400"), 3, 2),
    ],
)
def test_any_word_against_what_is_assumed_of_lives_is_asked_about(content, line, column):
    question = question_of(content)
    assert question.place == Place(None, line, column)
    for answer in question.answers:
        assert question not in guess_layout(source(content, answer.text)).questions


@pytest.mark.parametrize(
    "content",
    [
        "Unit,Hours,Failed (1=yes)|A,300,1|B,500,0",
        "Failure no.,Hours,Status|1,300,F|2,350,F|3,400,F|4,500,S",
        "No suspensions: all units failed|" + UNTOLD,
        "Unit,Hours,Cause|A,300,high ESR|B,400,vent|C,500,low capacitance",
        "Hours|300|410|450|Page 1",
        "Hours|Lot 400|300|410|450",
        "Hours|300|410|oven was off for 400 s|450",
        "Table 1: survivors and failures|Unit,Hours,Status|A,300,1|B,500,0",
        "Oven 1 and rack 0.5|Unit,Hours,Status|A,300,1|B,500,0",
    ],
)
def test_plain_lives_need_no_answer(content):
    assert lives(content)[0] == (300, 300, 1)


def test_a_summary_takes_no_other_row_with_it():
    remarked = (
        "Unit,Hours,Status,Notes|A,300,F,|B,350,F,|C,400,F,as expected|D,450,F,trend|E,500,S,"
    )
    assert len(lives(remarked)) == 5
    assert len(lives("Lot,Hours|7,300|,350|Mean,325|,400|,450")) == 4
    staged = "Stage,Hours,C1 (uF),C2 (uF)|,0,100,200|,250,97,190|Limit,250,80,160|,500,94,185"
    assert curves(staged + "|,750,90,170") == RIGHT


def test_a_forecast_below_the_readings_is_no_capacitor():
    assert curves(long() + "|Trend,1000,80|Trend,1250,75") == RIGHT
    content = long() + "|Outlook,1000,80|Outlook,1250,75"
    assert len(guess_layout(source(content)).questions) == 2
    assert curves(content, "line 10=ignored", "line 11=ignored") == RIGHT


CLOCKED = "Unit,Start (h),End (h)|A,100,400|B,150,650"


@pytest.mark.parametrize(
    ("content", "answer", "expected"),
    [
        (CLOCKED, "Start (h)=start", [(300, 300, 1), (500, 500, 1)]),
        (CLOCKED, "Start (h)=last_good", [(100, 400, 1), (150, 650, 1)]),
        (
            "Unit,Hours in,Hours out|A,100,400|B,150,650",
            "Hours in=start",
            [(300, 300, 1), (500, 500, 1)],
        ),
        ("Entry,Hours|0,300|100,500", "Entry=ignored", [(300, 300, 1), (500, 500, 1)]),
        (
            "Hours,OK|300,0|400,0|500,1",
            "OK=survived",
            [(300, 300, 1), (400, 400, 1), (500, np.inf, 1)],
        ),
        ("Qty,Hours|1,1|2,2|3,3|4,4|5,5", "Qty=count", [(n, n, n) for n in range(1, 6)]),
        ("Unit,Hours|C1,300|C2,400|C3,S500", "line 4=ignored", [(300, 300, 1), (400, 400, 1)]),
        ("Hours|300|400|Beta|4.5", "line 5=ignored", [(300, 300, 1), (400, 400, 1)]),
    ],
)
def test_questions_about_lives(content, answer, expected):
    assert answer in [each.text for each in question_of(content).answers]
    assert lives(content, answer) == expected


@pytest.mark.parametrize(
    "content",
    [
        "Unit,Start,End,Life (h),State|A,100,400,300,F|B,150,650,500,S",
        "Hours|300|500*|* still running",
        "Hours,Status|300,0|500,1|0 = failed; 1 = running",
        "Hours,Status (S=short R=running)|300,S|500,R",
        "Hours|300|500 (susp.)",
        "Time,Unit,State|300,h,F|30000,min,S",
        "entry,duration,event_observed|0,300,1|0,500,0",
    ],
)
def test_lives_that_explain_themselves(content):
    assert lives(content) == [(300, 300, 1), (500, np.inf, 1)]


def test_late_entry_is_refused_by_name():
    with pytest.raises(UnexplainedError, match="late entry"):
        lives(CLOCKED, "Start (h)=entry")


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (long("Status", "ok ok ok fail"), "aging"),
        ("Hours,C (uF),Status|0,9,ok|24,8,ok|48,5,fail", "aging"),
        ("Hours,On test,Failed|0,50,0|168,50,1|500,49,3", "lives"),
        ("Unit,Hours,Status,Last C (uF)|A,300,F,7|B,500,S,9", "lives"),
        ("Hours|300|500", "lives"),
    ],
)
def test_the_kind_of_table(content, kind):
    assert guess_layout(source(content)).kind == kind


def test_a_guess_that_cannot_go_on_still_shows_its_table():
    layout = guess_layout(source("Unit,Date,C (uF)|C1,01/02/2025,9|C1,02/03/2025,8"))
    assert [column.heading for column in layout.tables[0].columns] == ["Unit", "Date", "C (uF)"]
    assert [each.text for each in layout.questions[0].answers] == ["dates=dmy", "dates=mdy"]


def test_a_corrected_column_does_not_hide_the_other_questions():
    content = long("Freq (Hz)", "120 120 1000 1000").replace("Hours", "Hours (x10)")
    layout = guess_layout(source(content, "column 2=age in h"))
    (question,) = guess_layout(source(content, layout=layout)).questions
    assert question.place.column == 4


def test_the_cells_for_display_include_the_rows_in_question():
    given = source(workbook(data=[["Hours", "C (uF)"], *([n, 100] for n in range(50)), ["End", 1]]))
    (sheet,) = sheet_cells(given, 10, guess_layout(given))
    assert (sheet.name, sheet.row_count, sheet.rows[-1]) == ("data", 52, (52, ["End", "1"]))


def test_questions_cross_from_another_process():
    with pytest.raises(UnexplainedError) as raised:
        curves(long("Meter", "A A B B"))
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (str(copy), copy.layout) == (str(raised.value), raised.value.layout)


def test_capacitors_called_c_and_f_do_not_make_a_sweep_of_their_rows():
    rows = (f"{name},{100 + n},{97 + n},{94 + n}" for n, name in enumerate("ABCDEFG"))
    content = "|".join(["C (uF)|Unit,0 h,250 h,500 h", *rows])
    assert guess_layout(source(content)).kind == "aging"
    assert curves(content)["F"] == {0: 105, 250: 102, 500: 99}


@pytest.mark.parametrize("below", ["Mean,420", "Checked,AB", "END|Total,1260"])
def test_what_stands_below_a_list_of_lives_takes_none_of_them_away(below):
    assert [life for life, _, _ in lives(f"Hours,|300,|420,|540,|{below}")] == [300, 420, 540]


@pytest.mark.parametrize("setting", ["Channel,1,2", "Channel,1,2|Label"])
def test_a_setting_with_numbers_does_not_take_the_place_of_the_headings_below_it(setting):
    content = f"{setting}|Teil,Life,Status|A,300,F|B,420,F|C,540,S"
    assert guess_layout(source(content)).kind == "lives"
    assert lives(content) == [(300, 300, 1), (420, 420, 1), (540, np.inf, 1)]


def test_a_time_of_day_below_a_list_of_lives_is_asked_about():
    content = "Oven,Life (h)|A,300|A,420|B,540|B,610|Finished,09:40"
    question = question_of(content)
    assert question.place == Place(None, 6)
    assert len(lives(content, "line 6=ignored")) == 4


def test_a_unit_that_failed_at_no_stated_time_is_not_passed_over():
    content = "Unit,Life (h),Status|C1,700,F|C2,,F|C3,900,F|C4,2000,S|C5,,"
    assert question_of(content).place == Place(None, 3)
    assert len(lives(content, "line 3=ignored")) == 3
