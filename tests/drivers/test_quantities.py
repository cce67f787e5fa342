"""Quantities as people type them, and those that are refused."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.quantities import parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("2200 uF", "F", 0.0022),
        ("2200\u00a0µF", "F", 0.0022),
        ("2,2 mF", "F", 0.0022),
        ("200 mHz", "Hz", 0.2),
        ("1 MHz", "Hz", 1e6),
        ("100 Ω", "ohm", 100),
        ("−6 V", "V", -6),
        ("2 days", "h", 48),
        ("15 min", "s", 900),
        ("378.15 K", "°C", 105),
        ("221 °F", "°C", 105),
        (8, "h", 8),
        ("4u7", "F", 4.7e-6),
        ("4µ7F", "F", 4.7e-6),
        ("4R7", "ohm", 4.7),
        ("R47", "ohm", 0.47),
        ("2k2", "ohm", 2200),
        ("6V3", "V", 6.3),
        ("1060u", "F", 1060e-6),
        ("45m", "ohm", 0.045),
        ("45 mR", "ohm", 0.045),
        ("5m", "m", 5),
    ],
)
def test_quantities_as_people_type_them(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("12 A", "V", "wrong unit"),
        ("4R7", "F", "wrong unit"),
        ("45m", "h", "wrong unit"),
        ("25c", "V", "wrong unit"),
        ("200 mhz", "Hz", "mHz or MHz"),
        ("2,200 uF", "F", "thousands or decimals"),
        ("1e999 V", "V", "too large"),
        (True, "h", "expected a quantity"),
        (float("nan"), "V", "expected a quantity"),
    ],
)
def test_doubtful_quantities_are_refused(text, unit, cause):
    with pytest.raises(ValueError, match=cause):
        parse_quantity(text, unit)


@given(st.floats(1e-6, 1e6), st.sampled_from([("u", 1e-6), ("m", 1e-3), ("", 1), ("k", 1e3)]))
def test_any_prefixed_number_reads_back(number, prefix):
    assert parse_quantity(f"{number!r} {prefix[0]}V", "V") == pytest.approx(number * prefix[1])


@given(st.text("0123456789.,-+eE kmuVF\u00b5"))
def test_any_text_gives_a_number_or_a_value_error(text):
    try:
        assert abs(parse_quantity(text, "V")) < float("inf")
    except ValueError as error:
        assert repr(text) in str(error)
