"""Reads a campaign's lot from the store, and the campaigns that it names as its history."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from bench.analysis.forecasting.tracks import Lot
from bench.analysis.measuring import methods
from bench.errors import InputError, suggest
from bench.quantities.limits import Limit
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.measured import measurements

# A long campaign is forecast from its last characterizations, and an even sample of the older ones.
_RECENT = 40
_OLDER = 120


def stored_lot(
    connection: Connection,
    campaign_id: int,
    study: Study,
    numbers: Iterable[int] | None = None,
    limits: Sequence[Limit] | None = None,
) -> Lot:
    """Read every characterization or those in `numbers`, towards its own limits or `limits`."""
    limits = limits or study.life_limits()
    quantities = [limit.quantity.name for limit in limits]
    readings = measurements.wear(connection, campaign_id, numbers, quantities)
    return Lot.of_study(readings, study, limits)


def sampled_numbers(connection: Connection, campaign_id: int, study: Study, last: int) -> set[int]:
    """Choose so few characterizations up to `last` that a forecast costs the same in any month."""
    older = max(last + 1 - _RECENT, 0)
    numbers = {*range(0, older, older // _OLDER + 1), *range(older, last + 1)}
    if len(numbers) <= last and any(phase.kind == "rest" for phase in study.phases):
        # What a rest gave back shows only between the readings on either side of it.
        numbers.update(measurements.around_rests(connection, campaign_id, last))
    return numbers


def stored_history(connection: Connection, study: Study) -> list[Lot]:
    """Read a lot for each cohort of the earlier campaigns.

    It leaves out any that this store lacks, as it may after the campaign was copied here.
    """
    rows = (queries.campaign_named(connection, name) for name in study.forecast.history)
    limits = study.life_limits()
    lots = []
    for row in filter(None, rows):
        earlier = Study.from_stored(row.settings)
        own_limits = [_for_earlier_units(limit, earlier) for limit in limits]
        lots += stored_lot(connection, row.id, earlier, limits=own_limits).cohorts(earlier)
    return lots


def _for_earlier_units(limit: Limit, earlier: Study) -> Limit:
    """This campaign's groups say nothing of an earlier one's units, which may have their names."""
    if not limit.by_group:
        return limit
    theirs = (each for each in earlier.life_limits() if each.key == limit.key)
    return next(theirs, replace(limit, by_group=()))


def check_history(connection: Connection, study: Study, *, simulated: bool, place: str) -> None:
    """Raises InputError, which begins with `place`, unless every named campaign can serve."""
    for problem in history_problems(connection, study, simulated=simulated):
        raise InputError(f"{place}: {problem}")


def history_problems(connection: Connection, study: Study, *, simulated: bool) -> list[str]:
    """Give the reason for each campaign in `forecast.history` that cannot serve as one."""
    names = study.forecast.history
    problems = (_unfit_as_history(connection, study, name, simulated) for name in names)
    return [problem for problem in problems if problem]


def _own_method(connection: Connection, study: Study) -> methods.Method:
    row = queries.campaign_named(connection, study.name)
    if row and row.state == "imported":
        return methods.stored_method(connection, row)
    return methods.planned_method(study)


def _unfit_as_history(
    connection: Connection, study: Study, name: str, simulated: bool
) -> str | None:
    if name == study.name:
        return f"{name!r} cannot be its own history"
    if (row := queries.campaign_named(connection, name)) is None:
        names = [each.name for each in queries.all_campaigns(connection) if each.name != study.name]
        return f"no stored campaign is named {name!r}. {suggest(name, names)}"
    if row.simulated and not simulated:
        return f"{name!r} holds simulated data, which must not guide a forecast of real parts"
    if study.spots or methods.is_by_spots(row.settings):
        theirs = methods.stored_method(connection, row)
        if unlike := methods.difference(theirs, _own_method(connection, study)):
            return (
                f"{name!r} follows {unlike[0]} and this campaign {unlike[1]}. "
                "They are not the same, so one cannot guide the other's forecast"
            )
    tracks = stored_lot(connection, row.id, Study.from_stored(row.settings)).tracks.values()
    curves = (track.readings(key) for track in tracks for key in track.wear)
    if not any(np.unique(curve.aging_h).size >= 3 for curve in curves):
        return f"{name!r} has no unit with readings at three ages"
    return None
