"""What a forecast is said to rest on, and how its hours are written."""

import pytest

from bench.analysis.forecasting.stored_bases import stored_bases
from bench.analysis.forecasting.trust import Basis, life_text, rests_on
from bench.store.campaigns import queries
from bench.store.db.database import open_database
from tests.stores import execute

YOUNG = Basis(has_history=False, has_seen_end=False, limit_used=0.04)
WELL_ON = Basis(has_history=False, has_seen_end=False, limit_used=0.87)
GUIDED = Basis(has_history=True, has_seen_end=True, limit_used=0.04)


@pytest.mark.parametrize(
    ("hours", "basis", "text"),
    [
        ((1234.5, 678.9, 3456.7), YOUNG, "670 to 3,500 h"),
        ((1234.5, 678.9, None), YOUNG, "670 h or more"),
        ((1234.5, None, None), YOUNG, "about 1,200 h"),
        ((1234.5, 678.9, 3456.7), GUIDED, "about 1,200 h"),
        ((4.56, 2.0, 9.0), WELL_ON, "about 4.6 h"),
        ((0.0, 0.0, 0.0), YOUNG, "0 h"),
    ],
)
def test_a_forecast_that_rests_on_little_is_a_range(hours, basis, text):
    assert life_text(*hours, basis) == text


def test_the_words_name_the_history_and_the_share_of_the_limit():
    first = rests_on([YOUNG, WELL_ON])
    assert "no earlier campaign" in first
    assert "4 to 87 % of their limit" in first
    assert "factor of two" in first
    assert "factor of two" not in rests_on([GUIDED])
    assert "and on an earlier campaign. The unit has used 4 % of its limit" in rests_on([GUIDED])
    assert rests_on([]) == ""


def bases_in(db):
    with open_database(db) as database, database.read() as connection:
        return stored_bases(connection, queries.find_campaign(connection, None))


def test_the_basis_is_stored_and_is_made_out_for_an_earlier_release(demo_db):
    assert bases_in(demo_db) == {"C1": Basis(False, True, pytest.approx(0.87, abs=0.01))}
    execute(demo_db, """UPDATE unit_forecasts SET filter_state = '{"loss_pct": 5.0}'""")
    assert bases_in(demo_db) == {"C1": Basis(False, False, 0.25)}
