"""Known tables, dressed with words and marks at random, give their values or a question.

Each dressing knows the answers that are true of it. A question must offer one of them, and once
all are answered the values must be right; so must they be by the layout that was then saved.
"""

import csv
import io
import json
import os
import random
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from bench.files.aging import series_in
from bench.files.guessing import guess_layout
from bench.files.layout import Layout, UnexplainedError
from bench.files.options import ReadOptions
from bench.files.source import Source
from bench.life.tables.files import file_sample
from tests.bench.files.makers import save

TABLES = int(os.environ.get("CAPBENCH_LAYOUTS", 200))

HOURS = (0, 250, 500, 750, 1000)
MICROFARADS = {
    "C1": (2210, 2160, 2100, 2030, 1960),
    "C2": (2180, 2110, 2030, 1940, 1850),
    "C3": (2240, 2200, 2150, 2100, 2040),
}
FAILURES_H = (820, 1130, 1290, 1475, 1610, 1840, 1950)
END_H = 2000
SURVIVORS = 3
MULTIPLIERS = ("{} (x1000)", "{} ×1000", "{} [10^3]", "{} (thousands)", "{} x 1,000", "{} (000s)")


def nonsense(chance):
    """A word that no vocabulary has."""
    return "".join(chance.choice("bgvz") + chance.choice("ou") for _ in range(5))


@dataclass
class Sheet:
    chance: random.Random
    columns: dict
    truths: list = field(default_factory=list)
    """A piece of each answer that is true of this sheet."""
    extra_rows: list = field(default_factory=list)

    above: list = field(default_factory=list)
    below: list = field(default_factory=list)

    def add_text(self, text):
        """As a title or as a footnote."""
        self.chance.choice((self.above, self.below)).append([text])

    def shuffle_columns(self):
        """Those to the right of the names and the ages."""
        names = list(self.columns)
        names[2:] = self.chance.sample(names[2:], len(names) - 2)
        self.columns = {name: self.columns[name] for name in names}

    def rename(self, old, new):
        self.columns = {new if name == old else name: own for name, own in self.columns.items()}

    def text(self):
        rows = [list(self.columns), *map(list, zip(*self.columns.values(), strict=True))]
        for at, cells in self.extra_rows:
            rows.insert(at, cells)
        rows = [*self.above, *rows, *self.below]
        stream = io.StringIO()
        csv.writer(stream, delimiter=self.chance.choice(",\t")).writerows(rows)
        return stream.getvalue()


def multiplied_hours(sheet):
    sheet.columns["Hours"] = [
        hours if isinstance(hours, str) else hours / 1000 for hours in sheet.columns["Hours"]
    ]
    sheet.rename("Hours", sheet.chance.choice(MULTIPLIERS).format("Hours"))
    sheet.truths.append("x1000")


def multiplier_beside_the_table(sheet):
    sheet.columns["Hours"] = [hours / 1000 for hours in sheet.columns["Hours"]]
    sheet.add_text(sheet.chance.choice(("Hours x1000", "All times in thousands", "* x 10^3")))
    sheet.truths += ["=age in hours x1000", "=life in h x1000", "time_unit=kh"]


def idle_word_in_a_heading(sheet):
    sheet.rename("Hours", f"Hours ({nonsense(sheet.chance)})")
    sheet.truths += ["=age in hours", "=life in h"]


def remarks(sheet):
    rows = len(sheet.columns["Unit"])
    sheet.columns["Remarks"] = [nonsense(sheet.chance) * (row % 3 == 1) for row in range(rows)]


def unknown_column(sheet):
    name, rows = nonsense(sheet.chance), len(sheet.columns["Unit"])
    levels = sheet.chance.choice(("12", "AB", ("0.5", "0.7")))
    sheet.columns[name] = [levels[row % 5 > 2] for row in range(rows)]
    sheet.truths.append(f"{name}=ignored")


def row_below(sheet):
    label = sheet.chance.choice(("Beta", "Slope", "B10", nonsense(sheet.chance).title()))
    sheet.below.insert(0, [label, 4.5])
    line = len(sheet.above) + len(sheet.columns["Unit"]) + len(sheet.extra_rows) + 2
    sheet.truths.append(f"line {line}=ignored")


def commented_row(sheet):
    sign = sheet.chance.choice(("#", "# ", "//", "%"))
    sheet.extra_rows.append((3, [f"{sign}C2", 333, 1234][: len(sheet.columns)]))


def marked_reading(sheet):
    sign = sheet.chance.choice(("{}*", "({})", "{}?", "~{}", "{} " + nonsense(sheet.chance)))
    row = sheet.chance.randrange(15)
    sheet.columns["C (uF)"][row] = sign.format(sheet.columns["C (uF)"][row])
    sheet.truths.append("=plain")


def readings_at_another_condition(sheet):
    """Each unit gets a further row, which was measured otherwise and must not become wear."""
    heading, usual, other = sheet.chance.choice(
        (("Freq (Hz)", 120, 1000), ("f", "120 Hz", "1 kHz"), ("Meas. temp (°C)", 20, -25))
    )
    sheet.columns[heading] = [usual] * 15
    for unit in MICROFARADS:
        for name, cell in {"Unit": unit, "Hours": 1250, "C (uF)": 1500, heading: other}.items():
            sheet.columns[name].append(cell)
    sheet.truths.append("as_at_first")


def survivors_by_a_sign(sheet):
    signs = ("{}*", "{} S", "({})", "{}+", ">{}", "{}s", "{}†", "{} " + nonsense(sheet.chance))
    sheet.columns["Hours"][-SURVIVORS:] = [sheet.chance.choice(signs).format(END_H)] * SURVIVORS
    sheet.truths.append("=survived")


def survivors_by_a_code(sheet):
    failed, survived = sheet.chance.choice(("01", "10"))
    word = nonsense(sheet.chance)
    heading = sheet.chance.choice(
        (
            f"Status ({failed}=failed {survived}=running)",
            f"Censored ({failed} = failure, {survived} = suspension)",
            f"Event [{survived}: survived]",
            f"Status ({failed} - failed / {survived} - running)",
            f"Status ({survived}={word})",
            word,
        )
    )
    sheet.columns[heading] = [failed] * len(FAILURES_H) + [survived] * SURVIVORS
    sheet.truths.append(f"{heading}={'failed' if failed == '1' else 'survived'}")


def survivors_by_a_legend_beside_the_table(sheet):
    failed, survived = sheet.chance.choice(("01", "10"))
    legends = (
        f"{failed} = failed; {survived} = running",
        f"Status: {failed} failed {survived} running",
        f"({survived}) {nonsense(sheet.chance)} ({failed}) failed",
        f"Status is {failed} when the part has failed",
    )
    sheet.add_text(sheet.chance.choice(legends))
    sheet.columns["Status"] = [failed] * len(FAILURES_H) + [survived] * SURVIVORS
    sheet.truths.append(f"Status={'failed' if failed == '1' else 'survived'}")
    sheet.truths += [f"mark {failed}=failed", f"mark {survived}=survived"]


def survivors_by_their_cause(sheet):
    word = sheet.chance.choice(("in spec", "OK", "no fault", "none", nonsense(sheet.chance)))
    sheet.columns["Cause"] = ["ESR", "vent", *["ESR"] * 5, *[word] * SURVIVORS]
    sheet.truths.append(f"mark {word}=survived")


def counted_survivors(sheet):
    heading = sheet.chance.choice(("No. of units", "Qty", "N", "# parts", nonsense(sheet.chance)))
    sheet.columns = {name: cells[: 1 - SURVIVORS] for name, cells in sheet.columns.items()}
    sheet.columns[heading] = [1] * len(FAILURES_H) + [SURVIVORS]
    sheet.truths.append(f"{heading}=count")


def running_number(sheet):
    heading = sheet.chance.choice(("N", "n", "Number", "No.", "Units"))
    start = sheet.chance.choice((1, 101))
    sheet.columns[heading] = list(range(start, start + len(sheet.columns["Unit"])))
    sheet.truths.append(f"{heading}=ignored")


def dressed_readings(chance):
    sheet = Sheet(
        chance,
        {
            "Unit": [unit for unit in MICROFARADS for _ in HOURS],
            "Hours": list(HOURS) * 3,
            "C (uF)": [value for own in MICROFARADS.values() for value in own],
        },
    )
    steps = [marked_reading, readings_at_another_condition, remarks, unknown_column]
    of_the_hours = (multiplied_hours, multiplier_beside_the_table, idle_word_in_a_heading)
    steps += [commented_row, chance.choice(of_the_hours), row_below]
    for step in steps:
        if chance.random() < 0.3:
            step(sheet)
    sheet.shuffle_columns()
    return sheet


def dressed_lives(chance):
    times = [*FAILURES_H, *[END_H] * SURVIVORS]
    sheet = Sheet(chance, {"Unit": [f"C{n + 1}" for n in range(len(times))], "Hours": times})
    by_codes = (survivors_by_a_code, survivors_by_a_legend_beside_the_table)
    telling = chance.choice((survivors_by_a_sign, survivors_by_their_cause, *by_codes))
    telling(sheet)
    steps = [chance.choice((counted_survivors, running_number)), remarks, unknown_column]
    steps += [idle_word_in_a_heading, row_below]
    if telling is not survivors_by_a_sign and chance.random() < 0.5:
        steps[-2] = chance.choice((multiplied_hours, multiplier_beside_the_table))
    for step in steps:
        if chance.random() < 0.3:
            step(sheet)
    return sheet


def true_answer(question, truths):
    true = [each.text for each in question.answers if any(truth in each.text for truth in truths)]
    assert true, question
    return true[0]


def answered(read, path, truths):
    """What is read once every question has had its true answer, and the options that hold those."""
    options = ReadOptions()
    for _ in range(4):
        try:
            return read(path, options), options
        except UnexplainedError as error:
            answers = (true_answer(question, truths) for question in error.questions)
            options = replace(options, answers=(*options.answers, *answers))
    pytest.fail(f"the questions do not end: {options.answers}")


def readings(path, options):
    return {
        series.unit: (series.aging_h.tolist(), np.round(1e6 * series.capacitance).tolist())
        for series in series_in(Source(path, options))
    }


def lives(path, options):
    found = file_sample(path, options).lives
    counts = Counter()
    for lower, upper, count in zip(found.lower, found.upper, found.count, strict=True):
        counts[round(lower, 6), round(upper, 6)] += count
    return dict(counts)


RIGHT_READINGS = {unit: (list(HOURS), list(own)) for unit, own in MICROFARADS.items()}
RIGHT_LIVES = {(hours, hours): 1 for hours in FAILURES_H} | {(END_H, np.inf): SURVIVORS}


@pytest.mark.parametrize(
    ("dress", "read", "right"),
    [(dressed_readings, readings, RIGHT_READINGS), (dressed_lives, lives, RIGHT_LIVES)],
    ids=["aging", "lives"],
)
def test_the_right_values_or_a_question(dress, read, right):
    asked = 0
    for seed in range(TABLES):
        sheet = dress(random.Random(seed))
        path = save(text := sheet.text(), "dressed.csv")
        found, options = answered(read, path, sheet.truths)
        assert found == right, (seed, text, options.answers)
        if options.answers:
            asked += 1
            saved = json.loads(json.dumps(guess_layout(Source(path, options)).to_dict()))
            assert read(path, ReadOptions(layout=Layout.from_dict(saved))) == right, (seed, text)
    assert TABLES / 4 < asked < 0.9 * TABLES  # a reader that always asks would pass otherwise
