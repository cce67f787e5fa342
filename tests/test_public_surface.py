"""A program written against one release works with every later one."""

from tests.public_surface import promised, provided


def missing(wanted, found):
    gone = [name for name in wanted if name not in found]
    return gone + [
        f"{name} {member}"
        for name, members in wanted.items()
        for member in members
        if member not in found.get(name, members)
    ]


def test_nothing_that_was_promised_is_gone():
    assert missing(promised(), provided()) == []


def test_arguments_keep_their_places():
    now = provided()
    calls = {name: members for name, members in promised().items() if name.endswith(")")}
    assert {name: now[name][: len(members)] for name, members in calls.items()} == calls


def test_nothing_is_public_by_accident():
    assert missing(provided(), promised()) == [], "if meant: python -m tests.public_surface"
