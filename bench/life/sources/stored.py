"""Lives and stresses of stored campaigns."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from bench.analysis.forecasting.stress import ROOM_C
from bench.analysis.measuring.methods import unlike_methods
from bench.errors import InputError, suggest
from bench.life.fits.analysis import Analysis, Law, Question, analyse
from bench.life.sources.cohorts import cohorts_of, narrowed, settings_by_unit
from bench.life.sources.judged_campaigns import judged_campaign
from bench.life.sources.sample import Criterion, Sample, failure_note, from_units
from bench.life.sources.unit_lives import UnitLife
from bench.quantities.limits import Limit, describe_limits
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns.queries import all_campaigns, find_campaign
from bench.store.campaigns.stored import StoredCampaign

_WITH_USUAL_LAWS = ("temperature_c", "voltage_v", "ripple_a", "humidity_pct")
STRESSES = (*_WITH_USUAL_LAWS, "frequency_hz", "duty_pct", "ripple_hz")


def campaign_life(connection: Connection, campaign: StoredCampaign) -> Analysis:
    """A Weibull fit with bounds, or else a bound or an explanation. It takes any campaign."""
    return analyse(stored_sample(connection, [campaign]), Question())


def life_across(
    connection: Connection,
    campaigns: Sequence[StoredCampaign],
    use: Mapping[str, float] | None = None,
) -> Analysis:
    """One fit over the stresses that differ, carried to `use`. Bad input raises InputError."""
    laws = usual_laws(campaigns)
    sample = stored_sample(connection, campaigns, [law.column for law in laws])
    return analyse(sample, Question(laws=laws, use=use or {}))


def campaigns_matching(connection: Connection, patterns: Sequence[str]) -> list[StoredCampaign]:
    """Each once. A name may hold a `*`; with no name, the store's only campaign."""
    rows = all_campaigns(connection)
    found: dict[int, StoredCampaign] = {}
    for pattern in patterns:
        matching = [row for row in rows if row.name == pattern]
        matching = matching or [row for row in rows if fnmatchcase(row.name, pattern)]
        found |= {row.id: row for row in matching or [find_campaign(connection, pattern)]}
    if not patterns and len(rows) != 1:
        raise InputError(f"give a FILE, or --campaign. {suggest('', (row.name for row in rows))}")
    return list(found.values()) or rows


def comparable(campaign: StoredCampaign, others: Sequence[StoredCampaign]) -> list[StoredCampaign]:
    """Those of `others` that aged the same part to the same limits, under steady stress."""

    def kind(row: StoredCampaign) -> object:
        stress = steady_stress(row.settings)
        part, *other_parts = _parts([row])
        if other_parts or any(math.isnan(stress[name]) for name in _WITH_USUAL_LAWS):
            return None
        return row.simulated, part, _bounds(limits_of(row, Criterion()))

    wanted = kind(campaign)
    return [row for row in others if wanted and kind(row) == wanted]


def usual_laws(campaigns: Sequence[StoredCampaign]) -> tuple[Law, ...]:
    """Arrhenius where the temperature differs, and a power law where another stress does.

    A stress that some units did not have at all gets an exponential law.
    """
    stresses = [steady_stress(settings) for settings in _of_each_cohort(campaigns)]
    laws = []
    for name in _WITH_USUAL_LAWS:
        levels = {each[name] for each in stresses if not math.isnan(each[name])}
        if len(levels) < 2:
            continue
        if name == "temperature_c":
            laws.append(Law(name, "arrhenius"))
        else:
            laws.append(Law(name, "power" if min(levels) > 0 else "exponential"))
    return tuple(laws)


def phase_stresses(settings: Mapping[str, Any]) -> list[dict[str, float]]:
    """The level of each of the STRESSES in each phase but a rest. Dry air counts as 0 %RH."""
    room_c = settings.get("thermal", {}).get("room_c", ROOM_C)
    found = []
    for phase in settings.get("phases", ()):
        if phase["kind"] == "rest":
            continue
        levels = {name: phase.get(name) or 0.0 for name in STRESSES}
        if phase.get("temperature_c") is None:
            levels["temperature_c"] = room_c
        if phase.get("high_v") is None:
            levels |= {"frequency_hz": 0.0, "duty_pct": 0.0}
        else:
            levels["voltage_v"] = max(phase["high_v"], -phase["low_v"])
        if phase.get("ripple_a") is None:
            levels["ripple_hz"] = 0.0
        found.append(levels)
    return found


def steady_stress(settings: Mapping[str, Any]) -> dict[str, float]:
    """NaN for a stress that is unknown, or differs between phases."""
    phases = phase_stresses(settings)
    values = {name: {phase[name] for phase in phases} for name in STRESSES}
    return {name: seen.pop() if len(seen) == 1 else math.nan for name, seen in values.items()}


def stored_sample(
    connection: Connection,
    campaigns: Sequence[StoredCampaign],
    stresses: Sequence[str] = (),
    criterion: Criterion | None = None,
    only: Collection[str] | None = None,
) -> Sample:
    criterion = criterion or Criterion()
    if only is not None:
        campaigns = [narrowed(row, only) for row in campaigns]
    lives: dict[str, UnitLife] = {}
    columns: dict[str, list[float]] = {name: [] for name in stresses}
    for row in campaigns:
        own = judged_campaign(connection, row, limits_of(row, criterion)).lives()
        lives |= {f"{unit} of {row.name}": life for unit, life in own.items()}
        for name, values in columns.items():
            values += stresses_of(row, name, own)
    return from_units(
        ", ".join(row.name for row in campaigns),
        lives,
        {name: np.array(values) for name, values in columns.items()},
        _notes(campaigns, stresses, criterion),
        any(row.simulated for row in campaigns),
        criterion.interpolate,
    )


def stresses_of(campaign: StoredCampaign, name: str, units: Iterable[str]) -> list[float]:
    """The level of one stress that each of these units had."""
    own = settings_by_unit(campaign.settings)
    return [_stress_of(campaign.name, own[unit], name) for unit in units]


def _stress_of(campaign: str, settings: Mapping[str, Any], name: str) -> float:
    if name not in STRESSES:
        raise InputError(f"a campaign has no stress named {name!r}. {suggest(name, STRESSES)}")
    if math.isnan(value := steady_stress(settings)[name]):
        why = "it differs between phases" if phase_stresses(settings) else "no phase is known"
        raise InputError(f"{campaign}: has no single {name}, since {why}")
    return value


def limits_of(campaign: StoredCampaign, criterion: Criterion) -> list[Limit]:
    return criterion.limits(Study.from_stored(campaign.settings).life_limits())


def common_limits(
    campaigns: Sequence[StoredCampaign], criterion: Criterion
) -> tuple[list[Limit], list[str]]:
    """The tightest of each limit that any of the campaigns has, with a note if they differ."""
    each_own = [limits_of(row, criterion) for row in campaigns]
    alike: dict[str, list[Limit]] = {}
    for own in each_own:
        for limit in own:
            alike.setdefault(limit.key, []).append(limit)
    tightest = [min(own, key=lambda limit: (limit.high, -limit.low)) for own in alike.values()]
    if all(_bounds(own) == _bounds(tightest) for own in each_own):
        return tightest, []
    return tightest, ["The campaigns' limits differ, so the tightest holds for all."]


def _of_each_cohort(campaigns: Sequence[StoredCampaign]) -> list[Mapping[str, Any]]:
    """The settings, with the cohort's own part and phases."""
    return [cohort.settings for row in campaigns for cohort in cohorts_of(row.settings)]


def _parts(campaigns: Sequence[StoredCampaign]) -> list[object]:
    """The different parts that these campaigns hold."""
    parts: list[object] = []
    for settings in _of_each_cohort(campaigns):
        if settings.get("part") not in parts:
            parts.append(settings.get("part"))
    return parts


def _bounds(limits: Sequence[Limit]) -> frozenset[tuple[str, float]]:
    """Equal for limits that end the same lives, however they are worded or ordered."""
    return frozenset((limit.key, limit.bound) for limit in limits)


def _notes(
    campaigns: Sequence[StoredCampaign], stresses: Sequence[str], criterion: Criterion
) -> list[str]:
    each_own = (limits_of(row, criterion) for row in campaigns)
    distinct = {_bounds(own): own for own in each_own}.values()
    notes = [failure_note(own) for own in distinct]
    if len(distinct) > 1:
        listed = "; ".join(sorted(map(describe_limits, distinct)))
        notes = [f"The campaigns' limits differ, so their lives do not compare: {listed}."]
    return notes + mixing_notes(campaigns, stresses)


def mixing_notes(campaigns: Sequence[StoredCampaign], stresses: Sequence[str]) -> list[str]:
    """What differs between the campaigns, their groups or their phases, and is not fitted."""
    notes = []
    if any(len(_parts([row])) > 1 for row in campaigns):
        notes.append(
            "The groups hold different parts, which this counts as one lot. "
            "`--where group=NAME` fits one group by itself."
        )
    elif len(_parts(campaigns)) > 1:
        notes.append("The campaigns describe different parts.")
    if unlike := unlike_methods(campaigns):
        notes.append(unlike)
    phases = [phase for own in _of_each_cohort(campaigns) for phase in phase_stresses(own)]
    differing = [n for n in STRESSES if n not in stresses and len({p[n] for p in phases}) > 1]
    if differing:
        notes.append(f"Hours at different levels of {' and '.join(differing)} are counted alike.")
    return notes
