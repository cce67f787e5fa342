"""Asks about the rows of a spectrum that look like points, but may be none."""

import re
from collections.abc import Sequence

import numpy as np

from bench.files.guessing.instruments.draft import InstrumentDraft
from bench.files.notation.numbers import Floats

_FEWEST_STEPS = 5
_FLAGGED = re.compile(
    r"(?i)(?<!no )\b(?:bad|invalid|ignored?|excluded?|outlier|overload|redo|do not use|ungültig)\b"
)


def ask_about_flagged_rows(draft: InstrumentDraft, is_point: Sequence[bool]) -> None:
    """Rows whose values would be used, though a remark beside them says that they are bad.

    `is_point` says for each row of the body whether it gives values.
    """
    for index, gives_values in zip(draft.body, is_point, strict=False):
        row = draft.grid.rows[index]
        beside = (cell for at, cell in enumerate(row) if at not in draft.meanings)
        texts = [cell for cell in beside if isinstance(cell, str) and cell[:1].isalpha()]
        if gives_values and _FLAGGED.search(" ".join(texts)):
            draft.ask_about_row(index, f"is flagged: {texts[-1][:40]!r}.", "Use it all the same")


def ask_about_stray_ends(draft: InstrumentDraft, hz: Floats) -> None:
    """A first or last row that is out of step with one sweep may be a result, or a row of factors.

    `hz` has the frequency of each row of the body.
    """
    steps = np.sign(np.diff(hz))
    if steps.size < _FEWEST_STEPS or not (steps[1:-1] == steps[1]).all():
        return
    starts_anew = hz[-1] == hz[0]  # a second sweep, of which the file holds one point
    for end in (0,) if starts_anew else (0, -1):
        if steps[end] == -steps[1] != 0 and hz[end] > 0:
            doubt = "is out of the order of the other frequencies."
            draft.ask_about_row(draft.body[end], doubt, "It is a point")
