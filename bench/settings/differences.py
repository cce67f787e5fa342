"""Says how two versions of some settings differ, and merges them. It does no I/O."""

from collections.abc import Iterator, Mapping
from typing import Any

from bench.settings.secrecy import masked

Settings = Mapping[str, Any]


def differences(stored: Settings, wanted: Settings) -> dict[str, str]:
    """Each key that differs, with its old and new value."""
    old = by_key(stored)
    new = by_key(wanted)
    changed = (key for key in old | new if _or_none(old.get(key)) != _or_none(new.get(key)))
    return {key: f"{_shown(old.get(key))} -> {_shown(new.get(key))}" for key in changed}


def keys_of(settings: Settings) -> set[str]:
    """Every key that has a value, named as `differences` names it."""
    return {key for key, _ in _flat(settings)}


def by_key(settings: Settings) -> dict[str, Any]:
    """Each value under its key as messages spell it, such as `phases[1].high_v`."""
    return dict(_flat(settings))


def merged(base: Any, ours: Any, theirs: Any) -> Any:
    """What two people each made of `base`, as one. Where both changed a value, ours stands.

    A list of tables is merged item by item only if neither has added or removed one.
    """
    if ours == base:
        return theirs
    versions = (base, ours, theirs)
    if all(isinstance(each, Mapping) for each in versions):
        return _merged_tables(base, ours, theirs)
    if all(_is_list_of_tables(each) for each in versions) and len(base) == len(ours) == len(theirs):
        return [merged(*items) for items in zip(*versions, strict=True)]
    return ours


def _merged_tables(base: Settings, ours: Settings, theirs: Settings) -> dict[str, Any]:
    table = {}
    for key in {**ours, **theirs}:
        value = merged(base.get(key), ours.get(key), theirs.get(key))
        # A key that one of the two has taken out, such as a unit's serial number, stays out.
        if value is not None or (key in ours and key in theirs):
            table[key] = value
    return table


def _or_none(value: Any) -> Any:
    """An empty list or text is as good as none, so a list's first table is no change of its own."""
    return None if value in ([], "") else value


def _is_list_of_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], Mapping)


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each value in nested tables, with its whole key."""
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _flat(item, f"{key}.{name}" if key else name)
    elif _is_list_of_tables(value):
        for number, item in enumerate(value, 1):
            yield from _flat(item, f"{key}[{number}]")
    else:
        yield key, value


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if value is None:
        return "not set"
    if isinstance(value, float):
        return f"{value:.12g}"
    return masked(str(value))  # stored settings may hold a password
