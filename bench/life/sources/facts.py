"""What each tested unit is, and the stress that it had: all that can set units apart."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from bench.analysis.forecasting.tracks import Floats
from bench.analysis.records.table_details import wander_of
from bench.errors import InputError, suggest
from bench.files.notation.headings import key
from bench.life.findings import describe_condition, listed, number
from bench.settings.unit_details import StressStep
from prognostics.life import StressProfile

NOT_STATED = "not stated"
USUAL_STRESSES = ("temperature_c", "voltage_v", "ripple_a", "humidity_pct")
"""The stresses that get a law without being asked."""
ORIGIN_LABELS = ("maker", "part_number", "rating", "lot")
"""The labels that say which part a unit is."""

_LABEL_ORDER = (*ORIGIN_LABELS, "group_name")
_WORDS = {
    "group_name": "group",
    "part_number": "part number",
    "temperature_c": "temperature",
    "voltage_v": "voltage",
    "ripple_a": "ripple current",
    "humidity_pct": "humidity",
    "frequency_hz": "frequency",
    "duty_pct": "duty cycle",
    "ripple_hz": "ripple frequency",
}
_SYNONYMS = {"supplier": "maker", "manufacturer": "maker", "vendor": "maker", "batch": "lot"}
_MOST_STEPS_NAMED = 4


@dataclass(frozen=True)
class UnitFacts:
    """One unit's labels, such as its maker and lot, and its steps of stress."""

    labels: Mapping[str, str] = field(default_factory=dict)
    history: StressProfile = field(default_factory=lambda: StressProfile.steady({}))
    """It holds only the stresses that are known, each in every step."""

    @property
    def stresses(self) -> list[str]:
        return list(self.history.steps[0])


def history_of(steps: Sequence[StressStep]) -> StressProfile:
    """The steps as a profile. A stress that is first given late is taken to have held before."""
    steps = [step for step in steps if step.until_h > 0] or steps[-1:]
    if len(steps) < 2:
        return StressProfile.steady(steps[0].levels if steps else {})
    levels: dict[str, float] = {}
    filled = []
    for step in reversed(steps):
        levels = levels | dict(step.levels)
        filled.append(levels)
    hours = np.diff([step.until_h for step in steps], prepend=0.0)
    whole = StressProfile(tuple(hours.tolist()), tuple(reversed(filled)))
    return whole.reduced(list(steps[-1].levels))


def words_for(column: str) -> str:
    """A label or a stress as a sentence names it: "temperature" for `temperature_c`."""
    return _WORDS.get(column, column)


def describe_use(use: Mapping[str, float] | StressProfile) -> str:
    """A condition in words: "55 °C", or "a mission of 14 h at 45 °C, 10 h at 65 °C"."""
    if not isinstance(use, StressProfile):
        return describe_condition(use)
    if len(use.steps) > _MOST_STEPS_NAMED:
        return f"a mission of {len(use.steps)} steps"
    steps = zip(use.hours, use.steps, strict=True)
    return "a mission of " + ", ".join(
        f"{number(h)} h at {describe_condition(at)}" for h, at in steps
    )


def stress_names(facts: Iterable[UnitFacts]) -> list[str]:
    """The stresses that are known for any of the units."""
    return list(dict.fromkeys(name for each in facts for name in each.stresses))


def last_levels(facts: Sequence[UnitFacts], stresses: Sequence[str]) -> dict[str, Floats]:
    """For each of these stresses, the level that every unit had in its last step."""
    return {name: np.array([each.history.steps[-1][name] for each in facts]) for name in stresses}


def set_points(facts: Iterable[UnitFacts], stress: str) -> dict[float, float]:
    """For each level of a stress that some unit had, the set point that it stands for.

    Levels within a logged oven's wander of each other count as one.
    """
    known = {each.history for each in facts if stress in each.stresses}
    near: list[list[float]] = []
    for level in sorted({step[stress] for history in known for step in history.steps}):
        if not near or level - near[-1][0] > wander_of(stress, level):
            near.append([])
        near[-1].append(level)
    return {level: own[len(own) // 2] for own in near for level in own}


def levels_of(facts: Iterable[UnitFacts], stress: str) -> list[float]:
    """The set points of a stress, in rising order."""
    return sorted(set(set_points(facts, stress).values()))


def columns_of(facts: Sequence[UnitFacts]) -> dict[str, list[str]]:
    """Every stress and label, with each unit's value as text. The weightier ones come first."""
    columns = {name: _stress_texts(facts, name) for name in stress_names(facts)}
    labels = dict.fromkeys(name for each in facts for name in each.labels)
    for name in (*(each for each in _LABEL_ORDER if each in labels), *labels):
        spellings: dict[str, str] = {}
        texts = (each.labels.get(name) or NOT_STATED for each in facts)
        columns.setdefault(name, [spellings.setdefault(text.casefold(), text) for text in texts])
    return columns


def column_named(name: str, facts: Sequence[UnitFacts], place: str) -> str:
    """The label or stress that a user means by this name. Raises InputError if there is none."""
    columns = list(columns_of(facts))
    wanted = {key(name), key(_SYNONYMS.get(key(name), name))}
    for column in sorted(columns, key=lambda column: column != name):
        if wanted & {key(column), key(words_for(column))}:
            return column
    raise InputError(f"{place}: the units have no {name!r}. {suggest(name, columns)}")


def units_where(facts: Sequence[UnitFacts], where: Mapping[str, str], place: str) -> list[int]:
    """The indices of the units that have all these values. Raises InputError if none has."""
    columns = columns_of(facts) if where else {}
    kept = list(range(len(facts)))
    for name, wanted in where.items():
        column = column_named(name, facts, place)
        texts = columns[column]
        spellings = {wanted.casefold()}
        with suppress(ValueError):
            spellings.add(describe_condition({column: float(wanted)}).casefold())
        left = list(dict.fromkeys(texts[index] for index in kept))
        kept = [index for index in kept if texts[index].casefold() in spellings]
        if not kept:
            raise InputError(
                f"{place}: no unit is left with {name} = {wanted}. It has: {listed(left)}"
            )
    return kept


def _stress_texts(facts: Sequence[UnitFacts], stress: str) -> list[str]:
    points = set_points(facts, stress)

    def describe(history: StressProfile) -> str:
        if stress not in history.steps[0]:
            return NOT_STATED
        own = history.reduced([stress])
        return ", then ".join(describe_condition({stress: points[s[stress]]}) for s in own.steps)

    texts = {history: describe(history) for history in {each.history for each in facts}}
    return [texts[each.history] for each in facts]
