"""Guesses the layout of an aging table. `_guess_table` lists the steps, in their order."""

from dataclasses import replace

from bench.errors import InputError
from bench.files.converting.circumstances import circumstance_in, levels_in
from bench.files.converting.labels import Labels, label_rows
from bench.files.finding import Block
from bench.files.finding.blocks import check_headed
from bench.files.finding.widths import cut_in_last_row
from bench.files.guessing.aging import doubts, repeats
from bench.files.guessing.aging.columns import completed, headings_say, value_columns
from bench.files.guessing.aging.draft import AgingDraft, plain_headings
from bench.files.guessing.aging.keys import find_keys, mark_names_with_quantities, panels
from bench.files.guessing.aging.marks import ask_about_cells
from bench.files.guessing.aging.measuring import ask_about_measuring
from bench.files.guessing.aging.rows import Part, divide, drop_summaries, titled, with_corner
from bench.files.guessing.aging.strays import without_strays
from bench.files.guessing.aging.titles import Title
from bench.files.guessing.exports import OF_READINGS
from bench.files.guessing.guess import Guess
from bench.files.layout import Layout, Meaning, Place, Question, Row, TableLayout
from bench.files.layout.meanings import (
    AGE,
    MEASURING_TEMPERATURE,
    NAME,
    OTHER,
    QUANTITY_NAME,
    STATUS,
    TIME_OF_DAY,
    Meanings,
)
from bench.files.limits import MOST_READINGS, check_limit
from bench.files.notation.lexicon import lexicon_of
from bench.files.notation.numbers import is_number
from bench.files.notation.quantities import WARMEST_ROOM_C, lettered
from bench.files.notation.vocabulary import is_date, time_rank

_LACKS = {
    "aging time": ("--time-column", "age"),
    "capacitance": ("--capacitance-column or --loss-column", "capacitance"),
}
_MOST_QUANTITIES = 4  # as a rule, to a reading


class _NoReadingsError(Exception):
    """The block is some other table. If no block has readings, the question is asked."""

    def __init__(self, question: Question) -> None:
        self.question = question


def guess_aging(guess: Guess, aging_h: float | None) -> Layout:
    """The layout of all the file's tables. `aging_h` is the age that the file's own label gives."""
    tables: list[TableLayout] = []
    others: list[tuple[Block, Question]] = []
    letters = lettered([name or "" for name in guess.sheets])
    headed = guess.headed_blocks()
    for at, name in enumerate(guess.sheets):
        blocks = [block for block in headed if block.grid.sheet == name]
        said = Meaning(capacitor=letters[at][0] if at in letters else "", age_h=aging_h)
        title = Title(lexicon_of(guess.options), said, is_file_aged=aging_h is not None)
        for block in blocks:
            is_named = block is blocks[0] and name and at not in letters
            title = titled(guess, title, block, block.sections[0].title, name if is_named else None)
            try:
                own, title = _guess_block(guess, block, title)
                tables += own
            except _NoReadingsError as lack:
                others.append((block, lack.question))
    _ask_about_others(guess, tables, others)
    tables = without_strays(guess, tables, aging_h)
    doubts.ask_about_leftovers(guess, tables)
    for block, _ in others:
        unused = dict.fromkeys(range(len(block.header.names)), Meaning(OTHER))
        tables.append(guess.outline(block, unused))
    return guess.layout("aging", tables)


def has_aging_header(guess: Guess) -> bool:
    """Whether some table has a column of ages, of names or of quantities."""
    for block in (block for block in guess.blocks if block.header.rows):
        draft = AgingDraft(guess, block, panels(plain_headings(block))[0])
        try:
            find_keys(draft)
        except InputError:
            return True  # the guess at its layout says what is in doubt
        if draft.holding(AGE, NAME, QUANTITY_NAME):
            return True
    return False


def _guess_block(guess: Guess, block: Block, title: Title) -> tuple[list[TableLayout], Title]:
    """Its tables, and the title that holds at its end."""
    cells = len(block.body) * len(block.header.headings)
    check_limit(block.grid.path, cells, 2 * _MOST_QUANTITIES * MOST_READINGS, "cells in a table")
    drafts = [AgingDraft(guess, block, columns) for columns in panels(plain_headings(block))]
    if not (block.lists_settings and len(guess.blocks) > 1):
        check_headed(block)
    if cut_in_last_row(block.grid, block.body):
        drafts[0].table.note("its last row looks cut short. Check that the file is whole.")
    found = [_guess_table(draft, title) for draft in drafts]
    return [table for table, _ in found], found[-1][1]


def _guess_table(draft: AgingDraft, title: Title) -> tuple[TableLayout, Title]:
    asked = len(draft.guess.questions)
    try:
        find_keys(draft)
        title = _find_values(draft, title)
        summaries = drop_summaries(draft)
        mark_names_with_quantities(draft)
        _find_circumstances(draft)
        ask_about_cells(draft)
        labels = _labels(draft)
        parts, remarks = divide(draft, labels, title)
        _check_is_aged(draft, labels, parts, title)
    except _NoReadingsError:
        del draft.guess.questions[asked:]
        raise
    if parts and repeats.add_stress_to_names(draft, labels, parts[0].rows):
        labels = _labels(draft)
    for part in parts:
        repeats.ask_about_repeats(draft, labels, part.rows)
    doubts.ask_about_headings(draft)
    ask_about_measuring(draft, labels, [*summaries, *remarks])
    table = _finished(draft, parts, [*summaries, *remarks])
    doubts.ask_about_titles(draft, table)
    return table, parts[-1].title if parts else title


def _find_values(draft: AgingDraft, title: Title) -> Title:
    """Give the columns of values their meanings. The title gains what the corner says."""
    if title.age_is_sure and _dates_each_unit_once(draft):
        for at in draft.holding(AGE, TIME_OF_DAY):
            del draft.meanings[at]
    draft.headed = headings_say(draft, title)
    values = value_columns(draft, draft.headed, title)
    title = with_corner(draft, title)
    has_ages = draft.holding(AGE) or any(own.age_h is not None for own in values.values())
    if not has_ages and (title.said.age_h is None or not draft.holding(NAME)):
        raise _lacking(draft, "aging time")
    values = completed(draft, values, title)
    if all(own.holds == STATUS for own in values.values()) or _are_settings(draft, values, title):
        raise _lacking(draft, "capacitance")
    kept = {at: own for at, own in draft.meanings.items() if not own.is_reading}
    draft.meanings = kept | values
    return title


def _are_settings(draft: AgingDraft, values: Meanings, title: Title) -> bool:
    """Beside a real table, `Start, 20` is no reading unless something says that it is one."""
    said = (title.said, *values.values())
    is_told = any(own.is_measured or own.unit or own.age_h == 0 for own in said)
    if is_told or draft.settled or draft.holding(QUANTITY_NAME):
        return False
    main = draft.guess.main_block
    is_a_list = draft.block.lists_settings and not main.lists_settings
    return is_a_list or _is_a_preamble(draft.block, main)


def _is_a_preamble(block: Block, main: Block) -> bool:
    """Whether it has no name of an age, and stands above the main table with other columns."""
    names = set(block.header.names) - {""}
    if any(time_rank(name) > 1 for name in names) or not names.isdisjoint(main.header.names):
        return False
    return block.grid is main.grid and block.top < main.top


def _dates_each_unit_once(draft: AgingDraft) -> bool:
    """Under a title that gives the age, the date of the readout is no aging time."""
    times = draft.holding(AGE)
    names = draft.holding(NAME)
    if not (times and names) or times[0] in draft.settled:
        return False
    cells = draft.sample.cells(names[-1])[: len(draft.block.sections[0].body)]
    return is_date(draft.table.names[times[0]]) and len(set(cells)) == len(cells)


def _find_circumstances(draft: AgingDraft) -> None:
    """A temperature is the measurement's in capbench's exports, and where it is a room's."""
    is_export = OF_READINGS.issubset(draft.table.names)
    for at in draft.free:
        meaning = circumstance_in(draft.table, at)
        if meaning.holds == "temperature":
            is_warm = (levels_in(draft.table, at, meaning) > WARMEST_ROOM_C).any()
            if not is_warm or (is_export and draft.table.names[at] == "temperature_c"):
                meaning = replace(meaning, holds=MEASURING_TEMPERATURE)
        if draft.guess.wants(draft.table, at):
            meaning = _as_a_stress(draft, at, meaning)
        draft.meanings[at] = meaning


def _as_a_stress(draft: AgingDraft, at: int, meaning: Meaning) -> Meaning:
    """For a column that the caller has asked for by name."""
    if meaning.holds == MEASURING_TEMPERATURE:
        return replace(meaning, holds="temperature")
    if meaning.holds == OTHER and any(map(is_number, draft.sample.cells(at))):
        return Meaning("stress")
    return meaning


def _labels(draft: AgingDraft) -> Labels:
    """While a cell of the ages is in question, the rows are taken to have none."""
    try:
        return label_rows(draft.table, draft.meanings)
    except InputError:
        ages = draft.holding(AGE)
        if not any(map(draft.guess.has_asked_about, ages)):
            raise
    return label_rows(draft.table, {at: m for at, m in draft.meanings.items() if at not in ages})


def _check_is_aged(draft: AgingDraft, labels: Labels, parts: list[Part], title: Title) -> None:
    """An age from a title such as `2000 h endurance test` cannot serve two rows of one unit."""
    has_ages = draft.holding(AGE) or any(own.age_h is not None for own in draft.meanings.values())
    if has_ages or title.age_is_sure:
        return
    if any(len(set(map(labels.key, part.rows))) < len(part.rows) for part in parts):
        raise _lacking(draft, "aging time")


def _finished(draft: AgingDraft, parts: list[Part], rows: list[Row]) -> TableLayout:
    names = iter(draft.holding(NAME))  # in the order in which they make a name
    order = [next(names) if m.holds == NAME else at for at, m in sorted(draft.meanings.items())]
    outline = draft.guess.outline(draft.block, {at: draft.meanings[at] for at in order}, rows)
    titles = (
        Row(draft.table.line(part.rows[0]), part.text, part.title.finished()) for part in parts
    )
    stated = draft.guess.stated
    return replace(outline, titles=tuple(stated.title(outline.sheet, each) for each in titles))


def _lacking(draft: AgingDraft, what: str) -> _NoReadingsError:
    table = draft.sample
    flag, meaning = _LACKS[what]
    sentence = (
        f"no column of {what} is among {table.listed()}. Give its name or number with {flag}."
    )
    numeric = [at for at in draft.free if any(map(is_number, table.cells(at)))]
    answers = (table.column_answer(at, f"It is {table.label(at)!r}", meaning) for at in numeric[:6])
    place = draft.block.grid.place(draft.block.header.rows[-1])
    return _NoReadingsError(Question(place, sentence, tuple(answers)))


def _ask_about_others(
    guess: Guess, tables: list[TableLayout], others: list[tuple[Block, Question]]
) -> None:
    """A table without readings is left out, unless it is the only one or is much like the rest."""
    read = {column.heading for table in tables for column in table.columns} - {""}
    for block, lack in others:
        if 2 * len(read.intersection(block.header.names)) > len(block.header.names):
            guess.ask(lack)
    if others and not tables:
        guess.ask(guess.no_plain_table or max(others, key=lambda each: len(each[0].body))[1])
    elif not tables:
        sheet = next(iter(guess.sheets))
        sentence = "holds no readings: found no column names with numbers below them"
        guess.ask(Question(Place(sheet), sentence))
