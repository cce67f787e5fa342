"""Runs `capbench check`: the pre-flight of the files and the instruments, then any active test.

It reads the store, takes the bench's lock and asks the instruments. Only an active test switches.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from bench.checking import fixtures
from bench.checking.probe import Operator, Probe
from bench.checking.reference import check_reference
from bench.checking.store import check_store
from bench.checking.wiring import check_wiring
from bench.errors import InputError
from bench.preflight import estimate, pairing
from bench.preflight.findings import Finding, any_failed, refusal
from bench.preflight.survey import survey, trial_rig
from bench.rig.latch import Latch
from bench.rig.locks import lock_bench
from bench.runner.start import load_pair, path_of
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.store.db.database import locate_database
from bench.store.db.sqlite_version import corruption_warning
from drivers.clock import Clock, RealClock
from drivers.errors import InstrumentError, SafetyError

_Test = tuple[str, int, Callable[[Probe, int], Finding]]
"""An active test of one position: the check's name, the position, and what carries it out."""


@dataclass(frozen=True)
class ActiveTests:
    """The tests that switch the bench, as the user has asked for them."""

    wiring: bool = False
    reference_f: float | None = None
    """The capacitance of a known capacitor to sweep."""
    tolerance_pct: float = 5.0
    compensate: fixtures.Standard | None = None
    positions: tuple[int, ...] = ()
    """Without any, the tests take the campaign's, and the reference only the first of those."""


@dataclass(frozen=True)
class Report:
    """All that one `capbench check` has found."""

    campaign: str
    bench: str
    simulated: bool
    passed: bool
    findings: list[Finding]
    plan: estimate.Estimate


def run_checks(
    given: Path | Campaign,
    bench_path: Path,
    wanted: ActiveTests,
    operator: Operator,
    db: str | os.PathLike[str] | None = None,
    clock: Clock | None = None,
) -> Report:
    """Check a campaign on a bench, and run the `wanted` active tests if that is safe.

    `clock` replaces the real one, for real drivers that talk to fakes in faster time.
    """
    campaign, bench = load_pair(given, bench_path)
    working, tests = _choose_tests(campaign, bench, wanted)
    with locate_database(db) as store:
        reviewed = check_store(store, db, campaign, path_of(given), bench)
    # Files that do not belong together are bad input, and no instrument is asked about them.
    if any_failed(each for each in reviewed if each.check in pairing.CHECKS):
        raise InputError(refusal(path_of(given), reviewed))
    with lock_bench(bench), closing(trial_rig(campaign, working, clock or RealClock())) as rig:
        findings = [*survey(rig, campaign, bench), *reviewed]
        if tests and (trip := Latch.of(bench).read()):
            findings.append(Finding("trip", "bench", "failed", f"it has tripped: {trip.cause}"))
        if tests and any_failed(each for each in findings if _bears_on_switching(each)):
            message = "nothing was switched. Mend the failures above first"
            findings.append(Finding("active tests", "bench", "skipped", message))
        elif tests:
            findings += _run_tests(Probe(campaign, working, rig, operator), tests)
    expected = estimate.estimate(campaign, bench, datetime.now(UTC).replace(microsecond=0))
    if warning := corruption_warning(store):
        findings.append(Finding("version", "store", "warning", warning))
    passed = not any_failed(findings)
    return Report(campaign.name, bench.name, bench.any_simulated, passed, findings, expected)


def _bears_on_switching(finding: Finding) -> bool:
    """Say whether a failure of this kind forbids the active tests.

    The wiring can be tested whatever is wrong with the store or with the verdict's limits.
    """
    return finding.subject != "store" and finding.check != "acceptance"


def _choose_tests(
    campaign: Campaign, bench: Bench, wanted: ActiveTests
) -> tuple[Bench, list[_Test]]:
    """List the tests to run, with the bench to run them on: a fixture needs it uncompensated."""
    fitted = bench.file.circuit.positions
    if beyond := [position for position in wanted.positions if not 1 <= position <= fitted]:
        raise InputError(f"--position: {bench.path} has positions 1 to {fitted}, not {beyond[0]}")
    positions = list(dict.fromkeys(wanted.positions or campaign.position_of.values()))
    tests: list[_Test] = []
    if "analyzer" in bench.manual and (wanted.compensate or wanted.wiring or wanted.reference_f):
        raise InputError(f"{bench.path}: its analyzer is manual, so no active test can read it")
    if wanted.compensate:
        if wanted.wiring or wanted.reference_f:
            raise InputError("--compensate: needs the capacitors out, so run it by itself")
        bench, path = fixtures.uncompensated(bench)
        measure = partial(fixtures.measure_fixture, standard=wanted.compensate, path=path)
        tests += ((wanted.compensate, position, measure) for position in positions)
    if wanted.wiring:
        tests += (("wiring", position, check_wiring) for position in positions)
    if wanted.reference_f:
        compare = partial(
            check_reference, known_f=wanted.reference_f, tolerance_pct=wanted.tolerance_pct
        )
        places = positions if wanted.positions else positions[:1]
        tests += (("reference", position, compare) for position in places)
    if wanted.positions and not tests:
        raise InputError("--position: needs --wiring, --reference or --compensate")
    return bench, tests


def _run_tests(probe: Probe, tests: list[_Test]) -> Iterator[Finding]:
    """Run the tests in turn. A fault fails its own position, and anything unsafe ends them."""
    findings = []
    check = "active tests"
    subject = "bench"
    try:
        with probe.in_control():
            for check, position, test in tests:
                subject = f"position {position}"
                probe.operator.tell(f"{check}: {subject}")
                try:
                    findings.append(test(probe, position))
                except InstrumentError as error:
                    findings.append(Finding(check, subject, "failed", str(error)))
    except SafetyError as error:
        findings.append(Finding(check, subject, "failed", f"{error}. The tests ended here"))
    except BaseException:
        probe.operator.tell(_how_it_was_left(probe).message)
        raise
    yield from findings
    yield _how_it_was_left(probe)


def _how_it_was_left(probe: Probe) -> Finding:
    if problems := probe.left.problems:
        message = f"the bench may NOT be safe: {'; '.join(problems)}. Switch it off by hand"
        return Finding("state", "bench", "failed", message)
    return Finding("state", "bench", "ok", "the bench was left safe")
