"""What the words of a search find."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.store.control.search_terms import Searchable, terms_of

STEP = {"until_h": 500.0, "levels": {"temperature_c": 85.0}}
SETTINGS = {
    "description": "Cycled down to -40 °C",
    "part": {"capacitance_f": 2200e-6, "rated_voltage_v": 6.3, "lot": "24A7"},
    "groups": [{"name": "big", "capacitance_f": 0.01, "voltage_v": 16.0}],
    "phases": [{"temperature_c": 125.0, "duration_h": 1000.0, "low_v": 0.0, "humidity_pct": 85.0}],
    "unit_details": {"C12": {"labels": {"maker": "Acme"}, "stress_history": [STEP]}},
}
CAMPAIGN = Searchable.of(SETTINGS, ["C12", "Top left"], "eos-12v")


def finds(words, campaign=CAMPAIGN):
    return all(term.is_in(campaign) for term in terms_of(words))


@pytest.mark.parametrize(
    "words",
    [
        *("125 °C", "125°c", "125C", "125 ºC", "125 ℃", "125 deg C", "85 °C", "-40 °C", "−40 °C"),
        *("2200 uF", "2200µF", "2.2 mF", "2,2 mF", "2,200 μF", "10000 uF", "2200"),
        *("6.3 V", "6,3V", "16 V", "12 V", "1000 h", "85 % RH", "2200 uF, 6.3 V, 125 °C"),
        *("c12", "top left", "acme", "24A", "EOS-12V", "  "),
    ],
)
def test_it_is_found_by(words):
    assert finds(words)


@pytest.mark.parametrize(
    "words",
    ["200 uF", "200uF", "220 uF", "25 °C", "125 V", "3 V", "2 V", "0 V", "500 h", "C1", "acme 9 V"],
)
def test_it_is_not_found_by(words):
    assert not finds(words)


@given(st.integers(1, 99_999), st.integers(1, 99_999))
def test_a_capacitance_finds_only_itself(stored_uf, typed_uf):
    campaign = Searchable.of({"part": {"capacitance_f": stored_uf * 1e-6}}, [])
    assert finds(f"{stored_uf / 1000} mF", campaign)
    assert finds(f"{typed_uf} uF", campaign) == (typed_uf == stored_uf)


@given(st.text("0123456789.,-% °µFCVae\\(", max_size=20).filter(str.strip))
def test_any_description_is_found_by_its_own_words(words):
    assert finds(words, Searchable.of({"description": words}, []))
