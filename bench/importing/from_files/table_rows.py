"""Merges a table's rows with the readings that a unit has already, value by value, in memory.

A row may add a quantity to a reading, repeat it, or correct it. A table may also have several rows
of one unit at one age, which are called *repeats*.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, count, groupby
from pathlib import Path

from bench.errors import InputError
from bench.importing.editing import Edit, Replaced, is_empty, put, put_defect
from bench.importing.timeline import UnitReadings
from bench.quantities.catalog import CAPACITANCE, Catalog
from bench.quantities.readings import Reading
from bench.store.campaigns.corrections import DEFECT

_MOST_TRIED = 20  # of a unit's repeats at one age, in seeking the one that a row adds to


@dataclass
class RowMerger:
    """Adds one table's rows to units' readings. A value that differs needs `overwrite`."""

    path: Path
    catalog: Catalog
    overwrite: bool
    changed: int = 0
    """How many readings are new, or have gained or changed a value."""
    replaced: list[tuple[Reading, list[Replaced]]] = field(default_factory=list)

    def merge(self, known: UnitReadings, rows: Sequence[Reading]) -> None:
        """Merge one unit's rows, which are in order of age, into its `known` readings."""
        repeats: dict[float, list[int]] = {}
        for hours, repeat in sorted(known):
            repeats.setdefault(hours, []).append(repeat)
        for hours, same_age in groupby(rows, lambda row: row.aging_h):
            taken = repeats.get(hours, [])
            held = [known.pop((hours, repeat)) for repeat in taken]
            merged = self._merge_age(held, list(same_age))
            # A repeat keeps its slot when an earlier one goes, since a decision may be about it.
            places = chain(taken, count(max(taken, default=-1) + 1))
            for repeat, reading in zip(places, merged, strict=False):
                if not is_empty(reading):
                    known[hours, repeat] = reading

    def _merge_age(self, held: list[Reading], rows: list[Reading]) -> list[Reading]:
        """Merge the rows of one age with the repeats that are held there.

        A row goes with the repeat that it equals, else with one that it adds to, else with the
        next.
        """
        if not held:
            self.changed += len(rows)
            return rows
        free, unmatched = _without_twins(held, rows)
        differing = []
        for row in unmatched:
            at = next((at for at in free[:_MOST_TRIED] if self._only_adds(row, held[at])), None)
            if at is None:
                differing.append(row)
            else:
                free.remove(at)
                held[at] = self._apply(held[at], self._edit(held[at], row))
        for at, row in zip(free, differing, strict=False):
            held[at] = self._apply(held[at], self._edit(held[at], row))
        if differing:  # the table has fewer repeats than before, and corrects them all
            for at in free[len(differing) :]:
                held[at] = self._apply(held[at], _without(held[at], differing[0]))
        further = differing[len(free) :]
        self.changed += len(further)
        return [*held, *further]

    def _only_adds(self, row: Reading, reading: Reading) -> bool:
        _, replaced = self._edit(reading, row)
        return not replaced

    def _edit(self, reading: Reading, row: Reading) -> Edit:
        try:
            reading, replaced = put(reading, row.values, correcting=self.overwrite)
            if "defect" in row.detail or self._retracts_defect(reading, row):
                reading, lost = put_defect(reading, row.detail.get("defect"), row.defect_origin)
                replaced += lost
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        return reading, replaced

    def _retracts_defect(self, reading: Reading, row: Reading) -> bool:
        """Say whether a row gives a capacitance to a part that a table once called dead."""
        quantities = (self.catalog[name] for name in row.values)
        has_capacitance = any(
            CAPACITANCE.name in (each.name, each.stands_in_for) for each in quantities
        )
        return self.overwrite and has_capacitance and reading.defect_origin.how == "file"

    def _apply(self, reading: Reading, edit: Edit) -> Reading:
        """Accept an edit and count it, or raise InputError if it replaces what it may not."""
        edited, replaced = edit
        if replaced and not self.overwrite:
            raise InputError(
                f"{self.path}: {reading.unit} already has another reading at "
                f"{reading.aging_h:g} h ({', '.join(self._describe(replaced))}). "
                "If this one corrects it, use --replace."
            )
        if replaced:
            self.replaced.append((reading, replaced))
        if edited is not reading:
            self.changed += 1
        return edited

    def _describe(self, replaced: Sequence[Replaced]) -> Iterator[str]:
        for subject, old, _ in replaced:
            if isinstance(old, str):
                yield old
            else:
                quantity = self.catalog[subject]
                yield f"{quantity.label} {old.describe(quantity)}"


def _without_twins(
    held: Sequence[Reading], rows: Sequence[Reading]
) -> tuple[list[int], list[Reading]]:
    """Give the places of the readings that no row equals, and the rows that equal no reading."""
    waiting: dict[frozenset[str], list[int]] = {}
    for at, reading in enumerate(held):
        waiting.setdefault(_fingerprint(reading), []).append(at)
    unmatched = []
    for row in rows:
        if twins := waiting.get(_fingerprint(row)):
            twins.pop()
        else:
            unmatched.append(row)
    return sorted(at for left in waiting.values() for at in left), unmatched


def _fingerprint(reading: Reading) -> frozenset[str]:
    """Give a key that is equal for the same values in µF and in F, or in two file formats."""
    values = reading.own_values.items()
    parts = [f"{name} {value.form} {value.given or 0:.9g}" for name, value in values]
    return frozenset([*parts, f"{DEFECT} {reading.detail.get('defect')}"])


def _without(reading: Reading, row: Reading) -> Edit:
    """Take from a reading the quantities that this row has."""
    return put(reading, dict.fromkeys(row.values), correcting=True)
