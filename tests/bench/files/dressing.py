"""A known sweep or capture, dressed as people and programs do, often in words that are not known.

Each dress that makes a number misleading also records the answer that tells the truth about it.
"""

from dataclasses import dataclass, field

import numpy as np

from tests.bench.files import sheets
from tests.bench.files.makers import HZ, Z, charging
from tests.bench.files.sheets import Shown

TIME_S, SOURCE, VOLTS = charging(samples=120)
CS = -1 / (2 * np.pi * HZ * Z.imag)
MULTIPLIERS = ["{n} (x1000 {u})", "{n} x1000 ({u})", "{n} ({u}) ×10^3", "{n} [10³ {u}]"]
MULTIPLIERS += ["{n} ({u}, in thousands)", "{n} ({u}) *1e3", "{n} ({u} x 1,000)"]
UNKNOWN_WORDS = ["corrected", "approx.", "raw", "gemessen", "per jig 2", "final"]
MARKS = ["{}*", "{} ?", "({})", "~{}", "{} est", "{}†", "{} (redo)", "[{}]", "bad", "see note"]


@dataclass
class Column:
    name: str
    holds: str  # as an answer gives it
    values: np.ndarray  # in `unit`
    unit: str
    milli: str = ""  # a thousandth of it, where a heading with no unit is read as `unit`
    heading: str = ""
    is_dressed: bool = False
    cells: list = field(default_factory=list)

    def __post_init__(self):
        self.heading = f"{self.name} ({self.unit})"
        self.cells = self.values.tolist()

    def rescale(self, heading, factor):
        self.heading = heading
        self.cells = (self.values * factor).tolist()
        self.is_dressed = True


@dataclass
class Sheet:
    columns: list
    above: list = field(default_factory=list)
    under: list = field(default_factory=list)
    among: dict = field(default_factory=dict)  # a row that stands before that of this point
    below: list = field(default_factory=list)
    hidden: list = field(default_factory=list)
    lost: set = field(default_factory=set)  # the points that have no true value
    truths: dict = field(default_factory=dict)  # a meaning, by the index of its column
    is_workbook: bool = False

    def plain_column(self, rng, needs_milli=False):
        """The index of one that is not yet dressed, or None."""
        free = [at for at, each in enumerate(self.columns) if not each.is_dressed]
        free = [at for at in free if self.columns[at].milli or not needs_milli]
        return rng.choice(free) if free else None

    def false_row(self, rng):
        return [rng.uniform(2, 9) * abs(column.values[5]).item() + 1 for column in self.columns]

    def rows(self):
        rows = [*self.above, [column.heading for column in self.columns], *self.under]
        for point, cells in enumerate(zip(*(each.cells for each in self.columns), strict=True)):
            rows += [self.among[point]] if point in self.among else []
            rows.append(list(cells))
        return rows + self.below + self.hidden

    def saved(self, rng):
        rows = self.rows()
        if self.is_workbook:
            return sheets.xlsx(rows, hidden_rows=[len(rows)] if self.hidden else [])
        gap, mark = rng.choice([(",", "."), ("\t", "."), (";", ",")])
        quote = rng.choice(['"', "'"])

        def written(cell):
            text = cell if isinstance(cell, str) else f"{cell:.10e}".replace(".", mark)
            return f"{quote}{text}{quote}" if gap in text or rng.random() < 0.3 else text

        return "".join(gap.join(map(written, row)) + "\n" for row in rows)


def a_sweep(rng):
    frequency = Column(rng.choice(["f", "Freq", "Frequency"]), "freq", HZ, "Hz", "mHz")
    esr = Column(rng.choice(["ESR", "Rs"]), "re", Z.real, "Ohm", "mOhm")
    modulus = Column(rng.choice(["|Z|", "Impedance"]), "mod", abs(Z), "Ohm", "mOhm")
    farads = Column(rng.choice(["Cs", "Capacitance"]), "cs", 1e6 * CS, "uF")
    pairs = [
        [Column("Re Z", "re", Z.real, "Ohm", "mOhm"), Column("Im Z", "im", Z.imag, "Ohm", "mOhm")],
        [modulus, Column("Phase", "phase", np.degrees(np.angle(Z)), "deg")],
        [modulus, esr],
        [farads, esr],
        [farads, Column("tan δ", "d", -100 * Z.real / Z.imag, "%")],
    ]
    return Sheet([frequency, *rng.choice(pairs)])


def a_capture(rng):
    time = Column(rng.choice(["Time", "t", "Elapsed"]), "time", TIME_S, "s", "ms")
    source = Column("source", "channel", SOURCE, "V", "mV")
    return Sheet([time, source, Column("C1", "channel", VOLTS, "V", "mV")])


def multiplier(sheet, rng):
    if (at := sheet.plain_column(rng)) is not None:
        column = sheet.columns[at]
        factor = rng.choice([1e3, 1e-3])
        column.rescale(rng.choice(MULTIPLIERS).format(n=column.name, u=column.unit), 1 / factor)
        sheet.truths[at] = f"{column.holds} in {column.unit} x{factor:g}"


def unknown_words(sheet, rng):
    if (at := sheet.plain_column(rng, needs_milli=True)) is not None:
        column = sheet.columns[at]
        form = rng.choice(["{n} {w} ({u})", "{n} ({u}) {w}", "{w} {n} [{u}]", "{n} ({u}, {w})"])
        column.rescale(form.format(n=column.name, u=column.milli, w=rng.choice(UNKNOWN_WORDS)), 1e3)
        sheet.truths[at] = f"{column.holds} in {column.milli}"


def unit_elsewhere(sheet, rng):
    """The heading has no unit. A title, a footnote, a row below it or each cell gives it."""
    if (at := sheet.plain_column(rng, needs_milli=True)) is None:
        return
    column = sheet.columns[at]
    column.rescale(column.name, 1e3)
    sheet.truths[at] = f"{column.holds} in {column.milli}"
    said = rng.choice(["{} in {}", "Note: {} is given in {}.", "{} [{}]"])
    place = rng.choice(["title", "footnote", "below", "cells"])
    if place == "cells" and sheet.is_workbook:
        column.cells = [Shown(cell, f'0.0" {column.milli}"') for cell in column.cells]
    elif place == "cells":
        column.cells = [f"{cell:.10e} {column.milli}" for cell in column.cells]
    elif place == "below":
        sheet.under.append([""] * at + [rng.choice([f"(in {column.milli})", "x0.001"])])
    else:
        rows = sheet.above if place == "title" else sheet.below
        rows.append([said.format(column.name, column.milli)])


def marked_value(sheet, rng):
    """The number beside the mark is false. A capture may lose only its last sample."""
    column = sheet.columns[-1]
    point = len(column.cells) - 1 if column.holds == "channel" else rng.randrange(HZ.size)
    for each in sheet.columns[1:] if column.holds == "channel" else [column]:
        each.cells[point] = rng.choice(MARKS).format(7)
        each.is_dressed = True
    sheet.lost.add(point)


def commented_row(sheet, rng):
    first, *others = sheet.false_row(rng)
    point = rng.choice([0, rng.randrange(HZ.size)])
    sheet.among[point] = [f"{rng.choice(['#', '# ', '//', '!', '% '])}{round(first)}", *others]


def remark_among_rows(sheet, rng):
    sheet.among[rng.randrange(1, HZ.size)] = [rng.choice(["range changed", "# paused", "Teil 2"])]


def row_below(sheet, rng):
    label = rng.choice(["Mean", "Max", "Fit", "Sollwert", "ref"])
    sheet.below.insert(0, rng.choice([[label, *sheet.false_row(rng)[1:]], ["Checked by AB"]]))


def short_line(sheet, rng):
    sheet.under.append([str(len(sheet.columns[0].cells))])


def title(sheet, rng):
    sheet.above.insert(
        0, [rng.choice(["Lot 7", "2200 µF 10 V, can 10 x 100 mm", "Rig B, probe x10"])]
    )


def hidden_row(sheet, rng):
    if sheet.is_workbook:
        sheet.hidden.append(sheet.false_row(rng))


DRESSES = [
    *(multiplier, unknown_words, unit_elsewhere, marked_value, commented_row),
    *(remark_among_rows, row_below, short_line, title, hidden_row),
]


def dressed(known, rng):
    sheet = known(rng)
    sheet.is_workbook = rng.random() < 0.15
    for dress in sorted(rng.sample(DRESSES, rng.randrange(4)), key=DRESSES.index):
        dress(sheet, rng)
    return sheet
