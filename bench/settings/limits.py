"""Limits how much a settings file may ask for. Each limit is far beyond real use.

They hold for files only. Stored settings are exempt, so no campaign is shut out of its store. The
limits on a capacitor are another matter: see `limiting`. It does no I/O.
"""

import math
import re
from collections.abc import Iterator

from pydantic import BaseModel

from bench.settings.secrecy import PASSWORD_REFUSAL, Location, holds_password, members_of

Excess = tuple[Location, str]
"""Where a mistake is, and its cause."""

MOST_BYTES = 256 * 2**10
MOST_LEVELS = 16
MOST_DIGITS = 40
MOST_ITEMS = 2000
MOST_CHARACTERS = 20_000
TOO_DEEP = f"is nested deeper than the limit of {MOST_LEVELS} levels"

_ANY_NUMBER = (1e-40, 1e40)
# Keys end in their unit, so a new key is bounded from the start. The first match holds.
_SIZES = {
    "seed|flux_per_m2_h|molecular_volume_m3": _ANY_NUMBER,
    "alpha|beta|rate_pct_per_h": (1e-12, 1e3),
    ".*(every|shortest|duration)_h": (1e-4, 1e9),
    "settle_s|rest_s": (1e-6, 1e6),
    ".*_(h|s|hz|ohm|pct)": (1e-6, 1e9),
    ".*_v": (1e-9, 1e4),
    ".*": (1e-12, 1e9),
}
# Errors about these repeat them, so an alert's address pasted here would be printed.
_HOSTS = ("address", "server")
_PLACES = (*_HOSTS, "name", "driver", "replay", "device", "folder", "library", "compensation")
_URL = re.compile("(?<!^dns)(?<!^unix)://")  # gRPC names a server with those two


def oversized(value: object, at: Location = ()) -> Iterator[Excess]:
    """Find what is too deep or too long in parsed TOML, before any model works on it."""
    if len(at) > MOST_LEVELS:
        yield at[:2], TOO_DEEP
    elif isinstance(value, int) and abs(value) >= 10**MOST_DIGITS:
        yield at, f"is longer than the limit of {MOST_DIGITS} digits"
    elif isinstance(value, str) and len(value) > MOST_CHARACTERS:
        yield at, f"is longer than the limit of {MOST_CHARACTERS} characters"
    elif isinstance(value, dict | list) and len(value) > MOST_ITEMS:
        yield at, f"has {len(value)} items, and the limit is {MOST_ITEMS}"
    elif isinstance(value, dict | list):
        for key, item in members_of(value):
            yield from oversized(item, (*at, key))


def senseless(table: BaseModel, at: Location = ()) -> Iterator[Excess]:
    """Find the numbers that no bench could mean, and the texts that may hold a password."""
    # Another package's driver may end a key in _h for henries, or take a URL as its address.
    is_ours = type(table).__module__.partition(".")[0] in ("bench", "drivers")
    given = [key for key in type(table).model_fields if key in table.model_fields_set]
    for key in given:
        least, most = _size_of(key) if is_ours else _ANY_NUMBER
        for place, value in _items(getattr(table, key), (*at, key)):
            if isinstance(value, BaseModel):
                yield from senseless(value, place)
            elif isinstance(value, int | float) and value and math.isfinite(value):
                if not least <= abs(value) <= most:
                    yield place, f"{value:g} is outside the limits of {least:g} to {most:g}"
            elif is_ours and isinstance(value, str) and (cause := unfit_text(key, value)):
                yield place, cause


def unfit_text(key: str, text: str) -> str | None:
    """Why this text may not be the key's value, if it could give a password away."""
    if key.endswith(_HOSTS) and ("@" in text or holds_password(text)):
        return "takes no user name or password. Take them out"
    if holds_password(text):
        return PASSWORD_REFUSAL
    if key.endswith(_PLACES) and _URL.search(text):
        return "should not be a URL. Those of alerts belong under [alerts]"
    return None


def _size_of(key: str) -> tuple[float, float]:
    """The smallest and the largest size that a number other than 0 may have under this key."""
    return next(size for keys, size in _SIZES.items() if re.fullmatch(keys, key))


def _items(value: object, at: Location) -> Iterator[tuple[Location, object]]:
    """Each single value in nested lists and tables, with its place."""
    if isinstance(value, dict | tuple | list):
        for key, item in members_of(value):
            yield from _items(item, (*at, key))
    else:
        yield at, value
