"""Carries out an operator's decisions: to exclude a reading, choose a baseline or reinstate a unit.

A decision is written to the store with its reason, together with the failures and forecasts that
follow from it. No raw data changes, so each can be taken back.
"""

import math
from collections.abc import Callable
from typing import Literal

from bench.analysis.records.ledger import Ledger, key_of
from bench.analysis.records.review import Review, review
from bench.analysis.records.revision import revise
from bench.errors import InputError
from bench.quantities.baselines import can_be_baseline
from bench.quantities.readings import Reading
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.records import Decision, Event
from bench.store.control import steering
from bench.store.db.database import Database

Kind = Literal["exclude", "baseline"]
_DEEDS = {
    ("exclude", False): "excluded {what}",
    ("exclude", True): "took back the exclusion of {what}",
    ("baseline", False): "chose {what} as the baseline",
    ("baseline", True): "took back the choice of {what} as the baseline",
}


def decide(
    database: Database,
    campaign: str | None,
    kind: Kind,
    at_h: float,
    unit: str | None,
    why: str | None,
    *,
    undo: bool = False,
    number: int | None = None,
) -> str:
    """Exclude a reading or make it the baseline, or `undo` that. Returns what to tell the user.

    The decision is about the unit's reading nearest to `at_h` or, with no unit, about that whole
    characterization. A characterization's `number` tells apart two at one age.
    """
    if not 0 <= at_h < math.inf:
        raise InputError(f"the aging hours must be 0 or more, not {at_h:g}")
    if why is not None or not undo:
        why = steering.checked_text(why or "", "the reason")

    def plan(ledger: Ledger) -> Event:
        readings = _nearest(ledger, kind, at_h, unit, undo, number)
        _undo_earlier(ledger, kind, readings)
        if not undo:
            for each in readings:
                decision = Decision(each.unit, kind, each.characterization, each.aging_h, why or "")
                ledger.decide(decision)
        oldest = max(readings, key=lambda each: each.aging_h)
        whose = f"{unit}'s reading" if unit else f"characterization {oldest.characterization}"
        deed = _DEEDS[kind, undo].format(what=f"{whose} at {oldest.aging_h:g} h")
        message = _with_reason(f"An operator {deed}", why)
        return Event.of_operator(oldest.aging_h, kind, message, unit)

    return _carry_out(database, campaign, unit, plan)


def reinstate(database: Database, campaign: str | None, unit: str, why: str | None = None) -> str:
    """Overrule a retirement, and any short or open that has been seen so far."""
    if why is not None:
        why = steering.checked_text(why, "the reason")

    def plan(ledger: Ledger) -> Event:
        unfed_h = (ledger.campaign.progress or {}).get("missed_h", {}).get(unit, 0.0)
        now_h = ledger.campaign.aging_h - unfed_h  # the unit's own hours
        standing = ledger.standings[unit]
        own = [each for each in _judged(ledger, excluded_too=False) if each.unit == unit]
        if standing.in_service and not any("defect" in each.detail for each in own):
            refusal = f"{unit} is neither retired nor isolated."
            if standing.status == "failed":
                refusal += " To take back a failure, exclude its reading."
            raise InputError(refusal)
        removals = [
            each
            for each in ledger.decisions
            if each.unit == unit and each.kind in ("retire", "isolate")
        ]
        for each in removals:
            ledger.undo(each)
        last = own[-1].characterization if own else None
        ledger.decide(Decision(unit, "reinstate", last, now_h, why or ""))

        message = _with_reason(f"An operator put {unit} back in service", why)
        seen_h = [each.aging_h for each in removals] + [each.aging_h for each in own[-1:]]
        missed_h = 0.0 if standing.in_service else now_h - max(seen_h, default=now_h)
        if missed_h > 0.01:
            message += f". It was out for {missed_h:.2f} h, which its aging hours still include"
        return Event.of_operator(now_h, "reinstate", message, unit, missed_h=missed_h)

    return _carry_out(database, campaign, unit, plan)


def _undo_earlier(ledger: Ledger, kind: Kind, readings: list[Reading]) -> None:
    """Take back the decisions of this kind about these readings. A unit has only one baseline."""
    units = {each.unit for each in readings}
    keys = set(map(key_of, readings))
    earlier = [each for each in ledger.decisions if each.kind == kind]
    for each in earlier:
        is_replaced = kind == "baseline" and each.unit in units
        if is_replaced or (each.characterization, each.unit) in keys:
            ledger.undo(each)


def _with_reason(deed: str, why: str | None) -> str:
    return f"{deed}: {why}" if why else deed


def _judged(ledger: Ledger, *, excluded_too: bool) -> list[Reading]:
    """List the readings as the operator sees them, with their doubts marked."""
    rows = ledger.stored.values()
    return [row.reading for row in rows if excluded_too or not row.is_set_aside]


def _nearest(
    ledger: Ledger, kind: Kind, at_h: float, unit: str | None, undo: bool, number: int | None
) -> list[Reading]:
    """Find the readings, all of one characterization, that the decision is about."""
    readings = [
        each
        for each in _judged(ledger, excluded_too=kind == "exclude")
        if number in (None, each.characterization) and unit in (None, each.unit)
    ]
    if not readings:
        raise InputError(f"{unit or ledger.campaign.name} has no reading")
    # A characterization goes by the hours of its oldest unit, since others may have missed some.
    in_order = sorted(readings, key=lambda each: each.aging_h)
    ages_h = {each.characterization: each.aging_h for each in in_order}
    # The nearest of all, so that a command given twice does not move on to a neighbour.
    hours = min(ages_h.values(), key=lambda age_h: abs(age_h - at_h))
    there = [each for each in readings if ages_h[each.characterization] == hours]
    there = _open_to(ledger, kind, undo, there, f"the nearest reading, at {hours:g} h,")

    # Of two readings at one age, the worse is the one to exclude, and the better the baseline.
    wants_good = (kind == "baseline") != undo
    fitting = [each for each in there if (each.quality == "good") == wants_good] or there
    chosen = min(each.characterization for each in fitting)
    return [each for each in there if each.characterization == chosen]


def _open_to(
    ledger: Ledger, kind: Kind, undo: bool, there: list[Reading], nearest: str
) -> list[Reading]:
    """Keep the readings to which the decision can apply. If none, raise an error on `nearest`."""
    decided = {(each.characterization, each.unit) for each in ledger.decisions if each.kind == kind}
    there = [each for each in there if (key_of(each) in decided) == undo]
    if not there:
        state = "excluded" if kind == "exclude" else "the baseline"
        raise InputError(f"{nearest} is {'not' if undo else 'already'} {state}")
    if kind == "baseline" and not undo:
        there = [each for each in there if can_be_baseline(each)]
        if not there:
            raise InputError(f"{nearest} has no capacitance to start from")
    return there


def _carry_out(
    database: Database, campaign: str | None, unit: str | None, plan: Callable[[Ledger], Event]
) -> str:
    """Let `plan` change the campaign's ledger, store all that follows, and say what did."""

    def draft(connection: Connection) -> tuple[Review, str]:
        row = queries.find_campaign(connection, campaign)
        if unit is not None:
            queries.check_unit(connection, row, unit)
        ledger = Ledger.load(connection, row)
        event = plan(ledger)
        ledger.batch.add(event)
        outcome = review(ledger)
        outcome.forecast(connection)
        outcome.log(connection)
        if row.state not in queries.ENDED_STATES:  # its runner may be in the midst of a step
            ledger.batch.ask_for_review(outcome.first)
        return outcome, "\n".join([f"{row.name}: {event.message}.", *_consequences(outcome)])

    return revise(database, draft)


def _consequences(outcome: Review) -> list[str]:
    """List what a decision has changed, and what the operator may want to do next."""
    lines = [f"{each.message}." for _, each in outcome.changes]
    campaign = outcome.ledger.campaign
    revived = any(
        outcome.standings[unit].status == "active" != old.status
        for unit, old in outcome.ledger.standings.items()
    )
    if (
        revived
        and campaign.state == "finished"
        and campaign.aging_h < (campaign.planned_aging_h or 0) - 1e-3
    ):
        lines.append(
            "To go on with the campaign, reopen it in the dashboard, or run it with --amend."
        )
    if outcome.unforecast:
        lines.append(f"`capbench recompute` gives {outcome.unforecast:,} more readings a forecast.")
    return lines
