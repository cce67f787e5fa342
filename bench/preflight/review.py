"""The checks that need no instrument, for every way of starting or amending a campaign.

It reads the store, and calls each `judge` of this package. It writes nothing.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from bench.analysis.forecasting.lots import history_problems
from bench.campaign.progress import load_progress
from bench.preflight import acceptance, blind, endurance, estimate, pairing, part, power, ripple
from bench.preflight.findings import Finding, Status, any_failed, failures
from bench.settings import doubts
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign


def review(
    campaign: Campaign, bench: Bench, connection: Connection | None, store_path: Path | None
) -> list[Finding]:
    """Return all that can be said of a campaign on a bench without asking an instrument.

    If the store has a campaign of its name, it is taken as that one's amendment. Phases that are
    over are then passed by, and a failure that is stored already, and gets no worse, is a warning.

    `connection` is None for a store that is yet to be made, and `store_path` for a server.
    """
    stored = _stored_as(campaign, connection)
    findings = list(_judge(campaign, bench, stored, connection, store_path))
    if stored is None or stored.bench != bench.name or not any_failed(findings):
        return findings
    unamended = Campaign.model_validate(stored.settings)
    known = failures(_judge(unamended, bench, stored, connection, store_path))
    return [_waived(each) if _is_among(each, known) else each for each in findings]


def review_resumption(campaign: Campaign, bench: Bench, stored: StoredCampaign) -> list[Finding]:
    """Review a stored campaign that goes on unchanged, which no newer check may hold up.

    It fails only if the bench file has lost a position or an instrument that is still needed. Past
    a limit that was lowered, it is warned, and the bench trips when it gets there.
    """
    phases_over = load_progress(stored.progress).phase
    return [_waived(each) for each in pairing.judge(campaign, bench, phases_over)]


def _stored_as(campaign: Campaign, connection: Connection | None) -> StoredCampaign | None:
    """Return the stored campaign of this name, unless it is imported and so has no plan."""
    if connection is None:
        return None
    stored = queries.campaign_named(connection, campaign.name)
    return stored if stored and stored.bench else None


def _judge(
    campaign: Campaign,
    bench: Bench,
    stored: StoredCampaign | None,
    connection: Connection | None,
    store_path: Path | None,
) -> Iterator[Finding]:
    progress = load_progress(stored.progress if stored else None)
    yield from pairing.judge(campaign, bench, progress.phase)
    yield from pairing.judge_simulation(campaign, bench)
    yield from part.judge(campaign, bench, progress.phase)
    yield from ripple.judge(campaign, bench, progress.phase)
    if bench.sources:
        yield from power.judge(campaign, bench, progress.phase)
    yield from endurance.judge(campaign, bench)
    yield from blind.judge(campaign, bench)
    expected = estimate.estimate(campaign, bench, datetime.now(UTC))
    yield from acceptance.judge(campaign, bench, expected.finish)
    yield from _doubts(campaign, stored)
    yield from _history(campaign, bench, connection)
    planned_h = campaign.planned_aging_h + campaign.planned_rest_h
    share_left = max(1 - (progress.aging_h + progress.rest_h) / planned_h, 0.0)
    yield from estimate.judge(expected, store_path, share_left)


def _doubts(campaign: Campaign, stored: StoredCampaign | None) -> Iterator[Finding]:
    """Question absurd values. A newly typed one fails, and a stored one is only warned of."""
    typed = doubts.newly_typed(campaign, stored.settings if stored else None, campaign.units)
    for doubt in doubts.unconfirmed(campaign, campaign.units):
        status: Status = "failed" if doubt in typed else "warning"
        yield Finding("doubt", "settings", status, doubts.how_to_answer(doubt), doubt.key)


def _history(campaign: Campaign, bench: Bench, connection: Connection | None) -> Iterator[Finding]:
    """Yield a failure for each campaign that is to guide the forecasts, and cannot."""
    if connection is None:
        problems = [
            f"the store is new, so it has no campaign {name!r}. Name the store with --db"
            for name in campaign.forecast.history
        ]
    else:
        problems = history_problems(connection, campaign, simulated=bench.any_simulated)
    for problem in problems:
        yield Finding("campaign", "store", "failed", problem, "forecast.history")


def _is_among(finding: Finding, known: list[Finding]) -> bool:
    """Say whether a known failure is this one, or is of its kind and place and no better."""
    for failure in known:
        if failure.check != finding.check:
            continue
        if failure.message == finding.message:  # its phase may have got another number
            return True
        if failure.place == finding.place and 0 < finding.extent <= failure.extent:
            return True
    return False


def _waived(finding: Finding) -> Finding:
    """Turn a failure into a warning, unless no runner could work with it."""
    if finding.status != "failed" or finding.check == pairing.EQUIPMENT:
        return finding
    message = f"{finding.message.rstrip('. ')}. Only a new campaign is refused for this"
    if finding.check in pairing.CHECKS:
        message = f"{finding.message}. The campaign goes on, and trips when it gets there"
    return replace(finding, status="warning", message=message)
