"""Spot frequencies: finding them among an analyzer's points, and measuring them one at a time.

A spot frequency is a single frequency, such as 120 Hz, that a campaign asks for in place of a
sweep. `SweepsOnly` lets a plug-in that knows only sweeps measure spots too. An instrument is
reached only through the driver or the function that the caller passes in.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from drivers.errors import raise_first_problem
from drivers.protocols import Analyzer, Demand, Limited, Spectrum, SweepRequest

ROUNDING = 0.01
"""The share by which a meter may miss a spot frequency. That moves tan δ by up to as much."""

_FEWEST_SWEPT_POINTS = 5  # what a driver that knows only sweeps may count on

Progress = Callable[[float], None]


def points_at(frequency_hz: NDArray[np.float64], spot_hz: float) -> NDArray[np.intp]:
    """Find the indices of the points that count as measured at this spot."""
    return np.flatnonzero(np.abs(frequency_hz / spot_hz - 1) <= ROUNDING)


def wrong_frequencies(request: SweepRequest, used_hz: NDArray[np.float64]) -> Iterator[str]:
    """Name each frequency that an analyzer uses and that is none of the request's spots."""
    if not request.spots_hz:
        return
    for hz in dict.fromkeys(used_hz.tolist()):
        spot_hz = min(request.spots_hz, key=lambda spot: abs(hz / spot - 1))
        if abs(hz / spot_hz - 1) > ROUNDING:
            yield (
                f"it takes {hz:g} Hz in place of {spot_hz:g} Hz. "
                "Give `sweep.frequencies_hz` frequencies that it has"
            )


def require_spots(request: SweepRequest, spectrum: Spectrum) -> None:
    """Raise SetupError if the spectrum has a point at a frequency that was not asked for."""
    raise_first_problem(wrong_frequencies(request, spectrum.frequency_hz))


def spot_by_spot(
    measure: Callable[[SweepRequest, Progress], Spectrum], request: SweepRequest, progress: Progress
) -> Spectrum:
    """Call `measure` for each spot alone, and join the results. Repeats at a spot are averaged."""
    parts: list[Spectrum] = []

    def report(done: float) -> None:
        progress((len(parts) + done) / request.points)

    for spot_hz in request.spots_hz:
        single = request.at_spots([spot_hz])
        part = measure(single, report)
        require_spots(single, part)
        parts.append(part)
    measured = [part for part in parts if part.frequency_hz.size and part.impedance_ohm.size]
    return Spectrum(
        np.array([part.frequency_hz.mean() for part in measured], np.float64),
        np.array([part.impedance_ohm.mean() for part in measured], np.complex128),
        tuple(dict.fromkeys(flag for part in parts for flag in part.flags)),
        {key: value for part in parts for key, value in part.settings.items()},
    )


class SweepsOnly:
    """Gives spots to a driver that may read only `start_hz`, `stop_hz` and `points`.

    Each spot becomes a sweep that starts and stops at that frequency.
    """

    def __init__(self, driver: Analyzer) -> None:
        self._driver = driver

    def objections(self, demand: Demand) -> Iterator[str]:
        if isinstance(self._driver, Limited):
            for sweep in _sweeps_for(demand.sweep):
                yield from self._driver.objections(replace(demand, sweep=sweep))

    def sweep_time_s(self, request: SweepRequest) -> float:
        return sum(self._driver.sweep_time_s(sweep) for sweep in _sweeps_for(request))

    def sweep(self, request: SweepRequest, progress: Progress) -> Spectrum:
        return spot_by_spot(self._measure_one, request, progress)

    def _measure_one(self, single: SweepRequest, progress: Progress) -> Spectrum:
        [sweep] = _sweeps_for(single)
        return self._driver.sweep(sweep, progress)


def able_to_take(request: SweepRequest, driver: Analyzer) -> Analyzer | SweepsOnly:
    """Return the driver, wrapped in `SweepsOnly` if these are spots and it cannot take them."""
    if request.spots_hz and not getattr(driver, "takes_spots", False):
        return SweepsOnly(driver)
    return driver


def _sweeps_for(request: SweepRequest) -> list[SweepRequest]:
    """Make a sweep for each spot, which starts and stops at that frequency."""
    return [
        replace(request, start_hz=hz, stop_hz=hz, points=_FEWEST_SWEPT_POINTS, spots_hz=())
        for hz in request.spots_hz
    ]
