"""A campaign's verdict in one line, for the places that lead with it: cards, lists and `status`.

Two things can go wrong with a unit, and each has its own words. It *fails* the test if it is
outside the limits in `[acceptance]`. It *reaches end of life* at those in `[end_of_life]`. Either
can happen without the other.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bench.analysis.verdicts.verdict import Verdict, verdict_of
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns.stored import StoredCampaign
from bench.views.campaign.verdict import causes_of_failure
from bench.views.wording import plural

_TONES = {"pass": "good", "fail": "alarm", "incomplete": "attention"}
_MOST_CAUSES = 4


@dataclass(frozen=True)
class Outcome:
    """The verdict on a lot or on one unit: pass, fail or incomplete."""

    verdict: str
    reason: str
    is_interim: bool
    """The test is unfinished."""

    @property
    def word(self) -> str:
        return self.verdict.upper()

    @property
    def tone(self) -> str:
        """The colour to show it in. An unfinished test that is undecided needs no attention."""
        if self.is_interim and self.verdict == "incomplete":
            return "ended"
        return _TONES[self.verdict]


@dataclass(frozen=True)
class LotOutcome(Outcome):
    """The verdict on a lot, with that on each of its units."""

    units: Mapping[str, Outcome]
    """By name. Controls are not judged, and so are not among them."""


def outcome_of(connection: Connection, campaign: StoredCampaign) -> LotOutcome | None:
    """Judge the campaign. One without `[acceptance]` limits has no verdict."""
    if not campaign.settings.get("acceptance"):
        return None
    verdict = verdict_of(connection, campaign)
    causes = causes_of_failure(verdict, Study.from_stored(campaign.settings))
    units = {
        each.unit: Outcome(each.verdict, ", ".join(causes[each.unit]), verdict.interim)
        for each in verdict.units
    }
    reason = " ".join(_sentences(verdict, causes))
    return LotOutcome(verdict.verdict, reason, verdict.interim, units)


def _sentences(verdict: Verdict, causes: Mapping[str, Sequence[str]]) -> list[str]:
    of_all = f"of {plural(len(verdict.units), 'unit')}"
    undecided = sum(each.verdict == "incomplete" for each in verdict.units)
    sentences = []
    if verdict.failures:
        sentences.append(f"{verdict.failures} {of_all} failed: {_listed(causes)}.")
        sentences += _allowance(verdict)
    if undecided and verdict.verdict == "incomplete":
        sentences.append(f"{undecided} {of_all} cannot be judged yet.")
    if not sentences:
        sentences.append(f"{len(verdict.units)} {of_all} met every limit.")
    if verdict.interim:
        sentences.append("The test is unfinished.")
    return sentences


def _listed(causes: Mapping[str, Sequence[str]]) -> str:
    distinct = list(dict.fromkeys(cause for own in causes.values() for cause in own))
    listed = ", ".join(distinct[:_MOST_CAUSES])
    return f"{listed} and more" if len(distinct) > _MOST_CAUSES else listed


def _allowance(verdict: Verdict) -> list[str]:
    """Say what lies between the units' failures and the lot's verdict, if anything does."""
    sentences = []
    if verdict.allowed_failures:
        where = " in each group" if verdict.groups else ""
        sentences.append(f"Failures allowed{where}: {verdict.allowed_failures}.")
    if failed := [each.group for each in verdict.groups if each.verdict == "fail"]:
        sentences.append(f"Groups that failed: {', '.join(failed)}.")
    return sentences
