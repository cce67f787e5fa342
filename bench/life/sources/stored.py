"""Reads the lives and the stresses of stored campaigns."""

import math
from collections.abc import Collection, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

from bench.analysis.measuring.methods import unlike_methods
from bench.errors import InputError, suggest
from bench.life.findings import listed
from bench.life.fits.analysis import Analysis, Law, Question, analyse
from bench.life.sources.campaign_facts import STRESSES, facts_of, facts_so_far, phase_stresses
from bench.life.sources.cohorts import cohorts_of, narrowed
from bench.life.sources.facts import (
    ORIGIN_LABELS,
    USUAL_STRESSES,
    UnitFacts,
    last_levels,
    levels_of,
    stress_names,
    words_for,
)
from bench.life.sources.judged_campaigns import judged_campaign
from bench.life.sources.sample import Criterion, Sample, failure_note, from_units
from bench.life.sources.unit_lives import UnitLife
from bench.life.sources.usual_laws import laws_for_differences
from bench.quantities.limits import Limit, describe_limits
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns.queries import all_campaigns, find_campaign
from bench.store.campaigns.stored import StoredCampaign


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
    """The campaigns that these names match, each once. With no name, the store's only campaign.

    A name may hold a `*`, which passes over archived campaigns unless it matches no other. They
    come in the store's order, so that the order of the names cannot move a seeded result.
    """
    rows = all_campaigns(connection)
    found: set[int] = set()
    for pattern in patterns:
        matching = _matching(rows, pattern) or [find_campaign(connection, pattern)]
        current = [row for row in matching if row.archived_at is None]
        found |= {row.id for row in current or matching}
    if not patterns and len(rows) != 1:
        raise InputError(f"give a FILE, or --campaign. {suggest('', (row.name for row in rows))}")
    return [row for row in rows if row.id in found] or rows


def archived_notes(connection: Connection, patterns: Sequence[str]) -> list[str]:
    """Names the archived campaigns that `campaigns_matching` passes over."""
    rows = all_campaigns(connection)
    taken = {row.id for row in campaigns_matching(connection, patterns)}
    passed = [row.name for each in patterns for row in _matching(rows, each) if row.id not in taken]
    if not passed:
        return []
    names = listed(list(dict.fromkeys(passed)))
    return [f"Left out as archived: {names}. Give a campaign's whole name to take it in."]


def _matching(rows: Sequence[StoredCampaign], pattern: str) -> list[StoredCampaign]:
    named = [row for row in rows if row.name == pattern]
    return named or [row for row in rows if fnmatchcase(row.name, pattern)]


def comparable(campaign: StoredCampaign, others: Sequence[StoredCampaign]) -> list[StoredCampaign]:
    """Those of `others` that aged the same part to the same limits, under steady stress.

    A campaign that names no part is like no other, and other archived ones are passed over.
    """

    def kind(row: StoredCampaign) -> object:
        stress = steady_stress(row.settings)
        part, *other_parts = _parts([row])
        if not part or other_parts or any(math.isnan(stress[name]) for name in USUAL_STRESSES):
            return None
        return row.simulated, part, _bounds(limits_of(row, Criterion()))

    wanted = kind(campaign)
    current = (row for row in others if row.archived_at is None or row.id == campaign.id)
    return [row for row in current if wanted and kind(row) == wanted]


def usual_laws(campaigns: Sequence[StoredCampaign], *, over_phases: bool = True) -> tuple[Law, ...]:
    """A law for each stress that differs between the campaigns, their groups or their phases.

    Without `over_phases`, units that all had the same steps of stress get none.
    """
    facts = facts_so_far(campaigns)
    laws = laws_for_differences(facts)
    histories = {each.history.reduced([law.column for law in laws]) for each in facts}
    return laws if over_phases or len(histories) > 1 else ()


def steady_stress(settings: Mapping[str, Any]) -> dict[str, float]:
    """The level of each stress, with NaN for one that is unknown or differs between phases."""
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
    """The lives of these campaigns' units, or of `only` some. Each must have the `stresses`."""
    criterion = criterion or Criterion()
    if only is not None:
        campaigns = [narrowed(row, only) for row in campaigns]
    lives: dict[str, UnitLife] = {}
    facts: list[UnitFacts] = []
    for row in campaigns:
        own = judged_campaign(connection, row, limits_of(row, criterion)).lives()
        lives |= {f"{unit} of {row.name}": life for unit, life in own.items()}
        facts += facts_of(row, {unit: life.seen_h for unit, life in own.items()}, stresses)
    return from_units(
        ", ".join(row.name for row in campaigns),
        lives,
        last_levels(facts, stresses),
        _notes(campaigns, criterion),
        any(row.simulated for row in campaigns),
        criterion.interpolate,
        facts,
    )


def limits_of(campaign: StoredCampaign, criterion: Criterion) -> list[Limit]:
    """The campaign's ends of life, with those replaced that the criterion gives."""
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


def _notes(campaigns: Sequence[StoredCampaign], criterion: Criterion) -> list[str]:
    each_own = (limits_of(row, criterion) for row in campaigns)
    distinct = {_bounds(own): own for own in each_own}.values()
    notes = [failure_note(own) for own in distinct]
    if len(distinct) > 1:
        limits = "; ".join(sorted(map(describe_limits, distinct)))
        notes = [f"The campaigns' limits differ, so their lives do not compare: {limits}."]
    return notes + campaign_notes(campaigns)


def campaign_notes(campaigns: Sequence[StoredCampaign]) -> list[str]:
    """What may set the campaigns apart, and shows in no unit's labels or stresses."""
    notes = []
    if unlike := unlike_methods(campaigns):
        notes.append(unlike)
    unnamed = [row.name for row in campaigns if not _names_its_part(row)]
    if unnamed and len(campaigns) > 1:
        notes.append(
            f"No part is named in {listed(unnamed)}, so nothing shows that the campaigns tested "
            "the same one."
        )
    if len({row.simulated for row in campaigns}) > 1:
        notes.append("Simulated campaigns are mixed with real ones.")
    return notes


def _names_its_part(campaign: StoredCampaign) -> bool:
    return all(set(each.labels) & set(ORIGIN_LABELS) for each in facts_so_far([campaign]))


def mixing_notes(campaigns: Sequence[StoredCampaign], stresses: Sequence[str]) -> list[str]:
    """For a comparison of campaigns: what else differs between them, beside these stresses."""
    notes = []
    if len(_parts(campaigns)) > 1:
        notes.append("The campaigns describe different parts.")
    if unlike := unlike_methods(campaigns):
        notes.append(unlike)
    facts = facts_so_far(campaigns)
    others = [name for name in stress_names(facts) if name not in stresses]
    if differing := [words_for(name) for name in others if len(levels_of(facts, name)) > 1]:
        notes.append(f"Hours at different levels of {listed(differing)} are counted alike.")
    return notes
