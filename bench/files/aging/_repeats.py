"""Tells readings that were taken twice from those of different capacitors under one name."""

from collections.abc import Sequence

import numpy as np

from bench.files._numbers import Floats
from bench.files.headers import words
from bench.files.table import Table, as_text

_COUNTS_REPEATS = {"repeat", "rep", "replicate", "trial", "attempt", "reading", "measurement"}


def check_one_unit(table: Table, hours: Floats) -> None:
    """Several units under an unknown header would otherwise pass as one."""
    later = hours[hours > np.nanmin(hours, initial=np.inf)]
    is_counted = any(_COUNTS_REPEATS.intersection(words(name)) for name in table.names)
    if later.size >= 1.5 * np.unique(later).size > 0 and not is_counted:
        raise table.error(
            None,
            f"the ages repeat, but none of {table.listed()} is known to name the capacitors. "
            "Name that column with --unit-column.",
        )


def check_groups(table: Table, unit: int, hours: Floats, others: Sequence[int]) -> None:
    """Two lots may each have a C1, and one C1 may be read at two frequencies."""
    names, ages = table.cells(unit), np.nan_to_num(hours, nan=-1).tolist()
    moments = len(set(zip(names, ages, strict=True)))
    if len(table) < moments + 2:
        return
    for at in (at for at in others if not _COUNTS_REPEATS.intersection(words(table.names[at]))):
        groups = [as_text(cell) for cell in table.cells(at)]
        rows = set(zip(names, groups, ages, strict=True))
        ages_apart = {(name, group) for name, group, _ in rows}
        # A column of dates or remarks tells rows apart too, but its values do not recur.
        if len(rows) >= max(1.2 * moments, moments + 2, 2 * len(ages_apart)):
            column, own = table.names[at], table.names[unit]
            raise table.error(
                None,
                f"a unit is read at the same ages under several values of {column!r}. Keep them "
                f'apart with --unit-column "{column}+{own}", or take them as repeats with '
                f'--unit-column "{own}".',
            )
