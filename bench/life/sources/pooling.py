"""What one fit counts as a single lot although it differs, and whether that shows in the lives."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from bench.life.findings import describe_condition, listed, p_words
from bench.life.sources.facts import (
    ORIGIN_LABELS,
    UnitFacts,
    columns_of,
    levels_of,
    set_points,
    stress_names,
    words_for,
)

SIGNIFICANT = 0.05
MOST_GROUPS_APART = 12

Test = Callable[[Sequence[Hashable], Sequence[Hashable]], float | None]
"""From each unit's group and stratum, the p-value that the groups are alike, if it can be told."""


@dataclass(frozen=True)
class Pooled:
    """A label or a stress that has several values among the units of one fit."""

    column: str
    values: tuple[str, ...]
    p_value: float | None
    """The p-value of their lives being alike, or None where the data cannot tell."""
    is_confounded: bool = False
    """Each value was tested at stresses of its own, so that its effect passes for the laws'."""

    @property
    def differs(self) -> bool:
        return self.p_value is not None and self.p_value < SIGNIFICANT

    @property
    def may_mislead(self) -> bool:
        return self.differs or self.is_confounded

    def as_data(self) -> dict[str, Any]:
        return {
            "column": self.column,
            "values": list(self.values),
            "p_value": self.p_value,
            "differs": None if self.p_value is None else self.differs,
        }

    def describe(self) -> str:
        noun = words_for(self.column)
        pooled = f"Units of different {noun} ({listed(self.values)}) are pooled"
        if self.is_confounded:
            return (
                f"{pooled}, and each was tested at another stress. Any difference between them "
                "passes for an effect of the stress."
            )
        if self.p_value is None:
            return f"{pooled}, and these data are too few to tell whether they differ."
        if self.differs:
            return (
                f"{pooled}, but they differ ({p_words(self.p_value)}), so the pooled figures "
                "describe none of them."
            )
        return f"{pooled}. They do not differ measurably ({p_words(self.p_value)})."


def pooled_among(facts: Sequence[UnitFacts], fitted: Collection[str], test: Test) -> list[Pooled]:
    """All that differs between these units, beside the stresses that are `fitted`.

    Each column is tested among units that agree in the fitted stresses and the columns before it.
    So lots that differ only because their makers do are not blamed.
    """
    columns = columns_of(facts)
    stresses = _joined([columns.pop(name) for name in fitted if name in columns], len(facts))
    weighty = (*ORIGIN_LABELS, *stress_names(facts))
    earlier: list[list[str]] = []
    found = []
    for name, texts in columns.items():
        values = tuple(dict.fromkeys(texts))
        known = _joined(earlier, len(facts))
        names_each_unit = len(values) == len(texts) and name not in (*weighty, "group_name")
        if names_each_unit or name == "serial_number" or _follows_from(texts, known):
            continue
        strata = list(zip(stresses, known, strict=True))
        if not _follows_from(texts, strata):
            found.append(Pooled(name, values, test(texts, strata)))
            earlier.append(texts)
        elif name in weighty:
            found.append(Pooled(name, values, None, is_confounded=True))
    return found


def groups_apart(facts: Sequence[UnitFacts], pooled: Sequence[Pooled]) -> dict[str, list[int]]:
    """The indices of the units in each of the groups that were found to differ, by its name."""
    differing = [each.column for each in pooled if each.differs]
    if not differing:
        return {}
    columns = columns_of(facts)
    groups: dict[str, list[int]] = {}
    for index in range(len(facts)):
        name = ", ".join(group_name(column, columns[column][index]) for column in differing)
        groups.setdefault(name, []).append(index)
    return groups if len(groups) <= MOST_GROUPS_APART else {}


def group_name(column: str, value: str) -> str:
    """A value as a sentence can use it: "Alpha" as it is, but "lot 7" for a bare number."""
    return f"{words_for(column)} {value}" if value.replace(".", "").isdigit() else value


def counted_alike(facts: Sequence[UnitFacts], fitted: Collection[str]) -> Iterator[str]:
    """Says which levels of the stresses without a law count alike, beside those `Pooled`."""
    for stress in stress_names(facts):
        if stress not in fitted:
            yield from merged_levels(stress, set_points(facts, stress).items())
    yield from _unfitted_steps(facts, fitted)


def merged_levels(stress: str, given_and_taken: Iterable[tuple[float, float]]) -> Iterator[str]:
    """Says which values of a stress were taken as one level. It is silent if none were."""
    by_level: dict[float, set[float]] = {}
    for given, taken in given_and_taken:
        by_level.setdefault(taken, set()).add(given)
    spans = [
        f"{min(own):g} to {max(own):g} as {describe_condition({stress: level})}"
        for level, own in sorted(by_level.items())
        if len(own) > 1
    ]
    if spans:
        yield (
            f"Values of {words_for(stress)} that lie close together count as one level: "
            f"{listed(spans)}."
        )


def _unfitted_steps(facts: Sequence[UnitFacts], fitted: Collection[str]) -> Iterator[str]:
    """Says which stresses changed during a unit's test, and have no law."""
    stepped = list({each.history: each for each in facts if not each.history.is_steady}.values())
    changing = [
        words_for(name)
        for name in stress_names(stepped)
        if name not in fitted and any(len(levels_of([each], name)) > 1 for each in stepped)
    ]
    if changing:
        yield f"Hours at different levels of {listed(changing)} are counted alike."


def _joined(columns: Sequence[Sequence[str]], units: int) -> list[tuple[str, ...]]:
    return [tuple(column[unit] for column in columns) for unit in range(units)]


def _follows_from(texts: Sequence[str], strata: Sequence[Hashable]) -> bool:
    return len(set(zip(texts, strata, strict=True))) == len(set(strata))
