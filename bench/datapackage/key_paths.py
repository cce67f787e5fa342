"""Turns nested settings into rows of a key and a value, such as `phases[1].duration_h`, and back.

Lists count from 1, as in capbench's messages. A key that is not a plain word stands in quotes.
"""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

_WORD = r"[A-Za-z_][A-Za-z0-9_]*"
_STEP = re.compile(rf'\.(?P<word>{_WORD})|\.(?P<quoted>"(?:[^"\\]|\\.)*")|\[(?P<place>\d{{1,9}})\]')
_DEEPEST = 30


def flattened(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each single value with its key. An empty table or list counts as a single value."""
    if isinstance(value, dict) and value:
        for key, item in value.items():
            step = key if re.fullmatch(_WORD, key) else json.dumps(key, ensure_ascii=False)
            yield from flattened(item, f"{path}.{step}" if path else step)
    elif isinstance(value, list) and value:
        for place, item in enumerate(value, 1):
            yield from flattened(item, f"{path}[{place}]")
    else:
        yield path, value


def nested(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The table that `flattened` made these of. Raises ValueError for a key that cannot be."""
    table: dict[str, Any] = {}
    for path, value in pairs:
        steps = _steps(path)
        holder: Any = table
        try:
            for step, following in pairwise(steps):
                holder = _member(holder, step, [] if isinstance(following, int) else {})
            _member(holder, steps[-1], value)
        except (TypeError, LookupError):
            raise ValueError(f"the key {path[:80]!r} does not follow those before it") from None
    return table


def _member(holder: Any, step: str | int, new: Any) -> Any:
    """What a table or list has at this step. If that is nothing yet, it gets `new` there."""
    if isinstance(holder, dict) and isinstance(step, str):
        return holder.setdefault(step, new)
    if not isinstance(holder, list) or not isinstance(step, int):
        raise TypeError
    if step == len(holder) + 1:
        holder.append(new)
    return holder[step - 1]


def _steps(path: str) -> list[str | int]:
    text = f".{path}"
    steps: list[str | int] = []
    at = 0
    while at < len(text):
        found = _STEP.match(text, at)
        if found is None or len(steps) == _DEEPEST:
            raise ValueError(f"{path[:80]!r} is not a key")
        if found["place"]:
            steps.append(int(found["place"]))
        else:
            steps.append(found["word"] or json.loads(found["quoted"]))
        at = found.end()
    return steps
