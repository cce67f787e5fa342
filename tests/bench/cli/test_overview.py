import pytest

from bench.cli.overview import state_text


@pytest.mark.parametrize(
    ("state", "activity", "text"),
    [
        ("waiting", "waiting for the operator", "waiting for the operator"),
        ("tripped", "waiting for the operator", "tripped, waiting for the operator"),
        ("finished", None, "finished"),
    ],
)
def test_a_state_is_not_said_twice(state, activity, text):
    assert state_text(state, activity) == text
