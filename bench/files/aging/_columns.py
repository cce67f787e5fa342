"""What each of a table's columns of values holds."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bench.files._numbers import is_missing, is_number, to_float
from bench.files.aging._cataloged import faulty_columns, remark_on_unread
from bench.files.aging._keys import Keys, best, lowest, named
from bench.files.aging._lexicon import lexicon_of
from bench.files.aging._names import OTHER, Meaning, meaning, meanings
from bench.files.aging._titles import Title
from bench.files.cells import is_measure, mark_of, split_suffix
from bench.files.finding.header import Heading
from bench.files.headers import hours_in, key, split_header, words
from bench.files.table import Table
from bench.files.time_columns import hours_in_one, moments
from bench.files.times import clock_hours, is_moment
from bench.files.vocabulary import conditions_in, is_axis, is_stress, time_unit

_FLAGS = {"capacitance": "--capacitance-column", "esr": "--esr-column"}
_TWINS = {"r": "esr", "rs": "esr", "d": "tan_delta", "z": OTHER, "q": OTHER, "l": OTHER, "t": OTHER}


def value_columns(
    table: Table, headings: Sequence[Heading], columns: list[int], keys: Keys, title: Title
) -> tuple[dict[int, Meaning], bool]:
    """Their meanings, and whether their ages are dates."""
    meaning_of = lexicon_of(table.options).meaning
    columns = [at for at in columns if at not in keys.columns and any(headings[at])]
    said, dated = dict.fromkeys(columns, Meaning()), False
    for level in range(len(headings[0])):
        texts = [headings[at][level] for at in columns]
        label = " ".join(headings[at][level] for at in keys.columns[:1])
        tier = meanings([_labelled(text, label) for text in texts], keys.time is None, meaning_of)
        if keys.time is None:
            around = [text for at in (*keys.columns, *columns[:1]) for text in headings[at]]
            tier, is_dated = _with_ages(table, texts, tier, _time_unit(around) or title.time_unit)
            dated |= is_dated
        for at, text, own in zip(columns, texts, tier, strict=True):
            is_caption = is_axis(text) and text != lowest(headings[at]) and len(text) > 3
            said[at] = said[at] if is_caption else own.under(said[at])
    said = {at: own for at, own in said.items() if _holds_values(table, at, own)}
    faults = faulty_columns(table, said, keys, title.said)
    said = {at: own for at, own in said.items() if at not in faults}
    flagged = _flagged(table, {at: lowest(headings[at]) for at in columns}, said)
    owned = [own for own in said.values() if own.owner and own.quantity in ("capacitance", "esr")]
    is_one_unit = any(own.quantity == "capacitance" and not own.owner for own in said.values())
    is_wide = not (keys.names or flagged) and (len(owned) > 1 or not is_one_unit)
    if is_wide and (keys.time is not None or owned):
        values = _paired(table, said)
    else:
        values = _chosen(table, said, flagged, keys)
    is_aged = any(own.age_h is not None for own in (title.said, *said.values()))
    if keys.columns or is_aged:  # else it is some other table, such as a sweep
        remark_on_unread(table, [at for at in columns if at not in values], faults)
    return values, dated


def level(table: Table, at: int) -> float:
    """The usual size of a column's numbers, or NaN."""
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


def _with_ages(
    table: Table, texts: list[str], tier: list[Meaning], unit: str
) -> tuple[list[Meaning], bool]:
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
    return [own if ages[t] is None else Meaning(age_h=ages[t]) for t, own in found], bool(dates)


def _holds_values(table: Table, at: int, said: Meaning) -> bool:
    cells = [cell for cell in table.cells(at) if not is_missing(cell)]
    if said.quantity in ("status", OTHER):
        return bool(cells) and said.quantity == "status"
    if said.is_cataloged and cells:
        return any(is_number(split_suffix(cell)[0]) or mark_of(cell) for cell in cells)
    is_told = bool(said.quantity) and not said.owner
    return (
        any(is_measure(cell) or mark_of(cell) for cell in cells)
        or (is_told and bool(cells))
        or (not cells and (len(table) >= 200 or bool(said.quantity) or said.age_h is not None))
    )


def _flagged(table: Table, names: dict[int, str], said: dict[int, Meaning]) -> dict[int, Meaning]:
    options, found = table.options, {}
    for quantity, wanted, form in (
        ("capacitance", options.capacitance_column, ""),
        ("capacitance", options.loss_column, "loss"),
        ("esr", options.esr_column, ""),
    ):
        if wanted:
            at = named(table, names, wanted)
            own = said.get(at) or meaning(table.names[at], False)
            unit = own.unit or split_header(table.names[at])[1]
            found[at] = Meaning(quantity, form or own.form, unit, conditions=own.conditions)
    return found


def _chosen(
    table: Table, said: dict[int, Meaning], flagged: dict[int, Meaning], keys: Keys
) -> dict[int, Meaning]:
    """Where the headings name no capacitors, one column for each quantity and age."""
    rivals: dict[tuple[str, bool, Meaning], dict[int, int]] = {}
    settled = {own.quantity for own in flagged.values()}
    for at, own in said.items():
        is_vague = own.owner and not own.quantity
        if at in flagged or (own.age_h is None and (is_vague or own.quantity in settled)):
            continue
        tested = (each for each in own.conditions if keys.time is None or each[0] == "frequency_hz")
        kind = (own.quantity, own.is_derived, Meaning(age_h=own.age_h, conditions=tuple(tested)))
        is_at_room = (own.measured_at_c or 0) > 15
        has_values = not all(map(is_missing, table.cells(at)))
        rivals.setdefault(kind, {})[at] = 1 + (not own.owner) + 2 * is_at_room + 4 * has_values
    plain = {quantity for quantity, is_derived, _ in rivals if not is_derived}
    chosen = []
    for (quantity, is_derived, _), ranks in rivals.items():
        top = [at for at, rank in ranks.items() if rank == max(ranks.values())]
        if quantity in _FLAGS and not (is_derived and quantity in plain):
            best(table, ranks, f"the {quantity}", _FLAGS[quantity])
        is_torn = len(top) > 1 and quantity not in _FLAGS
        chosen += top if quantity in ("status", "") else [] if is_torn else top[:1]
    return dict(sorted((flagged | {at: replace(said[at], owner="") for at in chosen}).items()))


def _paired(table: Table, said: dict[int, Meaning]) -> dict[int, Meaning]:
    """Gives `C1` and `ESR1`, `C1` and `R1`, or `Cap 1` and `ESR 1` one owner."""
    found = dict(said)
    parts = {key(own.owner): at for at, own in said.items() if own.quantity in ("", "capacitance")}
    for at, own in said.items():
        match = re.fullmatch(r"([a-z]{1,2})(\d+)", key(own.owner))
        is_lettered = match and match[1] in _TWINS and not own.is_cataloged
        if match and is_lettered and (twin := parts.get(f"c{match[2]}")) is not None:
            # D1 beside B1 and C1, and of their size, is one more capacitor.
            is_alike = 1 / 3 < level(table, at) / level(table, twin) < 3 and own.quantity != "esr"
            if not (is_alike and match[1][0] != "r") and own.quantity != "capacitance":
                found[at] = replace(own, quantity=_TWINS[match[1]], owner=said[twin].owner)
        elif (own.is_measured or own.quantity == "status") and key(own.owner) not in parts:
            stems = ("c", "cs", "cp", "cap", "unit", "dut", "sample")
            spellings = (name for c in stems for name in (c + key(own.owner), key(own.owner) + c))
            if (
                twin := next((parts[name] for name in spellings if name in parts), None)
            ) is not None:
                owner = said[twin].owner if key(own.owner).isdigit() else own.owner
                found[at], found[twin] = (
                    replace(own, owner=owner),
                    replace(found[twin], owner=owner),
                )
    return {at: own for at, own in found.items() if own.quantity != OTHER}
