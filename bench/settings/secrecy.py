"""Keeps passwords out of stored settings, and out of messages about them. It does no I/O.

Messages end up in logs and journals, and alert URLs hold passwords. A mistake can put one
anywhere, and a bench file can be given in a campaign's place, so this holds for every file.

A password outside `[alerts]` is refused, since settings are stored and shown. Another package's
driver may need one, so there it is masked.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

Location = Sequence[str | int]
"""A place in parsed TOML: the keys and the list indexes that lead to it."""

HIDDEN = "(not shown)"
PASSWORD_REFUSAL = (
    "seems to hold a password, which would be stored and shown. Take it out; or, if it is none, "
    "put a space after the colon"
)
_MASK = "***"

# A host starts with a letter or is an IP address, which "ESR:20mOhm@100kHz" does not meet.
_HOST = r"[^\W\d]|\d+\.\d+\.\d+\.\d+|\["
_PASSWORD_WORDS = "pass(?:word|wd)?|pwd|token|secret|api_?key"
# Each matches a password, and keeps what leads up to it as its group.
_PASSWORDS = (
    re.compile(r"(://[^/\s:]{0,256}:)(?!\d+/)\S{1,256}(?=@)"),  # scheme://user:password@
    re.compile(rf"(\w(?<!mailto):)(?![/\\]|\d+/)\S{{1,256}}(?=@(?:{_HOST}))"),  # user:password@host
    re.compile(rf"([?&](?:\w{{1,30}}_)?(?:{_PASSWORD_WORDS})=)[^\s&]+", re.IGNORECASE),
)

_PIECE_OF_URL = re.compile(r":/|//|@|\?.*=|[^\s:]:[^\s:]*[^\W\d]")
_SECRET_KEY = re.compile("alert|url|heartbeat|passw|token|secret|key$", re.IGNORECASE)
_QUANTITY = r"[-+]?[\d.,]{1,8}(?:e[-+]?\d{1,3})?(?: [^\s\d:/@]{1,7}|[^\s\d:/@]{0,3})"
_QUANTITY_LINE = re.compile(rf"[a-z_.]+_(?:[hsvafcm]|hz|pct|ohm) *= *\W?{_QUANTITY}")


def masked(text: str) -> str:
    """The text, with asterisks for the password of each URL or `user:password@host` in it."""
    for password in _PASSWORDS:
        text = password.sub(rf"\1{_MASK}", text)
    return text


def holds_password(text: str) -> bool:
    return masked(text) != text


def masked_settings(value: Any, key: str = "") -> Any:
    """A copy of settings in which each password is masked, within a text or under its own key."""
    if isinstance(value, dict):
        return {name: masked_settings(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [masked_settings(item, key) for item in value]
    if not isinstance(value, str):
        return value
    if value and re.search(f"(?:^|_)(?:{_PASSWORD_WORDS})$", key, re.IGNORECASE):
        return _MASK
    return masked(value)


def is_secret(text: str, at: Location) -> bool:
    """Whether a message must not quote this text, because of its looks or of its place."""
    if _is_guarded(at):
        return not re.fullmatch(_QUANTITY, text)
    return bool(_PIECE_OF_URL.search(text[:2000]))


def members_of(value: dict[str, Any] | Sequence[Any]) -> Iterable[tuple[str | int, Any]]:
    """The items of a table with their keys, or those of a list with their indexes."""
    return value.items() if isinstance(value, dict) else enumerate(value)


def texts(value: object, at: Location = ()) -> Iterator[tuple[str, Location]]:
    """Every text in parsed TOML, with its place."""
    if isinstance(value, str):
        yield value, at
    elif isinstance(value, dict | list):
        for key, item in members_of(value):
            yield from texts(item, (*at, key))


def secrets_in(value: object, at: Location) -> list[str]:
    """The texts in parsed TOML that a message must not quote."""
    return [text for text, place in texts(value, at) if text and is_secret(text, place)]


def shown_key(key: str, under: Location) -> str:
    """The key as a message may show it.

    A URL can land on the left of an equals sign, whole or broken over two lines, so only a plain
    key is shown.
    """
    plain = r"[a-z_ -]{1,30}" if _is_guarded(under) else r"[\w °%()-]{1,40}"
    return key if re.fullmatch(plain, key) else HIDDEN


def shown_line(line: str) -> str | None:
    """A line that does not parse, if it plainly sets a quantity. Any other may hold a password."""
    setting = line.partition("#")[0].strip()
    return setting if _QUANTITY_LINE.fullmatch(setting) else None


def _is_guarded(at: Location) -> bool:
    """Whether this place is under a key that is meant for passwords, such as `[alerts]`."""
    return any(_SECRET_KEY.search(part) for part in at if isinstance(part, str))
