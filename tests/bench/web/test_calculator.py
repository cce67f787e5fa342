import pytest

from bench.life.in_service.estimate import EstimateRequest
from tests.dashboard import Html, client_of

PART = {"rated_life_h": "2000", "rated_temperature_c": "105 °C"}


def answer(path="/calculator", **values):
    with client_of("none.db") as client:
        return Html(client.get(path, params=values))


def test_life_doubles_with_every_ten_degrees():
    page = answer(**PART, temperature_c="75", served_h="4000")
    assert "16,000 h" in page.text and "12,000 h remain" in page.text
    assert "Rules that fired" in page.text
    assert set(EstimateRequest.model_fields) <= set(page.values("name"))


def test_a_profile_adds_up_the_wear_of_its_rows():
    rows = {"hours.1": 12, "temperature_c.1": 105, "hours.4": 12, "temperature_c.4": 85}
    assert "3,200 h" in answer(**PART, **rows).text  # 1 / (0.5 / 2000 + 0.5 / 8000)


def test_a_test_without_failures_gives_the_chi_squared_bound():
    test = {"test_units": 1000, "test_duration_h": 1000, "test_failures": 0}
    page = answer("/calculator/rate", **test, test_temperature_c=85, temperature_c=85)
    assert "at most 916.3 FIT" in page.text  # -ln(0.4) in a million hours


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"temperature_c": '"><script>'}, "Ambient temperature"),
        ({"temperature_c": "nan"}, "Ambient temperature"),
        ({"temperature_c.2": "85"}, "Profile row 2, Hours: is required"),
    ],
)
def test_a_mistake_is_named_and_what_was_typed_is_kept(values, words):
    page = answer(**PART, **values)
    assert words in page.text and "notice alarm" in page.values("class")
    assert set(values.values()) <= set(page.values("value"))
