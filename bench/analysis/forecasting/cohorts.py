"""Forecasts a campaign whose groups may differ in their part or their stress.

A cohort is the units of one part under the same phases. Each is fitted by itself.
"""

from collections.abc import Mapping, Sequence

from bench.analysis.forecasting.forecaster import Forecaster
from bench.analysis.forecasting.tracks import Lot, Track
from bench.settings.study import Study
from prognostics.anomalies import Anomaly, with_swaps


class Forecasters:
    """One `Forecaster` for each cohort of a campaign's lot."""

    def __init__(self, lot: Lot, history: Sequence[Lot], study: Study) -> None:
        """The `history` holds a lot for each cohort of the earlier campaigns."""
        self._cohorts: list[tuple[Lot, Forecaster]] = []
        for cohort in lot.cohorts(study):
            earlier = [each for each in history if cohort.learns_from(each)]
            self._cohorts.append((cohort, Forecaster.for_study(cohort, earlier, study)))

    def of(self, unit: str) -> Forecaster:
        """Give the forecaster of the cohort that this unit is in."""
        return next(forecaster for cohort, forecaster in self._cohorts if unit in cohort.tracks)

    @property
    def failures(self) -> dict[str, str]:
        """For each of a lab's own models that has left a unit without a forecast, the reason."""
        return {model: why for _, each in self._cohorts for model, why in each.failures.items()}

    def anomalies(self, tracks: Mapping[str, Track]) -> list[Anomaly]:
        """Say what the last reading of each track reveals. A swap may be between two cohorts."""
        found = []
        for cohort, forecaster in self._cohorts:
            own = {unit: track for unit, track in tracks.items() if unit in cohort.tracks}
            found += forecaster.anomalies(own)
        return with_swaps(found)
