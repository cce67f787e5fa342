"""A described column of a CSV file, and how its values become text and come back exactly."""

import json
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

Kind = Literal["string", "number", "integer", "boolean", "datetime", "object", "array", "any"]
"""The types of Frictionless's Table Schema. Here `object`, `array` and `any` hold JSON."""

Row = dict[str, Any]

# A spreadsheet may run a cell that begins with one of these signs, and some split a CSV at
# semicolons or tabs. An apostrophe before the sign stops that. Text that has apostrophes there
# already gets one more, so that taking one away always gives the text back.
_CELL_START = r"(^\s*|[;\t\r\n])"
_FORMULA = r"""(?='*"*[=+\-@＝＋－＠])"""
_UNGUARDED = re.compile(_CELL_START + _FORMULA)
_GUARDED = re.compile(_CELL_START + "'" + _FORMULA)
_LARGEST_INTEGER = 2**31 - 1


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    description: str
    required: bool = False
    """A blank is not allowed, except that it is the empty text in a column of text."""

    def to_text(self, value: Any) -> str:
        if value is None:
            return ""
        match self.kind:
            case "number":
                return _number_text(float(value))
            case "integer":
                return str(value)
            case "boolean":
                return "true" if value else "false"
            case "datetime":
                return str(value.astimezone(UTC).isoformat(timespec="microseconds"))
            case "string":
                return _UNGUARDED.sub(r"\1'", value)
        text = json.dumps(value, ensure_ascii=False)
        return text if isinstance(value, int | float) else _UNGUARDED.sub(r"\1'", text)

    def from_text(self, text: str) -> Any:
        """The reverse of `to_text`. Raises ValueError for a text that it could not have made."""
        if not text:
            return self._blank()
        match self.kind:
            case "number":
                return float(text)
            case "integer":
                return _integer(text)
            case "boolean":
                return _boolean(text)
            case "datetime":
                return datetime.fromisoformat(text).astimezone(UTC)
            case "string":
                return _GUARDED.sub(r"\1", text)
        return self._json(_GUARDED.sub(r"\1", text))

    def _blank(self) -> str | None:
        if not self.required:
            return None
        if self.kind == "string":
            return ""
        raise ValueError("it is blank")

    def _json(self, text: str) -> Any:
        value = json.loads(text)
        expected = {"object": dict, "array": list}.get(self.kind, object)
        if not isinstance(value, expected):
            raise ValueError(f"expected a JSON {self.kind}")
        return value


@dataclass(frozen=True)
class Sheet:
    """One CSV file of a data package."""

    name: str
    description: str
    columns: tuple[Column, ...]

    @property
    def path(self) -> str:
        return f"{self.name}.csv"

    @property
    def headings(self) -> list[str]:
        return [column.name for column in self.columns]


def _number_text(number: float) -> str:
    if math.isnan(number):
        return "NaN"
    if math.isinf(number):
        return "INF" if number > 0 else "-INF"
    return repr(number)


def _integer(text: str) -> int:
    number = int(text)
    if abs(number) > _LARGEST_INTEGER:
        raise ValueError("it is too large")
    return number


def _boolean(text: str) -> bool:
    if text not in ("true", "false"):
        raise ValueError("expected true or false")
    return text == "true"
