"""Tells readings that were taken twice from those of different capacitors under one name."""

import numpy as np

from bench.files.applying.table import Table
from bench.files.converting.conditions import COUNTS_REPEATS, counts_repeats
from bench.files.converting.labels import Labels
from bench.files.guessing.aging.draft import KEYS, AgingDraft
from bench.files.layout.meanings import (
    AS_AT_FIRST,
    IGNORED,
    NAME,
    REPEATED,
    TEST_FREQUENCY,
    Meaning,
)
from bench.files.notation.cells import filled_down
from bench.files.notation.headings import words
from bench.files.notation.vocabulary import is_stress


def add_stress_to_names(draft: AgingDraft, labels: Labels, rows: range) -> bool:
    """Make a temperature or voltage part of the names, if each of its levels has its own C1."""
    table = draft.table
    stresses = [at for at in _beside(draft) if is_stress(table.names[at])]
    if not (stresses and draft.holding(NAME)) or _are_meant(draft):
        return False
    slots = [(labels.key(row), labels.age_h(row)) for row in rows]
    for at in stresses if len(set(slots)) < len(slots) * 2 / 3 else ():
        levels = filled_down(table.texts(at))[rows.start : rows.stop]
        is_set = len(set(levels)) <= len(slots) / 2
        if is_set and len(set(zip(slots, levels, strict=True))) == len(slots):
            table.note(f"a name at another {table.label(at)!r} was read as another capacitor.")
            del draft.meanings[at]
            draft.meanings = {at: Meaning(NAME)} | draft.meanings
            return True
    return False


def ask_about_repeats(draft: AgingDraft, labels: Labels, rows: range) -> None:
    """Asks where one name has two rows at one age, and a column may tell the two apart."""
    if labels.hours is None or _are_meant(draft):
        return
    own = [row for row in rows if labels.quantities[row] == labels.quantities[rows[0]]]
    table = draft.table.only(own)
    hours = labels.hours[own]
    names = [labels.key(row)[0] for row in own]
    ages = np.nan_to_num(hours, nan=np.inf).tolist()
    if len(set(zip(names, ages, strict=True))) == len(own):
        return
    later = hours[hours > np.nanmin(hours, initial=np.inf)]
    is_repeating = later.size >= 1.5 * np.unique(later).size > 0 and not counts_repeats(table)
    if is_repeating and not draft.holding(NAME):
        _ask_for_names(draft, table)
        return
    for at in _beside(draft):
        is_counting = COUNTS_REPEATS.intersection(words(table.names[at]))
        if not is_counting and _gives_histories(names, filled_down(table.texts(at)), ages):
            _ask_about_groups(draft, table, at)
            return


def _are_meant(draft: AgingDraft) -> bool:
    return any(meaning.form in (REPEATED, AS_AT_FIRST) for meaning in draft.meanings.values())


def _beside(draft: AgingDraft) -> list[int]:
    meanings = draft.meanings.items()
    return [at for at, m in meanings if not m.is_reading and m.holds not in (*KEYS, IGNORED)]


def _ask_for_names(draft: AgingDraft, table: Table) -> None:
    """Several units under an unknown header would otherwise pass as one."""
    sentence = (
        f"the ages repeat, but none of {table.listed()} is known to name the capacitors. "
        "Name that column with --unit-column."
    )
    answers = (table.column_answer(at, f"It is {table.label(at)!r}", NAME) for at in _beside(draft))
    draft.ask(None, None, sentence, answers)


def _ask_about_groups(draft: AgingDraft, table: Table, at: int) -> None:
    """Two lots may each have a C1, and one C1 may be read at two frequencies."""
    column = table.names[at]
    fix = f'If it names the capacitors, use --unit-column "{column}".'
    answers = [table.column_answer(at, "It is part of the capacitors' names", NAME)]
    for unit in draft.holding(NAME)[:1]:
        own = table.names[unit]
        fix = (
            f'Keep them apart with --unit-column "{column}+{own}", or take them as repeats '
            f'with --unit-column "{own}".'
        )
        answers.append(table.column_answer(unit, "They are repeats", f"{NAME} {REPEATED}"))
    if draft.meanings[at].holds == TEST_FREQUENCY:
        first_only = Meaning(TEST_FREQUENCY, AS_AT_FIRST, draft.meanings[at].unit)
        answers[1:] = [table.column_answer(at, "Use only the first frequency", first_only.text)]
    sentence = f"each value of {column!r} has a history of its own. {fix}"
    draft.ask(None, at, sentence, answers)


def _gives_histories(names: list[str], groups: list[str], ages: list[float]) -> bool:
    """Dates and remarks tell rows apart too, but they do not each start at the start."""
    histories: dict[str, dict[str, set[float]]] = {}
    for name, group, age in zip(names, groups, ages, strict=True):
        histories.setdefault(name, {}).setdefault(group, set()).add(age)
    for own in histories.values():
        is_history = len(own) > 1 and all(len(each) > 1 for each in own.values())
        if is_history and len({min(each) for each in own.values()}) == 1:
            return True
    return False
