"""Starts or resumes a campaign: the checks, the locks, and the engine's whole life.

`open_engine` takes the locks, checks the campaign against the store and the bench, claims it and
builds the engine. `drive` runs that engine, and leaves the bench safe. Between them they touch
everything: the instruments, the store, the lock files, the log and the alert addresses.
"""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import takewhile
from pathlib import Path

from bench.amending import Author, complete, refuse_undoing
from bench.campaign.engine import Engine
from bench.campaign.journal import Journal, TakenOverError
from bench.campaign.progress import load_progress
from bench.campaign.station import Station
from bench.errors import InputError, StoreLostError
from bench.resources import version
from bench.rig import locks, simulation
from bench.rig.instruments import Rig
from bench.runner import admission, claim, clearing, left_on, logs, opening, process
from bench.runner.alerts import alert_targets, title_of
from bench.runner.heartbeat import start_heartbeat
from bench.runner.outbox import Outbox
from bench.runner.scheduler import Waker
from bench.settings import blind_spots
from bench.settings.bench import Bench, load_bench
from bench.settings.campaign import Campaign, load_campaign
from bench.settings.study import Study
from bench.store.campaigns import origin, queries
from bench.store.campaigns.records import Event
from bench.store.campaigns.stored import StoredCampaign
from bench.store.db import outfiles
from bench.store.db.database import Database
from bench.store.db.sqlite_version import corruption_warning
from drivers.clock import Clock, RealClock
from drivers.context import Context

log = logging.getLogger("capbench")


def path_of(given: Path | Campaign) -> Path:
    """Return the file that messages name. The service's campaigns come from none."""
    return given if isinstance(given, Path) else Path("campaign")


def load_pair(given: Path | Campaign, bench_path: Path) -> tuple[Campaign, Bench]:
    """Load the campaign and the bench, with the mistakes of both files in one error.

    Whether they go together is for the pre-flight to say.
    """
    problems = []
    campaign = None
    bench = None
    try:
        campaign = load_campaign(given) if isinstance(given, Path) else given
    except InputError as error:
        problems.append(str(error))
    try:
        bench = load_bench(bench_path)
        alert_targets(bench)
    except InputError as error:
        problems.append(str(error))
    if problems or not (campaign and bench):
        raise InputError("\n".join(problems))
    return campaign, bench


@contextmanager
def open_engine(
    given: Path | Campaign,
    bench_path: Path,
    db: str | os.PathLike[str] | None = None,
    *,
    speed: float | None = None,
    amending: bool = False,
    overrule: bool = False,
    clock: Clock | None = None,
) -> Iterator[Engine | None]:
    """Yield an engine that owns the bench, or None if the campaign has ended.

    With `amending`, changes to a stored campaign are adopted, and with `overrule` even those that
    undo another amendment. `clock` replaces the real one, for real drivers that talk to fakes in
    faster time.
    """
    interrupt = threading.Event()
    engine: Engine | None = None

    def cut_off() -> None:
        if engine:
            engine.station.outputs.cut_off()

    with process.signals_set(interrupt, cut_off):
        with opening.safe_if_refused(bench_path, db, clock), ExitStack() as stack:
            campaign, bench = load_pair(given, bench_path)
            if speed is not None and not bench.all_simulated:
                raise InputError(
                    f"--speed: needs a wholly simulated bench, and {bench_path} is not one"
                )
            admission.refuse_before_making_store(path_of(given), campaign, bench, db)
            clock = clock or RealClock()
            database = opening.open_patiently(db, campaign, bench, clock, interrupt)
            stack.enter_context(database)
            engine = _take_hold(
                stack,
                path_of(given),
                campaign,
                bench,
                database,
                amending=amending,
                author=Author(given if isinstance(given, Path) else None, overrule),
                speed=speed or 1.0,
                clock=clock,
                interrupt=interrupt,
            )
            held = stack.pop_all()
        with held:
            yield engine


def _take_hold(
    stack: ExitStack,
    path: Path,
    campaign: Campaign,
    bench: Bench,
    database: Database,
    *,
    amending: bool,
    author: Author,
    speed: float,
    clock: Clock,
    interrupt: threading.Event,
) -> Engine | None:
    """Lock, check, claim, and build the engine. All that must be closed goes on the `stack`."""
    folder = outfiles.state_folder(database)
    stack.enter_context(locks.lock_campaign(campaign.name, folder))
    stack.enter_context(locks.lock_bench(bench, folder))
    log_path = folder / f"{outfiles.file_stem(campaign.name)}.log"
    stack.enter_context(logs.logging_to(log_path, _secrets(bench, database)))

    # The checks come before anything is claimed or switched.
    with database.read() as connection:
        claim.refuse_other_runners(connection, campaign.name, bench)
        clearing.refuse_tripped_bench(connection, campaign.name, bench)
        before = queries.campaign_named(connection, campaign.name)
        unfinished = claim.unfinished_beside(connection, campaign, bench)
    changes = []
    if before is not None:
        changes = claim.changes_to_adopt(before, campaign, path, bench, amending=amending)
        with database.read() as connection:
            wanted = campaign.model_dump(mode="json")
            refuse_undoing(connection, before, wanted, complete(before.settings), author)
    outbox = stack.enter_context(Outbox(bench, database))
    if before is not None and before.state in queries.ENDED_STATES and not amending:
        return None
    if before is None:
        findings = admission.admit_new(path, campaign, bench, database, clock)
    else:
        findings = admission.admit_stored(path, campaign, bench, database, before, changes)
    if warning := corruption_warning(database):
        log.warning("Warning: %s.", warning)

    rig = stack.enter_context(closing(_rig(campaign, bench, before, folder, speed, clock)))
    with database.write() as connection:
        row = claim.claim(connection, campaign, bench, before)
    journal = _open_journal(stack, database, row, campaign, bench, rig.clock, outbox)
    latch = clearing.latch_for_runner(bench, row, folder)
    engine = Engine(Station(campaign, bench, rig, journal, latch, interrupt))
    left_on.mark_live(bench, True)
    stack.enter_context(engine.station.watch.running())

    for other in unfinished:
        message = f"{other.name} is unfinished on this bench. Are its units off the bench?"
        journal.event("warning", "bench_shared", message)
    _record_start(journal, bench, before, row, changes, author)
    admission.log_warnings(journal, findings)
    heartbeat_ended = start_heartbeat(bench, lambda: engine.station.interruptions.pulsed_at)
    stack.callback(heartbeat_ended.set)
    return engine


def _open_journal(
    stack: ExitStack,
    database: Database,
    row: StoredCampaign,
    campaign: Campaign,
    bench: Bench,
    clock: Clock,
    outbox: Outbox,
) -> Journal:
    """Open the campaign's journal, which posts its alerts to the outbox."""
    post = partial(outbox.post, title_of(row.name, row.simulated))
    journal = Journal(database, row, campaign, clock, post if bench.file.alerts.urls else None)

    def hand_store_to_outbox() -> None:
        outbox.database = journal.database  # it may be a rescued one by now

    stack.callback(journal.close)
    stack.callback(hand_store_to_outbox)
    return journal


def drive(engine: Engine, why_interrupted: Callable[[], str] = lambda: "Interrupted") -> None:
    """Run until the campaign ends or a signal arrives. However it ends, the bench is made safe."""
    try:
        with process.kept_awake():
            Waker(engine).run()
    except TakenOverError as error:
        engine.mishaps.go_safe(stress_known=True)
        state = engine.mishaps.unsafe_notice or "This bench is safe"
        engine.journal.event("error", "interrupted", f"This runner has ended: {error}. {state}")
        raise InputError(str(error)) from error
    except StoreLostError:
        pass  # the journal has noted it, and it is dealt with below
    except BaseException as error:
        log.exception("capbench failed")
        engine.shut_down(f"capbench failed ({type(error).__name__}: {error})", crashed=True)
        raise
    else:
        if not engine.ended:
            engine.shut_down(why_interrupted())
    if engine.journal.lost:
        _save_what_is_left(engine)
    left_on.mark_live(engine.station.bench, bool(engine.mishaps.problems))


def _save_what_is_left(engine: Engine) -> None:
    """Go safe, rescue what the lost store held, and raise InputError to say where it is."""
    cause = f"The store is lost ({engine.journal.lost})"
    engine.mishaps.go_safe(stress_known=engine.station.aging is not None)
    try:
        rescued = engine.journal.rescue()
    except InputError as error:
        cause += f", and {error}"
    else:
        what = "all of it" if rescued.whole else "only the progress and the newest results"
        cause += f". The runner has saved {what} in {rescued.database}: name that with --db"
    engine.shut_down(cause, crashed=True)
    raise InputError(f"{cause}. {engine.mishaps.unsafe_notice or 'The bench is safe'}.")


def _rig(
    campaign: Campaign,
    bench: Bench,
    row: StoredCampaign | None,
    folder: Path,
    speed: float,
    clock: Clock,
) -> Rig:
    """Build the rig. A simulated one goes on from the world that its last run saved."""
    if not bench.any_simulated:
        return Rig(bench, Context(clock))
    path = folder / f"{outfiles.file_stem(campaign.name)}.json"
    progress = load_progress(row.progress if row else None)
    if row is None:
        path.unlink(missing_ok=True)  # left by a database that was deleted
    elif progress.aging_h > 0 and not path.exists():
        raise InputError(f"{path}: is missing, and the simulated capacitors with it")
    passed_s = 0.0
    if progress.mark and bench.all_simulated:
        passed_s = progress.mark.monotonic_s
    world = simulation.saved_world(campaign, bench, path, speed, passed_s)
    return simulation.SimulatedRig(bench, world, clock)


def _record_start(
    journal: Journal,
    bench: Bench,
    before: StoredCampaign | None,
    row: StoredCampaign,
    changes: list[str],
    author: Author,
) -> None:
    """Log the start and all that has changed since `before`, and commit."""
    on_bench = f"on bench {row.bench}, capbench {version()}"
    if before is None:
        journal.event("info", "started", f"Started {on_bench}")
        journal.commit()
        return

    message = f"Resumed at {row.aging_h:.2f} h {on_bench}"
    if before.runner is None:
        journal.event("info", "resumed", message)
    else:
        message += ". The last run did not shut down: a crash, a kill or a power cut"
        journal.event("warning", "resumed", message)
    if changes:
        message = f"Amended: {'; '.join(changes)}"
        who = origin.current() if author.file else _who_asked_to_amend(journal.database, row)
        journal.event(
            "info", "amended", message, before=before.settings, source=author.source, origin=who
        )
    old = Study.from_stored(before.settings)
    new = Study.from_stored(row.settings)
    if (old.end_of_life, old.life_limits()) != (new.end_of_life, new.life_limits()):
        journal.batch.ask_for_review(0)
    _record_bench_changes(journal, bench, before)
    if before.state in queries.ENDED_STATES:
        journal.update(stopping=False)
    journal.commit()


def _record_bench_changes(journal: Journal, bench: Bench, before: StoredCampaign) -> None:
    stated = dict(before.bench_settings or {})
    stated.pop(blind_spots.RECORD_KEY, None)  # it follows from the rest
    if changed := bench.changes_since(stated):
        listed = "; ".join(f"{key}: {change}" for key, change in changed.items())
        journal.event("info", "bench_changed", f"The bench file changed: {listed}")


def _who_asked_to_amend(database: Database, campaign: StoredCampaign) -> str | None:
    """Name those whose amendments, made on a page, the runner is adopting now."""
    with database.read() as connection:
        events = Event.of_kinds(connection, campaign.id, ("amendment", "amended"))
    requests = takewhile(lambda event: event.kind == "amendment", reversed(events))
    origins = [event.detail.get("origin") for event in requests]
    return " and ".join(dict.fromkeys(filter(None, reversed(origins)))) or None


def _secrets(bench: Bench, database: Database) -> list[str]:
    """List the texts that the log must not show."""
    alerts = bench.file.alerts
    urls = [url.get_secret_value() for url in (*alerts.urls, alerts.heartbeat_url) if url]
    return [*urls, database.url.password or "", *database.url.normalized_query.get("password", ())]
