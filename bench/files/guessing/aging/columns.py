"""Guesses what each of an aging table's other columns holds: whose values, of what, and when."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bench.files.applying.table import Table
from bench.files.converting.ages import hours_in_one, moments
from bench.files.guessing.aging.cataloged import faulty_columns, remark_on_unread
from bench.files.guessing.aging.draft import KEYS, AgingDraft, lowest
from bench.files.guessing.aging.keys import named
from bench.files.guessing.aging.titles import Title
from bench.files.layout.meanings import AGE, BASES, NAME, OTHER, QUANTITY_NAME, STATUS, Meaning
from bench.files.notation.cells import is_measure, mark_of, split_mark, split_suffix
from bench.files.notation.headings import key, multiplier_in, split_header, words
from bench.files.notation.lexicon import lexicon_of
from bench.files.notation.numbers import is_missing, is_number, to_float
from bench.files.notation.quantities import meaning, meanings
from bench.files.notation.times import clock_hours, is_moment
from bench.files.notation.units import hours_in
from bench.files.notation.vocabulary import conditions_in, is_axis, is_stress, time_unit

ValueColumns = dict[int, Meaning]

_FLAGS = {"capacitance": "--capacitance-column", "esr": "--esr-column"}
_TWINS = {"r": "esr", "rs": "esr", "d": "tan_delta", "z": OTHER, "q": OTHER, "l": OTHER, "t": OTHER}
_STEMS = ("c", "cs", "cp", "cap", "unit", "dut", "sample")


def headings_say(draft: AgingDraft, title: Title) -> ValueColumns:
    """What the heading of each column that may hold values says, from its top row down."""
    keys = draft.holding(*KEYS)
    has_time = bool(draft.holding(AGE))
    columns = [at for at in draft.columns if at not in keys and any(draft.headings[at])]
    said = dict.fromkeys(columns, Meaning())
    around = [text for at in (*keys, *columns[:1]) for text in draft.headings[at]]
    meaning_of = lexicon_of(draft.guess.options).meaning
    for level in range(len(draft.headings[0])):
        texts = [draft.headings[at][level] for at in columns]
        label = " ".join(draft.headings[at][level] for at in _corner(draft))
        labelled = [_labelled(text, label) for text in texts]
        tier = meanings(labelled, not has_time, meaning_of)
        if not has_time:
            tier = _with_ages(draft.sample, labelled, tier, _time_unit(around) or title.time_unit)
        for at, text, own in zip(columns, texts, tier, strict=True):
            is_caption = is_axis(text) and text != lowest(draft.headings[at]) and len(text) > 3
            said[at] = said[at] if is_caption else own.under(said[at])
    return said


def value_columns(draft: AgingDraft, headed: ValueColumns, title: Title) -> ValueColumns:
    """Of the `headed` columns, those that are read; and those that the user has said are."""
    table = draft.sample
    said = {
        at: own for at, own in headed.items() if at in draft.free and _holds_values(table, at, own)
    }
    faults = faulty_columns(draft, said, title.said)
    said = {at: own for at, own in said.items() if at not in faults}
    said = dict(sorted((said | _stated(draft, headed)).items()))
    if _is_wide(draft, said):
        values = _paired(table, said) | {at: said[at] for at in said if at in draft.settled}
    else:
        values = _chosen(draft, said)
    is_aged = any(own.age_h is not None for own in (title.said, *said.values()))
    if draft.holding(*KEYS) or is_aged:  # else it is some other table, such as a sweep
        remark_on_unread(
            table, [at for at in headed if at not in values and at in draft.free], faults
        )
    return values


def completed(draft: AgingDraft, values: ValueColumns, title: Title) -> ValueColumns:
    """Once a table is known to hold readings, its columns explain one another."""
    values = _like_their_neighbours(draft, values, title.said)
    is_told = draft.holding(QUANTITY_NAME) or title.said.holds or draft.guess.options.values
    if draft.holding(NAME) and draft.holding(AGE) and not is_told:
        values = {
            at: own for at, own in values.items() if own.holds or own.form or at in draft.settled
        }
    return _owned(draft, values) if any(own.capacitor for own in values.values()) else values


def _corner(draft: AgingDraft) -> list[int]:
    return (draft.holding(NAME) or draft.holding(AGE) or draft.holding(*KEYS))[:1]


def _stated(draft: AgingDraft, headed: ValueColumns) -> ValueColumns:
    """The columns of values that a layout, an answer or a flag names."""
    found = {at: own for at, own in draft.meanings.items() if own.is_reading}
    for at in found.keys() & draft.answered.keys() & headed.keys():
        own = headed[at]
        capacitor = own.capacitor if own.holds != OTHER and not draft.holding(NAME) else ""
        unit = own.unit if own.holds in ("", found[at].holds) else ""
        found[at] = found[at].under(Meaning(unit=unit, age_h=own.age_h, conditions=own.conditions))
        found[at] = replace(found[at], capacitor=found[at].capacitor or capacitor)
    options = draft.guess.options
    for quantity, wanted, form in (
        ("capacitance", options.capacitance_column, ""),
        ("capacitance", options.loss_column, "loss"),
        ("esr", options.esr_column, ""),
    ):
        if wanted:
            at = named(draft.table, {at: lowest(draft.headings[at]) for at in headed}, wanted)
            found.setdefault(at, _flagged(draft, at, Meaning(quantity, form), headed))
    return found


def _flagged(draft: AgingDraft, at: int, flag: Meaning, headed: ValueColumns) -> Meaning:
    factor, heading = multiplier_in(draft.table.names[at])
    own = headed[at] if at in headed and headed[at].holds != OTHER else meaning(heading, False)
    draft.flagged.add(at)
    if factor == 1:  # of which the flag says nothing
        draft.settled.add(at)
    unit = own.unit or split_header(heading)[1]
    return Meaning(flag.holds, flag.form or own.form, unit, conditions=own.conditions)


def _is_wide(draft: AgingDraft, said: ValueColumns) -> bool:
    """Whether the headings name the capacitors."""
    if draft.holding(NAME) or draft.flagged:
        return False
    owned = [own for own in said.values() if own.capacitor and own.holds in ("capacitance", "esr")]
    nameless = [at for at, own in said.items() if own.holds == "capacitance" and not own.capacitor]
    if nameless and (len(owned) < 2 or draft.settled.issuperset(nameless)):
        return False
    return bool(draft.holding(AGE) or owned)


def _usual_size(table: Table, at: int) -> float:
    """Of a column's numbers. It is NaN if there are none."""
    numbers = [to_float(split_suffix(cell)[0]) for cell in table.cells(at)]
    sizes = [abs(number) for number in numbers if number]
    return float(np.median(sizes)) if sizes else np.nan


def _labelled(text: str, label: str) -> str:
    """Under `Temperature (°C)`, a row's 85 is one."""
    stated = f"{label} {text}"
    return stated if is_stress(label) and not conditions_in(stated)[1] else text


def _time_unit(texts: Sequence[str]) -> str:
    said = (
        word
        for text in texts
        if not re.search(r"\d", text)
        for word in (time_unit(text), *words(text))
    )
    return next((word for word in said if hours_in(word) and word not in ("s", "d", "std")), "")


def _with_ages(table: Table, texts: list[str], tier: list[Meaning], unit: str) -> list[Meaning]:
    """Where the rows have no age, a heading that is a number or a date is one."""
    ages: dict[str, float | None] = {text: clock_hours(text) for text in texts}
    if dates := [text for text in texts if is_moment(text)]:
        ages |= zip(dates, moments(table, dates, "the header"), strict=True)
    bare = {text: re.sub(r"^t ?=? ?|,(?=\d{3}$)", "", text) for text in texts}
    if numbers := {
        t: n for t, own in bare.items() if (n := to_float(own)) is not None and t != "t0"
    }:
        typed = next((own for text in texts if hours_in(own := split_suffix(text)[1])), "")
        scale = hours_in_one(table, "the row of ages", unit or typed)
        ages |= {text: scale * number for text, number in numbers.items()}
    found = zip(texts, tier, strict=True)
    return [own if ages[t] is None else Meaning(age_h=ages[t]) for t, own in found]


def _holds_values(table: Table, at: int, said: Meaning) -> bool:
    cells = [cell for cell in table.cells(at) if not is_missing(cell)]
    if said.holds in (STATUS, OTHER):
        are_conditions = all(conditions_in(str(cell))[0] for cell in cells)  # or there are none
        return said.holds == STATUS and not are_conditions
    if said.is_cataloged and cells:
        return any(is_number(split_suffix(cell)[0]) or mark_of(cell) for cell in cells)
    is_told = bool(said.holds) and not said.capacitor
    if not cells:
        return len(table) >= 200 or bool(said.holds) or said.age_h is not None
    if is_told or any(is_measure(cell) or mark_of(cell) for cell in cells):
        return True
    return bool(said.unit) and any(split_mark(str(cell))[0] for cell in cells)


def _chosen(draft: AgingDraft, said: ValueColumns) -> ValueColumns:
    """Where the headings name no capacitors, one column for each quantity and age."""
    stated = {at: said[at] for at in said if at in draft.settled | draft.flagged}
    rivals = _rivals(draft, {at: own for at, own in said.items() if at not in stated}, stated)
    plain = {quantity for quantity, is_derived, _ in rivals if not is_derived}
    choices = {at: replace(own, capacitor="") for at, own in said.items()}
    chosen = list(stated)
    for (quantity, is_derived, _), ranks in rivals.items():
        top = [at for at, rank in ranks.items() if rank == max(ranks.values())]
        if quantity in _FLAGS and not (is_derived and quantity in plain):
            draft.best(ranks, choices, f"the {quantity}", _FLAGS[quantity])
        if quantity in (STATUS, ""):
            chosen += top
        elif len(top) == 1 or quantity in _FLAGS:
            chosen.append(top[0])
    return {at: choices[at] for at in sorted(chosen)}


def _rivals(
    draft: AgingDraft, said: ValueColumns, stated: ValueColumns
) -> dict[tuple[str, bool, Meaning], dict[int, int]]:
    """By quantity, age and conditions, the rank of each column that could be the one."""
    has_time = bool(draft.holding(AGE))

    def kind_of(own: Meaning) -> tuple[str, bool, Meaning]:
        tested = (each for each in own.conditions if not has_time or each[0] == "frequency_hz")
        return own.holds, own.is_derived, Meaning(age_h=own.age_h, conditions=tuple(tested))

    taken = set(map(kind_of, stated.values()))
    settled = {own.holds for own in stated.values() if own.age_h is None} - {STATUS}
    rivals: dict[tuple[str, bool, Meaning], dict[int, int]] = {}
    for at, own in said.items():
        is_vague = own.capacitor and not own.holds
        if kind_of(own) in taken or (own.age_h is None and (is_vague or own.holds in settled)):
            continue
        is_at_room = (own.measured_at_c or 0) > 15
        has_values = not all(map(is_missing, draft.sample.cells(at)))
        # Having values counts most, then a room's temperature, then a plain heading.
        rank = 1 + (not own.capacitor) + 2 * is_at_room + 4 * has_values
        rivals.setdefault(kind_of(own), {})[at] = rank
    return rivals


def _paired(table: Table, said: ValueColumns) -> ValueColumns:
    """Give `C1` and `ESR1`, `C1` and `R1`, or `Cap 1` and `ESR 1` one capacitor."""
    found = dict(said)
    parts = {key(own.capacitor): at for at, own in said.items() if own.holds in ("", "capacitance")}
    for at, own in said.items():
        name = key(own.capacitor)
        match = re.fullmatch(r"([a-z]{1,2})(\d+)", name)
        if match and match[1] in _TWINS and f"c{match[2]}" in parts and not own.is_cataloged:
            twin = parts[f"c{match[2]}"]
            if _is_of_its_twin(table, at, twin, own, match[1]):
                found[at] = replace(own, holds=_TWINS[match[1]], capacitor=said[twin].capacitor)
        elif (own.is_measured or own.holds == STATUS) and name not in parts:
            spellings = (each for stem in _STEMS for each in (stem + name, name + stem))
            for twin in [parts[each] for each in spellings if each in parts][:1]:
                capacitor = said[twin].capacitor if name.isdigit() else own.capacitor
                found[at] = replace(own, capacitor=capacitor)
                found[twin] = replace(found[twin], capacitor=capacitor)
    return {at: own for at, own in found.items() if own.holds != OTHER}


def _is_of_its_twin(table: Table, at: int, twin: int, own: Meaning, letters: str) -> bool:
    """D1 beside B1 and C1, and of their size, is one more capacitor."""
    if own.holds == "capacitance":
        return False
    is_alike = 1 / 3 < _usual_size(table, at) / _usual_size(table, twin) < 3
    return own.holds == "esr" or letters[0] == "r" or not is_alike


def _like_their_neighbours(draft: AgingDraft, values: ValueColumns, title: Meaning) -> ValueColumns:
    """In `Initial (µF), 250 h, 500 h` only the first heading names the quantity."""
    told = {at: said for at, said in values.items() if said.holds in BASES}
    told = told or {at: said for at, said in values.items() if said.is_cataloged}
    kinds = {(said.holds, said.form, said.unit) for said in told.values()}
    if len(kinds) != 1 or title.holds:
        return values
    kind = Meaning(*kinds.pop())
    if kind.is_cataloged:
        kind = replace(kind, conditions=told[min(told)].conditions)
    usual = _usual_size(draft.sample, min(told))
    found = dict(values)
    for at, said in values.items():
        if not said.holds and 0.5 < _usual_size(draft.sample, at) / usual < 2:
            found[at] = said.under(kind)
    return found


def _owned(draft: AgingDraft, values: ValueColumns) -> ValueColumns:
    """A name that is centred over its columns would otherwise be given to the wrong ones."""
    table = draft.table
    table.check_spelling([said.capacitor for said in values.values()])
    capacitors = {said.capacitor for said in values.values()} - {""}
    repeats = Counter(said for said in values.values() if not said.capacitor)
    found: ValueColumns = {}
    for at, said in values.items():
        if said.capacitor:
            found[at] = said
        elif found and repeats[said] == len(capacitors):  # `C1, ESR, C2, ESR`
            found[at] = replace(said, capacitor=found[max(found)].capacitor)
        elif said.is_cataloged:
            remark_on_unread(table, [at], {at: "no one unit's values"})
        elif said.holds != STATUS:
            sentence = f"column {at + 1} has values, but no unit's name above them."
            ignore = table.column_answer(at, "The column is not to be used", "ignored")
            draft.ask(None, at, sentence, [ignore])
    return found
