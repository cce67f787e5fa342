"""A dressed sweep or capture gives the right values or a question, and never another answer.

The true answers then give the right values, and so does the layout that is saved from them.
"""

import os
import random

import numpy as np
import pytest

from bench.files.captures import capture_in
from bench.files.guessing import guess_layout
from bench.files.kinds import kind_of
from bench.files.layout import Layout, UnexplainedError
from bench.files.options import ReadOptions
from bench.files.source import Source
from bench.files.spectra import spectra_in
from tests.bench.files import dressing
from tests.bench.files.makers import HZ, Z, save

SEEDS = int(os.environ.get("CAPBENCH_DRESS_SEEDS", "150"))


def check_sweep(source, sheet):
    (sweep,) = spectra_in(source)
    kept = [point not in sheet.lost for point in range(HZ.size)]
    np.testing.assert_allclose(sweep.frequency_hz, HZ[kept], rtol=1e-6)
    np.testing.assert_allclose(sweep.impedance_ohm, Z[kept], rtol=1e-5)


def check_capture(source, sheet):
    channels = capture_in(source).channels
    samples = dressing.VOLTS.size - len(sheet.lost)
    for channel, volts in zip(channels, [dressing.SOURCE, dressing.VOLTS], strict=True):
        assert channel.interval_s == pytest.approx(0.01)
        assert channel.start_s == 0
        np.testing.assert_allclose(
            channel.values * channel.volts_per_unit, volts[:samples], 0, 1e-6
        )


def true_answers(sheet, questions):
    """The columns mean what they were dressed to mean. All else that is asked about is false."""
    answers = [f"column {at + 1}={meaning}" for at, meaning in sheet.truths.items()]
    offered = [answer.text for question in questions for answer in question.answers]
    return answers + [
        text for text in offered if text.endswith(("=missing", "=skip")) or _is_row(text)
    ]


def _is_row(answer):
    return answer.endswith("=ignored") and answer.startswith(("line ", "sheet "))


def was_asked_about(seed, known, kind, check):
    rng = random.Random(seed)
    sheet = dressing.dressed(known, rng)
    path = save(sheet.saved(rng))
    assert kind_of(Source(path)) == kind
    try:
        check(Source(path), sheet)
    except UnexplainedError as asked:
        questions = asked.questions
    else:
        return False
    assert all(question.answers for question in questions)
    answered = Source(path, ReadOptions(answers=tuple(true_answers(sheet, questions))))
    check(answered, sheet)
    saved = Layout.from_dict(guess_layout(answered).to_dict())
    check(Source(path, ReadOptions(layout=saved)), sheet)
    return True


def test_a_capture_is_known_by_its_volts_though_words_follow_their_unit():
    rows = "".join(f"{10 * n},12,{50 * n}\n" for n in range(20))
    assert kind_of(Source(save(f"t,source (V),C1 (mV) raw\n{rows}"))) == "capture"


@pytest.mark.parametrize(
    "how",
    [
        (dressing.a_sweep, "spectra", check_sweep),
        (dressing.a_capture, "capture", check_capture),
    ],
    ids=["sweeps", "captures"],
)
def test_right_or_asked(how):
    asked = 0
    for seed in range(SEEDS):
        try:
            asked += was_asked_about(seed, *how)
        except Exception as error:
            error.add_note(f"with seed {seed}")
            raise
    assert 0.2 * SEEDS < asked < 0.65 * SEEDS  # a reader that always asks would pass otherwise
