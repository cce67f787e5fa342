"""A result in the three forms that the CLI, the dashboard and the report show."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from bench.errors import InputError

SIMULATED_NOTE = "SIMULATED data: not measured on a real bench."
_MOST_NAMED = 8
_SYMBOLS = {"c": "°C", "v": "V", "kv": "kV", "hz": "Hz", "a": "A", "g": "g"}


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Findings:
    """An answer as data, sentences and tables. Its text is plain, and may hold users' names."""

    data: dict[str, Any]
    """The answer as JSON, once its infinities and NaNs are made null."""
    sentences: list[str]
    """The answer in words."""
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What limits the answer."""
    warnings: list[str] = field(default_factory=list)
    """What may overturn it. They are shown right after it."""


def joined(parts: Sequence[Findings]) -> Findings:
    """Several answers as one, in this order."""
    return Findings(
        {key: value for part in parts for key, value in part.data.items()},
        [sentence for part in parts for sentence in part.sentences],
        [table for part in parts for table in part.tables],
        [note for part in parts for note in part.notes],
        [warning for part in parts for warning in part.warnings],
    )


def simulated_notes(is_simulated: bool) -> list[str]:
    """The note that marks simulated data, or none."""
    return [SIMULATED_NOTE] if is_simulated else []


def number(value: float | None, digits: int = 4) -> str:
    """A number rounded to significant digits, and written out in full where people would."""
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return "unbounded"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e10 else f"{rounded:z.{max(digits, 3)}g}"


def percent(share: float) -> str:
    return f"{100 * share:g} %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def p_words(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def listed(names: Sequence[str]) -> str:
    """Names joined as in "A, B and C". A long list ends in "and 12 more"."""
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED:,} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def describe_condition(condition: Mapping[str, float]) -> str:
    """A condition in words, such as "55 °C and 8 V"."""
    symbols = [_SYMBOLS.get(name.rpartition("_")[2]) if "_" in name else None for name in condition]
    return " and ".join(
        f"{value:g} {symbol}" if symbol and symbols.count(symbol) == 1 else f"{name} = {value:g}"
        for (name, value), symbol in zip(condition.items(), symbols, strict=True)
    )


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Turns the numerics' refusals into input errors that name their place."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from error
