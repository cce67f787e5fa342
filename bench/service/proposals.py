"""Judges a campaign that comes as text, before it is started or amended.

It reads the store and the bench files, and stores no campaign. Only `preflight` asks the
instruments, and only those of a free bench.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import accumulate

from bench.campaign.progress import load_progress
from bench.checking.probe import Operator
from bench.checking.run import ActiveTests, Report, run_checks
from bench.errors import InputError
from bench.files.text import read_text
from bench.preflight.estimate import Estimate, estimate
from bench.preflight.findings import Finding, any_failed, failures
from bench.preflight.review import review
from bench.resources import CONFIG
from bench.rig.locks import InUseError
from bench.runner import amend
from bench.service import board
from bench.service.lab import Lab
from bench.settings import doubts
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.differences import Settings, differences
from bench.settings.loading import parse_toml
from bench.settings.mistakes import LABEL, Judge, Problem, doubted, examine, problems_in
from bench.settings.secrecy import holds_password
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.control import actions, jobs


class RefusedError(InputError):
    """A campaign that cannot be taken, with each of its problems for a form to show."""

    def __init__(self, problems: list[Problem]) -> None:
        super().__init__("\n".join(map(str, problems)))
        self.problems = problems


@dataclass(frozen=True)
class Proposal:
    """A campaign's text, once it has been judged."""

    campaign: Campaign | None
    """None if the text does not make one."""
    problems: list[Problem]

    def accepted(self) -> Campaign:
        """Return the campaign, or raise RefusedError if it has any problem."""
        if self.problems or self.campaign is None:
            raise RefusedError(self.problems)
        return self.campaign


@dataclass(frozen=True)
class Amendment(Proposal):
    """A proposal to replace the settings of a campaign that is stored or queued."""

    changes: dict[str, str]
    """The old and the new value of each key that differs."""


@dataclass(frozen=True)
class PhaseSpan:
    """The expected time of one phase."""

    number: int
    kind: str
    start: datetime | None
    end: datetime | None
    """None when it lies beyond the calendar."""


@dataclass(frozen=True)
class Plan:
    """When a campaign and each of its phases are expected to run."""

    start: datetime
    estimate: Estimate
    phases: list[PhaseSpan]


def examples(lab: Lab) -> dict[str, str]:
    """Read the folder's campaign files, and then the shipped ones. Returns their texts by stem."""
    found: dict[str, str] = {}
    for folder in (lab.folder, CONFIG.resolve()):
        for path in sorted((folder / "campaigns").glob("[!.]*.toml")):
            if path.is_file() and path.resolve().is_relative_to(folder):
                with suppress(InputError):
                    text = read_text(path)
                    # A stray bench file holds secrets too.
                    if "phases" in parse_toml(text, path) and not holds_password(text):
                        found.setdefault(path.stem, text)
    return found


def benches(lab: Lab) -> list[board.BenchStatus]:
    """This service's benches, as their files are now."""
    lab.publish()
    with lab.database.read() as connection:
        return board.benches(connection, lab.site)


def replays(lab: Lab, bench: str) -> bool:
    """Say whether the bench plays back recorded units, whatever part and stress a campaign has."""
    file = lab.files().get(bench)
    return bool(file and file.bench and file.bench.file.simulation.replay)


def likely_bench(lab: Lab, text: str) -> str:
    """Return the bench to offer for a new campaign; empty where the operator has to choose.

    An oven is never chosen for her, and nor is a replay, whose data would not be her part's.
    """
    able = [each for each in benches(lab) if not check(lab, text, each.stem).problems]
    able = [each for each in able if not replays(lab, each.stem)]
    if len(able) > 1 and not all(each.simulated for each in able):
        return ""
    return next((each.stem for each in sorted(able, key=lambda each: not each.free)), "")


def check(lab: Lab, text: str, bench: str) -> Proposal:
    """Judge a text as a new campaign for that bench, and find every reason against it."""
    loaded = None
    of_bench = []
    try:
        loaded = lab.file(bench).usable
    except InputError as error:
        of_bench.append(Problem("bench", str(error)))

    def judge(campaign: Campaign) -> list[Problem]:
        with lab.database.read() as connection:
            taken = name_taken(connection, campaign.name)
            if loaded is None:
                return taken + doubted(doubts.unconfirmed(campaign, campaign.units))
            return taken + _unfitness(lab, connection, campaign, loaded)

    campaign, problems = _examined(text, judge)
    return Proposal(campaign, [*problems, *of_bench])


def name_taken(connection: Connection, name: str) -> list[Problem]:
    """Return the problem that a stored or queued campaign has this name, if one has."""
    if queries.campaign_named(connection, name) or jobs.named(connection, name):
        return [Problem("name", f"{name!r} is taken. A new campaign needs a new name")]
    return []


def amendment(lab: Lab, name: str, text: str) -> Amendment:
    """Judge a text as an amendment of the stored campaign, or of the queued one if it is new."""
    with lab.database.read() as connection:
        job = jobs.named(connection, name)
        row = queries.campaign_named(connection, name)
        if row is None and job and job.settings:
            name = job.name
            before = job.settings
        else:
            row = queries.find_campaign(connection, name)
            name = row.name
            before = row.settings
        status = board.bench_of(connection, name, lab.site)
        if status.site != lab.site:
            raise InputError(f"{name} belongs to the PC {status.pc}. Use its dashboard.")
        bench = lab.file(status.stem).usable
        standing = Campaign.model_validate(before).model_dump(mode="json")

        def judge(campaign: Campaign) -> list[Problem]:
            unfit = _unfitness(lab, connection, campaign, bench)
            return [*unfit, *_unamendable(campaign, name, standing, row)]

        campaign, problems = _examined(text, judge)
    changes = differences(standing, campaign.model_dump(mode="json")) if campaign else {}
    return Amendment(campaign, problems, changes)


def _unamendable(
    campaign: Campaign, name: str, standing: Settings, row: StoredCampaign | None
) -> Iterator[Problem]:
    if campaign.name != name:
        yield Problem("name", f"must stay {name!r} in an amendment")
    if row is not None:
        wanted = campaign.model_dump(mode="json")
        changes = differences(standing, wanted)
        refusals = amend.refusals(changes, row.settings, wanted, load_progress(row.progress))
        yield from map(Problem.of_line, refusals)


def plan(lab: Lab, campaign: Campaign, bench: str) -> Plan:
    """Say when the campaign will run: once those before it are expected to have ended.

    An amended one keeps its start.
    """
    start = datetime.now(UTC).replace(microsecond=0)
    with lab.database.read() as connection:
        if row := queries.campaign_named(connection, campaign.name):
            start -= timedelta(hours=row.aging_h + row.rest_h)
        else:
            hours = sum(_hours_ahead(connection, lab, bench, campaign.name))
            start = _after(start, hours) or start
    expected = estimate(campaign, lab.file(bench).usable, start)
    # Ramps and characterizations are shared out by the hours of each phase.
    ends_h = list(accumulate(phase.duration_h for phase in campaign.phases))
    moments: list[datetime | None] = [start]
    for end_h in ends_h:
        moments.append(_after(start, end_h / ends_h[-1] * expected.duration_h))
    spans = [
        PhaseSpan(number, phase.kind, moments[number - 1], moments[number])
        for number, phase in enumerate(campaign.phases, 1)
    ]
    return Plan(start, expected, spans)


def preflight(lab: Lab, text: str, bench: str) -> Report:
    """Run the pre-flight, which switches nothing. A busy bench's instruments are left alone."""
    with actions.logged(lab.database, "pre-flight", bench=bench) as entry:
        campaign = check(lab, text, bench).accepted()
        entry.campaign = campaign.name
        lab.publish()
        with lab.database.read() as connection:
            status = board.bench_at(connection, lab.site, bench)
        loaded = lab.file(bench).usable
        if not (status.holder or status.jobs or status.trip):
            with suppress(InUseError):
                nobody = Operator(lambda _: None, lambda _: None)
                return run_checks(campaign, loaded.path, ActiveTests(), nobody, lab.db)
        why = f"has tripped ({status.trip})" if status.trip else "is busy"
        message = f"it {why}, so its instruments were not asked. The campaign can be queued"
        expected = plan(lab, campaign, bench).estimate
        findings = [Finding("state", "bench", "skipped", message)]
        with lab.database.read() as connection:
            reviewed = review(campaign, loaded, connection, lab.store_path)
        # Its own finish is counted from now, and the plan's from the end of the queue.
        findings += (each for each in reviewed if each.check != "duration")
        passed = not any_failed(findings)
        return Report(campaign.name, loaded.name, loaded.any_simulated, passed, findings, expected)


def _hours_ahead(connection: Connection, lab: Lab, bench: str, name: str) -> Iterator[float]:
    """Yield the hours that are left of each campaign that gets the bench before this one."""
    status = board.bench_at(connection, lab.site, bench)
    now = datetime.now(UTC)
    holder = {status.holder.name: None} if status.holder else {}
    in_order = holder | {job.name: job.settings for job in status.jobs}
    for other, settings in in_order.items():
        if other == name:
            return
        row = queries.campaign_named(connection, other)
        campaign = Campaign.model_validate(settings or (row and row.settings))
        done_h = row.aging_h + row.rest_h if row else 0.0
        share_left = max(1 - done_h / (campaign.planned_aging_h + campaign.planned_rest_h), 0.0)
        yield share_left * estimate(campaign, lab.file(bench).usable, now).duration_h


def _after(start: datetime, hours: float) -> datetime | None:
    with suppress(OverflowError):
        return start + timedelta(hours=hours)
    return None


def _examined(text: str, judge: Judge) -> tuple[Campaign | None, list[Problem]]:
    try:
        table = parse_toml(text, LABEL)
    except InputError as error:
        return None, problems_in(error)
    return examine(table, judge)


def _unfitness(lab: Lab, connection: Connection, campaign: Campaign, bench: Bench) -> list[Problem]:
    """Run the pre-flight's review, and give its failures as the problems of a form."""
    findings = review(campaign, bench, connection, lab.store_path)
    as_doubts = doubted(doubts.unconfirmed(campaign, campaign.units))
    by_message = {(each.key, each.message): each for each in as_doubts}
    failed = [(each.place, each.message) for each in failures(findings)]
    return [by_message.get(each) or Problem(*each) for each in failed]
