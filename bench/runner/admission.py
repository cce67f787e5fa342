"""Puts the pre-flight before a runner's start: it refuses on a failure, and logs the warnings.

It reads the store, and for a new campaign questions the instruments. It changes no output.
"""

import os
from contextlib import closing
from pathlib import Path

from bench.campaign.journal import Journal
from bench.errors import InputError
from bench.preflight.findings import Finding, refusal
from bench.preflight.review import review, review_resumption
from bench.preflight.survey import survey, trial_rig
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.store.campaigns.stored import StoredCampaign
from bench.store.db.database import Database, locate_database
from drivers.clock import Clock


def refuse_before_making_store(
    path: Path, campaign: Campaign, bench: Bench, db: str | os.PathLike[str] | None
) -> None:
    """Review a campaign whose store does not exist yet, so that a refusal leaves no empty one."""
    with locate_database(db) as store:
        store_path = store.path
    if store_path and not os.path.lexists(store_path):
        _refuse_on_failure(path, review(campaign, bench, None, store_path))


def admit_new(
    path: Path, campaign: Campaign, bench: Bench, database: Database, clock: Clock
) -> list[Finding]:
    """Review a new campaign and survey its bench. Returns the findings, or raises InputError.

    The caller holds the bench's lock.
    """
    findings = _reviewed(path, campaign, bench, database)
    with closing(trial_rig(campaign, bench, clock)) as rig:
        surveyed = list(survey(rig, campaign, bench))
    _refuse_on_failure(bench.path, surveyed)
    return [*findings, *surveyed]


def admit_stored(
    path: Path,
    campaign: Campaign,
    bench: Bench,
    database: Database,
    stored: StoredCampaign,
    changes: list[str],
) -> list[Finding]:
    """Review a campaign that is to go on. Returns the findings, or raises InputError.

    No instrument is asked, since the bench may be under stress.
    """
    if changes:
        return _reviewed(path, campaign, bench, database)
    findings = review_resumption(campaign, bench, stored)
    _refuse_on_failure(path, findings)
    return findings


def log_warnings(journal: Journal, findings: list[Finding]) -> None:
    """Log the warnings without an alert: whoever starts a campaign is there to read them."""
    for each in findings:
        if each.status == "warning":
            message = f"Pre-flight, {each.check} ({each.subject}): {each.message}"
            journal.event("warning", "preflight", message, alert=False)
    if journal.batch:
        journal.commit()


def _reviewed(path: Path, campaign: Campaign, bench: Bench, database: Database) -> list[Finding]:
    with database.read() as connection:
        findings = review(campaign, bench, connection, database.path)
    _refuse_on_failure(path, findings)
    return findings


def _refuse_on_failure(source: Path, findings: list[Finding]) -> None:
    if lines := refusal(source, findings):
        raise InputError(f"{lines}\nNothing was started. `capbench check` says more.")
