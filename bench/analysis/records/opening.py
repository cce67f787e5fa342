"""Finds a unit's baseline for a runner or a page, without reading the whole campaign.

The rule is that of `quantities/baselines.py`. This only reads from the store as little as the rule
needs, so that a new reading costs the same in the last month of a campaign as in the first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from bench.analysis.records.judging import as_read
from bench.quantities.baselines import Baseline, baseline_of, with_changes
from bench.quantities.catalog import BUILT_IN, CAPACITANCE
from bench.quantities.readings import Reading
from bench.store import Connection
from bench.store.campaigns.records import Decision
from bench.store.measured import measurements


@dataclass(frozen=True)
class Opening:
    """As many of a unit's readings as settle its baselines. That is mostly the first few."""

    readings: Sequence[Reading]
    chosen: int | None
    """The characterization that an operator has made its baseline."""

    @classmethod
    def load(
        cls, connection: Connection, campaign_id: int, unit: str, quantities: Sequence[str]
    ) -> Self:
        """Read a unit's first few readings, or all if those do not settle these quantities."""
        chosen = chosen_baselines(connection, campaign_id).get(unit)
        first = measurements.opening_readings(connection, campaign_id, unit, chosen)
        opening = cls([as_read(each) for each in first], chosen)
        if all(map(opening._settles, quantities)):
            return opening
        every = measurements.readings_of(connection, campaign_id, unit)
        return cls([as_read(each) for each in every], chosen)

    def baseline(self, quantity: str = CAPACITANCE.name) -> Baseline | None:
        return baseline_of(self.readings, quantity, self.chosen)

    def with_changes(self, newest: Reading) -> Reading:
        """Give a reading that comes after all the stored ones its changes from the baselines."""
        return with_changes([*self.readings, newest], self.chosen)[-1]

    def _settles(self, quantity: str) -> bool:
        """Say whether no later reading could be the baseline instead."""
        if quantity in BUILT_IN and BUILT_IN[quantity].is_circumstance:
            return True
        baseline = self.baseline(quantity)
        return baseline is not None and (baseline.is_chosen or baseline.reading.quality == "good")


def chosen_baselines(connection: Connection, campaign_id: int) -> dict[str, int]:
    """Fetch the characterization that an operator has made the baseline, for each such unit."""
    decisions = Decision.all_of(connection, campaign_id)
    return {each.unit: each.characterization or 0 for each in decisions if each.kind == "baseline"}
