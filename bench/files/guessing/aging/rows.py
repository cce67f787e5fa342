"""Guesses which rows of an aging table are summaries, and which text between rows is a title."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise, takewhile

import numpy as np

from bench.files.converting.labels import Labels
from bench.files.converting.runs import OF_AGING
from bench.files.finding import Block
from bench.files.finding.rows import is_value
from bench.files.guessing.aging.draft import KEYS, AgingDraft, lowest
from bench.files.guessing.aging.titles import Title
from bench.files.guessing.doubts.headings import ask_about_unit_of_ages
from bench.files.guessing.doubts.rows import name_pattern
from bench.files.guessing.doubts.text import is_a_count
from bench.files.guessing.guess import Guess
from bench.files.guessing.summaries import summaries_in
from bench.files.layout import Meaning, Place, Question, Row
from bench.files.layout.meanings import AGE, NAME, OTHER, REMARK, TITLE, UNIT_SYMBOL
from bench.files.notation.headings import multiplier_in
from bench.files.notation.numbers import Cell, as_text
from bench.files.notation.quantities import lettered, meaning
from bench.files.notation.times import duration_hours
from bench.files.notation.vocabulary import (
    conditions_in,
    is_aside,
    is_axis,
    is_stress,
    is_summary,
    time_rank,
)

_NEAREST_LINES = 20


@dataclass(frozen=True)
class Part:
    """The rows under one title."""

    title: Title
    text: str
    rows: range


def titled(
    guess: Guess, title: Title, block: Block, rows: Sequence[int], sheet: str | None = None
) -> Title:
    """The title that holds below these rows of text. A sheet's name is read as the first."""
    nearest = rows[-_NEAREST_LINES:]
    before = title
    title = title.then([*filter(None, [sheet]), *map(block.text, nearest)])
    for index in nearest:
        text = block.text(index)
        place = block.grid.place(index)
        hertz = conditions_in(text)[0].get("frequency_hz")
        if stated := guess.stated_rows.get(place):
            title = replace(title, said=replace(title.said, factor=stated.meaning.factor))
        elif hertz and _is_another_frequency(before, title, hertz):
            sentence = f"the title {text[:60]!r} changes the test frequency, which looks like wear."
            answer = place.answer("The readings can be compared all the same", TITLE)
            guess.ask(Question(place, sentence, (answer,)))
        else:
            _ask_about_multiplier(guess, title, text, place)
        title = replace(title, frequency_hz=hertz or title.frequency_hz)
    return title


def _is_another_frequency(before: Title, now: Title, hertz: float) -> bool:
    """One that stands with a quantity's name is part of its meaning, and is dealt with as that."""
    is_same_quantity = before.said.holds == now.said.holds and now.said.frequency_hz != hertz
    return is_same_quantity and before.frequency_hz not in (None, hertz)


def _ask_about_multiplier(guess: Guess, title: Title, text: str, place: Place) -> None:
    factor, rest = multiplier_in(text)
    if factor == 1 or is_a_count(text):
        return
    if time_rank(rest):
        ask_about_unit_of_ages(guess, text, place)
    elif title.is_label(rest):
        answers = (
            place.answer(f"1 stands for {each:g}", f"title x{each:g}")
            for each in (factor, 1 / factor, 1.0)
        )
        guess.ask(Question(place, f"the title {text[:60]!r} has a multiplier.", tuple(answers)))


def with_corner(draft: AgingDraft, title: Title) -> Title:
    """The headings of the labels may say more: `Hours at 105 °C`, or `ESR (mΩ)` over the names."""
    conditions = dict(title.conditions)
    for at in draft.holding(*KEYS):
        stated = conditions_in(lowest(draft.headings[at]))[0]
        conditions |= {name: value for name, value in stated.items() if name in OF_AGING}
    if draft.holding(NAME) and not draft.holding(AGE):
        corner = draft.headings[draft.holding(NAME)[0]]
        own = (
            Title(title.lexicon)
            .then([t for t in corner if t and not (is_axis(t) or is_stress(t))])
            .said
        )
        if own.is_measured or own.holds == OTHER:
            own = replace(own, capacitor=title.said.capacitor, age_h=title.said.age_h)
            title = replace(title, said=own)
    return replace(title, conditions=conditions)


def drop_summaries(draft: AgingDraft) -> list[Row]:
    """Take the rows of statistics, limits and conditions out of the table, and give them."""
    table = draft.table
    further = {at: _further_summaries(draft, at) for at in draft.holding(NAME)}

    def says_so(at: int, label: str) -> bool:
        return _says_so(draft, at, label) or label in further.get(at, ())

    dropped = summaries_in(draft.guess, table, _label_cells(draft), says_so)
    draft.kept = [row for row in range(len(table)) if row not in dropped]
    draft.table = table.only(draft.kept)
    return list(dropped.values())


def divide(draft: AgingDraft, labels: Labels, title: Title) -> tuple[list[Part], list[Row]]:
    """The parts that titles divide the rows into, and the text between rows that is a remark.

    Text is a title if it is a plain label, or if the rows start over below it.
    """
    block = draft.block
    first, *later = block.sections
    ends = np.searchsorted(draft.kept, list(accumulate(len(s.body) for s in block.sections)))
    starts = [(0, title, first.title)]
    remarks = []
    latest_h: dict[tuple[str, Meaning], float] = {}
    seen = 0
    for section, (top, end) in zip(later, pairwise(ends.tolist()), strict=True):
        latest_h |= {labels.key(row): labels.age_h(row) for row in range(seen, top)}
        seen = top
        starts_over = top < end and labels.age_h(top) <= latest_h.get(labels.key(top), -1)
        is_new = section.headed or starts_over
        titles = [index for index in section.title if is_new or title.is_label(block.text(index))]
        remarks += [index for index in section.title if index not in titles]
        if titles or (starts_over and section.headed):
            title = titled(draft.guess, title, block, titles)
            starts.append((top, title, titles))
            latest_h = {}
    rows = [Row(block.grid.lines[at], block.text(at), Meaning(REMARK)) for at in remarks]
    return _parts(block, starts, len(draft.kept)), rows


def _parts(block: Block, starts: list[tuple[int, Title, list[int]]], count: int) -> list[Part]:
    ends = [*(start for start, _, _ in starts[1:]), count]
    return [
        Part(title, " / ".join(map(block.text, texts[-3:])), range(start, end))
        for (start, title, texts), end in zip(starts, ends, strict=True)
        if start < end
    ]


def _label_cells(draft: AgingDraft) -> dict[int, list[Cell]]:
    """Those of the keys. One to the left of them counts only in place of a capacitor's name.

    A row with no label goes with the one above it, where the column is one that labels every row.
    """
    table = draft.table
    keys = draft.holding(*KEYS)
    names = [table.cells(at) for at in draft.holding(NAME)[-1:]]
    found = {}
    for at in draft.columns:
        if at > max(keys, default=-1) or at in draft.holding(UNIT_SYMBOL):
            continue
        cells = table.cells(at)
        if names and at not in keys:
            cells = [
                cell if name == "" else 0.0 for cell, name in zip(cells, names[0], strict=True)
            ]
        if names or at in keys:
            cells = list(accumulate(cells, _own_or_above))
        found[at] = cells
    return found


def _own_or_above(above: Cell, cell: Cell) -> Cell:
    return above if cell == "" else cell


def _further_summaries(draft: AgingDraft, at: int) -> set[str]:
    """Below a row such as `Mean`, the labels that are unlike any name above it."""
    labels = [as_text(cell) for cell in dict.fromkeys(draft.table.cells(at)) if cell != ""]
    literal = {labels[each] for each in lettered(labels)}
    above = list(
        takewhile(lambda label: label in literal or not _says_so(draft, at, label), labels)
    )
    usual = set(map(name_pattern, above))
    below = (label for label in labels[len(above) :] if name_pattern(label) not in usual)
    return {label for label in below if usual and not re.search(r"\d$", label)}


def _says_so(draft: AgingDraft, at: int, label: str) -> bool:
    column_holds = draft.meanings[at].holds if at in draft.meanings else OTHER
    if is_value(label) or duration_hours(label) is not None:
        return False
    if is_summary(label) or (column_holds in KEYS and is_aside(label)):
        return True
    said = meaning(label)
    return column_holds in (AGE, NAME) and bool(said.form) and not said.capacitor
