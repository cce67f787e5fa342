"""What could be asked of a study's data. It reads them, and fits nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.life.sources.facts import columns_of, levels_of, stress_names
from bench.quantities.limits import Limit
from bench.store import Connection
from bench.studies.answering import MOST_GROUPS
from bench.studies.gathering import gather
from bench.studies.settings import StudySettings


@dataclass(frozen=True)
class Survey:
    """What a study's data hold, from which a form offers its choices."""

    units: int
    columns: Mapping[str, Sequence[str]]
    """Each label that could be compared, with its values. The likelier choices come first."""
    stresses: Mapping[str, Sequence[float]]
    """Each stress that some unit had, with its levels. With one level, a law must be assumed."""
    limits: Sequence[Limit]
    """The limits that have readings."""


def survey(
    settings: StudySettings, connection: Connection | None, files: Mapping[str, Path]
) -> Survey:
    curves = gather(settings, connection, files).curves
    levels = {name: levels_of(curves.facts, name) for name in stress_names(curves.facts)}
    values = {name: list(dict.fromkeys(texts)) for name, texts in columns_of(curves.facts).items()}
    most = min(MOST_GROUPS, len(curves.units) - 1)
    return Survey(
        units=len(curves.units),
        columns={n: own for n, own in values.items() if n not in levels and 1 < len(own) <= most},
        stresses={name: own for name, own in levels.items() if any(own)},
        limits=[
            limit
            for limit in curves.limits
            if any(unit.towards(limit)[0].size for unit in curves.units)
        ],
    )
