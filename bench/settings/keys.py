"""Spells the keys of a campaign file as messages do: `phases[1].high_v`. It does no I/O."""

import re
from collections.abc import Iterator

from pydantic import BaseModel

from bench.settings.campaign import Campaign
from bench.settings.loading import models_in
from bench.settings.secrecy import Location


def key_of(location: Location) -> str:
    """The key of a place in the parsed file. Its items count from 1."""
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in location)
    return "".join(steps).lstrip(".")


def location_of(key: str) -> Location:
    """The place in the parsed file that a key names. It is the reverse of `key_of`."""
    steps = re.findall(r"\[(\d{1,9})\]|([^.\[]+)", key)
    return tuple(int(number) - 1 if number else name for number, name in steps) or ("",)


def parent_of(key: str) -> str:
    """The key of the table or the list that holds this one; empty at the top."""
    return key_of(location_of(key)[:-1])


def general(key: str) -> str:
    """The key without its items' numbers, as in `phases.high_v`. An item itself ends in `[]`."""
    return re.sub(r"\[\d+\]", "[]", key).replace("[].", ".")


def _keys_in(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        for inner in models_in(field.annotation):
            yield from _keys_in(inner, f"{prefix}{name}.")


EVERY_KEY = tuple(_keys_in(Campaign))
"""Each key and each table of a campaign file, in the form that `general` gives."""
