"""Changes of settings in the form's words. The log holds them by their keys."""

import re
from collections.abc import Sequence

from bench.amending import Change
from bench.settings.bench import BenchFile
from bench.settings.campaign import Campaign
from bench.views.editor import values, words

_KINDS = ("amended", "bench_changed")
_TABLES = "|".join(["bench", *Campaign.model_fields, *BenchFile.model_fields])
# A key begins the list or follows a semicolon, and an arrow follows it.
_KEY = re.compile(rf"(?:^|; )((?:{_TABLES})(?:[.\[][^:;]*)?): (?=.* -> )", re.DOTALL)


def in_words(key: str, change: str) -> str:
    """Put one change, such as "0.0022 -> 0.001", with the key's label and the values' unit."""
    before, _, after = change.partition(" -> ")
    old, new = (values.typed(text, key) or "not set" for text in (before, after))
    return f"{words.place(key)}: {old} → {new}"


def collision_lines(collisions: Sequence[Change]) -> list[str]:
    """Tell the user of a page which changes of a colleague their own would replace."""
    return [
        "Someone has changed the same settings since this page was opened.",
        *(f"{in_words(each.key, each.values)}, {each.made}." for each in collisions),
        "Your own values are still in the form. If you go on with them, they replace those.",
    ]


def event_words(kind: str, message: str) -> str:
    """An event's message with labels for its keys. What a person typed is left alone."""
    if kind == "note" or message.startswith("An operator "):  # the rest is a name or a reason
        return message
    if kind == "unit_failed":  # on pages it is the verdict that fails
        return message.replace(" has failed: ", " has reached end of life: ", 1)
    opening, _, listed = message.partition(": ")
    unkeyed, *pieces = _KEY.split(listed)
    if kind in _KINDS and pieces and not unkeyed:
        changes = map(in_words, pieces[::2], pieces[1::2])
        return f"{opening}: {'; '.join(changes)}"
    own, why, reason = message.partition(" Why: ")
    return words.in_words(own) + why + reason
