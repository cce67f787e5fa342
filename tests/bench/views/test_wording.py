from datetime import timedelta

import pytest

from bench.views import wording
from bench.views.analyses.labels import labelled


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (2200e-6, "F", "2200 µF"),
        (0.022, "F", "22000 µF"),
        (47e-9, "F", "47 nF"),
        (0.0561, "Ω", "56.1 mΩ"),
        (1e5, "Hz", "100 kHz"),
        (0.0, "V", "0 V"),
        (float("nan"), "V", "–"),
    ],
)
def test_quantities_read_as_on_a_datasheet(value, unit, text):
    assert wording.quantity(value, unit) == text


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(40, "40 s"), (3599, "1 h"), (7800, "2 h 10 min"), (216_000, "2.5 days"), (1e7, "116 days")],
)
def test_spans(seconds, text):
    assert wording.span(timedelta(seconds=seconds)) == text


def test_an_unknown_state_or_any_alarm_is_never_calm():
    assert wording.tone({"state": "smouldering", "alarm": None}) == "alarm"
    assert wording.tone({"state": "stopped", "alarm": "The bench may NOT be safe"}) == "alarm"


@pytest.mark.parametrize(
    ("finding", "on_a_page"),
    [
        ("temperature_c: activation energy (eV)", "temperature: activation energy (eV)"),
        ("It holds at humidity_pct = 85.", "It holds at 85 %RH."),
        ("They are pooled. Fit them with --stress. They differ.", "They are pooled. They differ."),
        ("It is taken on a line, as --interpolate does.", "It is taken on a line."),
        ("my_own column, in lot--b", "my_own column, in lot--b"),
    ],
)
def test_a_finding_on_a_page_names_no_key_and_no_flag(finding, on_a_page):
    assert labelled(finding) == on_a_page
