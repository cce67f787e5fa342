"""Which keys each kind of phase takes, and what becomes of the others when the kind is changed."""

import json
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Self

from bench.views.editor.values import Table

_WAVE = ("high_v", "low_v", "frequency_hz", "duty_pct", "allow_reverse_voltage")
_CLIMATE = ("temperature_c", "humidity_pct")
_KEYS_OF_KIND = {
    "electrical": _WAVE,
    "thermal": _CLIMATE,
    "combined": (*_WAVE, *_CLIMATE),
    "dc": ("voltage_v", *_CLIMATE, "ripple_a", "ripple_hz"),
    "rest": (),
}
_EVERY_KEY = tuple(dict.fromkeys(name for names in _KEYS_OF_KIND.values() for name in names))


def foreign_to(kind: object) -> list[str]:
    """The keys that only other kinds of phase take. That is all of them while none is chosen."""
    own = _KEYS_OF_KIND.get(str(kind), _EVERY_KEY if kind else ())
    return [name for name in _EVERY_KEY if name not in own]


@dataclass
class SetAside:
    """The values that a phase's present kind does not take. They return with a kind that does.

    They are no part of the settings, and travel beside them in a hidden field.
    """

    by_phase: dict[int, Table] = field(default_factory=dict)
    """The phases count from 0."""

    @classmethod
    def from_hidden_field(cls, text: str, table: Table) -> Self:
        """Read them back. Whatever does not fit this table's phases is passed over."""
        by_phase = {}
        with suppress(ValueError, AttributeError, RecursionError):
            for number, values in json.loads(text).items():
                if int(number) in range(len(_phases(table))):
                    by_phase[int(number)] = {
                        name: value
                        for name, value in values.items()
                        if name in _EVERY_KEY and isinstance(value, str | int | float)
                    }
        return cls(by_phase)

    def as_hidden_field(self) -> str:
        return json.dumps(self.by_phase, default=str)

    def follow_kinds(self, table: Table, changed: Collection[str]) -> None:
        """In each phase whose kind is among the `changed` keys, swaps values out and back in."""
        for index, phase in enumerate(_phases(table)):
            if f"phases[{index + 1}].kind" not in changed:
                continue
            foreign = foreign_to(phase.get("kind"))
            aside = self.by_phase.setdefault(index, {})
            for name in _EVERY_KEY:
                if name in foreign and name in phase:
                    aside[name] = phase.pop(name)
                elif name not in foreign and name in aside:
                    phase.setdefault(name, aside.pop(name))

    def remove(self, key: str) -> None:
        """Follows the removal of an item such as `phases[2]`."""
        if found := re.fullmatch(r"phases\[(\d{1,9})\]", key):
            gone = int(found[1]) - 1
            self.by_phase = {
                index - 1 if index > gone else index: values
                for index, values in self.by_phase.items()
                if index != gone
            }


def _phases(table: Table) -> list[Table]:
    phases = table.get("phases")
    if isinstance(phases, list) and all(isinstance(each, dict) for each in phases):
        return phases
    return []
