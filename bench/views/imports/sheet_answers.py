"""What a user has said of her own sheet, read from the fields that `sheet_view` shows.

Whatever she changes comes back as an *answer*, the same text that `--answer` takes. The form
carries her answers from one reading to the next, so nothing is kept on the server.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import replace

from bench.errors import InputError
from bench.files.layout import meanings
from bench.files.layout.meanings import Meaning
from bench.importing.uploaded.sheets import Said
from bench.views.forms import Form
from drivers.quantities import parse_quantity

UNUSED = (meanings.OTHER, meanings.IGNORED, meanings.REMARK, meanings.SUMMARY)
"""What a column may hold that is not read."""

_MOST_ANSWERS = 500


def prefix_of(file_name: str) -> str:
    """What the names of one file's fields begin with."""
    return f"sheet-{hashlib.sha256(file_name.encode()).hexdigest()[:8]}"


def said_in(form: Form, file_name: str) -> Said:
    """All that the posted form says of this file. What cannot be understood is a mistake in it."""
    prefix = prefix_of(file_name)
    texts = form.texts
    answers = [
        *_numbered(texts, f"{prefix}.kept."),
        *_numbered(texts, f"{prefix}.question."),
        *_mark_answers(texts, prefix),
        *_row_answers(texts, prefix),
        *_column_answers(form, prefix),
    ]
    if texts.get(f"{prefix}.kind") != texts.get(f"{prefix}.kind.was"):
        answers.append(f"kind={texts.get(f'{prefix}.kind')}")
    # Of two about one place, the later stays.
    by_place: dict[str, str] = {}
    for answer in answers[-_MOST_ANSWERS:]:
        place = answer.rpartition("=")[0]
        by_place.pop(place, None)
        by_place[place] = answer
    return Said(tuple(by_place.values()), texts.get(f"{prefix}.saved"))


def _numbered(texts: Mapping[str, str], start: str) -> list[str]:
    """The texts whose names begin so, in the page's order."""
    return [text for name, text in texts.items() if name.startswith(start) and text.strip()]


def _places(texts: Mapping[str, str], start: str) -> Iterator[tuple[str, str]]:
    """The name of each row's, column's or mark's fields, with its place in the file."""
    for name, place in texts.items():
        if name.startswith(start) and name.endswith(".place"):
            yield name.removesuffix(".place"), place


def _mark_answers(texts: Mapping[str, str], prefix: str) -> list[str]:
    return [
        f"{place}={texts.get(name)}"
        for name, place in _places(texts, f"{prefix}.mark.")
        if texts.get(name) != texts.get(f"{name}.was")
    ]


def _row_answers(texts: Mapping[str, str], prefix: str) -> list[str]:
    answers = []
    header_lines = []
    is_header_changed = False
    for name, place in _places(texts, f"{prefix}.row."):
        now = texts.get(name, "")
        was = texts.get(f"{name}.was", "")
        if now == meanings.HEADER:
            header_lines.append(name.rpartition(".")[2])
        if now != was:
            is_header_changed |= meanings.HEADER in (now, was)
            if now in (meanings.VALUES, meanings.IGNORED):
                answers.append(f"{place}={now}")
    if is_header_changed and header_lines:
        answers.append(f"header={','.join(dict.fromkeys(header_lines))}")
    return answers


def _column_answers(form: Form, prefix: str) -> list[str]:
    answers = []
    for name, place in _places(form.texts, f"{prefix}.column."):
        try:
            was = Meaning.from_dict(json.loads(form.text(f"{name}.was")))
            now = _typed_meaning(form, name, was)
        except (ValueError, TypeError, AttributeError) as error:
            form.refuse(name, str(error), place.capitalize())
            continue
        if now.text != was.text:
            answers.append(f"{place}={now.text}")
    return answers


def _typed_meaning(form: Form, name: str, was: Meaning) -> Meaning:
    """Read a column's fields, of which any that is not shown keeps its value. Raises ValueError."""
    chosen = Meaning.from_text(form.text(name))
    age = form.texts.get(f"{name}.age", age_text(was)).strip()
    age_h = was.age_h
    if age != age_text(was):
        age_h = parse_quantity(age, "h") if age else None
    if (age_h or 0) < 0:
        raise InputError("an age cannot be negative")
    if chosen.holds in UNUSED:
        return was if chosen.key == was.key else chosen
    return replace(
        chosen,
        unit=form.text(f"{name}.unit").strip(),
        capacitor=form.texts.get(f"{name}.capacitor", was.capacitor).strip(),
        age_h=age_h,
        factor=was.factor if form.texts.get(f"{name}.factor") == "yes" else 1.0,
    )


def age_text(meaning: Meaning) -> str:
    """Write the age of a column's readings as its field shows it."""
    return "" if meaning.age_h is None else f"{meaning.age_h:.10g} h"
