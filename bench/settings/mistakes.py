"""Finds all the mistakes in a campaign's settings at once, also those that hide behind others.

A check that spans keys runs only once those keys are valid, and the bench is asked only about a
valid campaign. So each faulty key is replaced by a stand-in, or else left out, and the settings are
judged again until they pass. This is done twice, with different stand-ins. A further mistake counts
only if it shows both times and concerns no key that was replaced, so that it is the user's own.

Start at `examine`. It does no I/O, beyond what the caller's `judge` does.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.settings.campaign import Campaign, campaign_from
from bench.settings.doubts import Doubt, how_to_answer
from bench.settings.keys import EVERY_KEY, general, location_of, parent_of

LABEL = Path("campaign")
"""Stands in messages where a file's path would."""

_KEYED = re.compile(r"([a-z_][\w.\[\] %°()-]*?): (.*)", re.DOTALL)
_MOST_ROUNDS = 12
_RESTS = ({"kind": "rest", "duration_h": 1e4}, {"kind": "rest", "duration_h": 2e4})
# Two different valid values for each key that cannot simply be left out.
_STAND_INS: dict[str, tuple[Any, Any]] = {
    "name": ("stand-in a", "stand-in b"),
    "units": (["stand-in a"], ["stand-in b"]),
    "part": (
        {"capacitance_f": 1e-3, "rated_voltage_v": 5},
        {"capacitance_f": 2e-3, "rated_voltage_v": 6},
    ),
    "part.capacitance_f": (1e-3, 2e-3),
    "part.rated_voltage_v": (5, 6),
    "phases": ([_RESTS[0]], [_RESTS[1]]),
    "phases[]": _RESTS,
    "phases.duration_h": (1e4, 2e4),
    "phases.voltage_v": (5, 6),
    "phases.high_v": (5, 6),
    "phases.temperature_c": (40, 50),
    "phases.ripple_a": (0.1, 0.2),
    "groups.voltage_v": (5, 6),
    "groups.high_v": (5, 6),
    "schedule": ({"every_h": 100}, {"every_h": 200}),
    "schedule.every_h": (100, 200),
    "acceptance.capacitance_change_pct": (20, 30),
    "acceptance.tan_delta": (0.2, 0.3),
    "acceptance.initial.tan_delta": (0.2, 0.3),
}
# What cannot be judged without a table or a list, by the names of both.
_RESTING_ON = {
    "units": ("positions", "groups", "controls", "serial_numbers"),
    "positions": ("units",),
    "phases": ("groups", "schedule", "capture"),
    "groups": ("phases",),
    "controls": ("groups",),
    "quantities": ("end_of_life", "acceptance"),
    "sweep": ("end_of_life", "acceptance", "fit"),
}


@dataclass(frozen=True)
class Problem:
    """One reason why settings are refused."""

    key: str
    """Such as `phases[1].high_v`; `bench` for the choice of bench; empty for the whole text."""
    message: str
    doubt: str = ""
    """If the value may be confirmed as meant, the message without the way to do so in a file."""

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message

    @classmethod
    def of_line(cls, line: str) -> "Problem":
        """Read one line of an error, which begins with its key if it has one."""
        match = _KEYED.fullmatch(line)
        if match and not match[1].startswith(("is ", "line ")):
            return cls(match[1], match[2])
        return cls("", line)

    @property
    def culprit(self) -> str:
        """The key at fault. A table's own check names it as the first word of its message."""
        first_word = re.match(r"`?(\w+)", self.message)
        named = f"{self.key}.{first_word[1]}" if first_word else ""
        return named if general(named) in EVERY_KEY else self.key


Judge = Callable[[Campaign], Iterable[Problem]]
"""Finds the problems of a campaign that is valid by itself, such as those with its bench."""


def problems_in(error: InputError, place: Path = LABEL) -> list[Problem]:
    """The problems that an error lists about the settings at this place."""
    lines = f"\n{error}".split(f"\n{place}: ")
    return [Problem.of_line(line.removeprefix("\n")) for line in lines if line]


def doubted(doubts: Iterable[Doubt]) -> list[Problem]:
    """These doubts as problems, which a form lets the user answer with a tick."""
    return [Problem(each.key, how_to_answer(each), each.sentence) for each in doubts]


def examine(table: Mapping[str, Any], judge: Judge) -> tuple[Campaign | None, list[Problem]]:
    """The campaign if the table is valid, and every problem. `judge` adds those of a valid one."""
    campaign, problems = _validated(table)
    if campaign:
        return campaign, list(judge(campaign))
    first = _Patched(table, choice=0).problems_behind(problems, judge)
    second = _Patched(table, choice=1).problems_behind(problems, judge)
    hidden = [each for each in first if each in second]
    return None, list(dict.fromkeys([*problems, *hidden]))


def _validated(table: Mapping[str, Any]) -> tuple[Campaign | None, list[Problem]]:
    try:
        return campaign_from(table, LABEL), []
    except InputError as error:
        return None, problems_in(error)


class _Patched:
    """A copy of faulty settings, in which one key after another is replaced."""

    def __init__(self, table: Mapping[str, Any], choice: int) -> None:
        self._table = deepcopy(dict(table))
        self._choice = choice
        self._stood_in: set[str] = set()
        self._left_out: set[str] = set()

    def problems_behind(self, problems: list[Problem], judge: Judge) -> list[Problem]:
        """The further problems that show once these are out of the way."""
        found: list[Problem] = []
        for _ in range(_MOST_ROUNDS):
            if not self._patch_all(problems):
                break
            campaign, problems = _validated(self._table)
            if campaign:
                return [*found, *filter(self._is_the_users_own, judge(campaign))]
            found += filter(self._is_the_users_own, problems)
        return found

    def _patch_all(self, problems: list[Problem]) -> bool:
        """Get each problem out of the way. Returns False if one cannot be."""
        patched: list[str] = []
        for culprit in dict.fromkeys(each.culprit for each in problems):
            if any(_is_within(culprit, key) for key in patched):
                continue
            while culprit and not self._patch(culprit):
                culprit = parent_of(culprit)
            if not culprit:
                return False
            patched.append(culprit)
        return True

    def _patch(self, key: str) -> bool:
        """Replace this key by a stand-in, or else leave it out.

        Returns False if it is the table or the list around this key that has to go.
        """
        *path, last = location_of(key)
        holder: Any = self._table
        try:
            for step in path:
                holder = holder[step]
            if general(key) in _STAND_INS and key not in self._stood_in:
                holder[last] = deepcopy(_STAND_INS[general(key)][self._choice])
                self._stood_in.add(key)
            elif isinstance(holder, dict):
                del holder[last]
                self._left_out.add(key)
            else:
                return False  # without an item, those after it would get other numbers
        except (KeyError, IndexError, TypeError):
            return False
        return True

    def _is_the_users_own(self, problem: Problem) -> bool:
        """Whether the problem is in what the user wrote, and does not come from a patch."""
        culprit = problem.culprit
        table = culprit.partition(".")[0]
        for key in self._stood_in | self._left_out:
            if _is_within(culprit, key):
                return False
            if "." not in key and general(table).strip("[]") in _resting_on(key):
                return False
            name = key.rpartition(".")[2]
            if _is_within(key, table) and re.search(rf"\b{re.escape(name)}\b", problem.message):
                return False
        # A table that has lost a key may now lack something, and so may its other keys.
        return not any(
            _is_within(key, culprit) or (problem.key != culprit and _is_within(key, problem.key))
            for key in self._left_out
        )


def _resting_on(key: str) -> tuple[str, ...]:
    return _RESTING_ON.get(key.partition("[")[0], ())


def _is_within(key: str, outer: str) -> bool:
    return key == outer or key.startswith((f"{outer}.", f"{outer}["))
