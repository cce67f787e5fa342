"""Makes a bench safe with no campaign and no store: on request, or when a start is refused.

It takes the bench's lock, switches every output off and reads it back. If a runner holds the lock,
it asks that runner through the latch.
"""

import time
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from bench.rig import locks, simulation, tasks
from bench.rig.errors import reason_of
from bench.rig.instruments import Rig
from bench.rig.latch import Latch, write_durably
from bench.rig.outputs import Outputs
from bench.runner import left_on
from bench.settings.bench import Bench
from drivers.clock import Clock, RealClock
from drivers.errors import InstrumentError, SafetyError

REQUESTED = "an operator asked for the bench to be made safe"
_USUAL_TIME_CONSTANT_S = 0.25  # with no campaign, the part is unknown
_RUNNER_PATIENCE_S = 20.0


@dataclass(frozen=True)
class Secured:
    """How a bench stands after an attempt to make it safe."""

    bench: str
    simulated: bool
    problems: list[str]
    """Why it may not be safe."""
    read_back: dict[str, str] = field(default_factory=dict)
    """What each instrument is doing, in words and by its role."""
    trip: str | None = None
    """The cause that is latched on the bench."""

    @property
    def verdict(self) -> str:
        """The sentence that tells an operator how the bench stands."""
        if not self.problems:
            return "The bench has been made safe."
        listed = "; ".join(self.problems)
        return f"The bench may NOT be safe: {listed}. Switch off by hand whatever is still on."


def secure(bench_path: Path, clock: Clock | None = None, remembered: str | None = None) -> Secured:
    """Make the bench safe, as `capbench safe` does.

    A runner that holds the bench is told to trip. If it does not answer, it is passed over.
    `remembered` is an earlier text of the bench file, in case that is gone or spoilt.
    """
    bench, problems = left_on.bench_to_secure(bench_path, remembered)
    with suppress(locks.InUseError), locks.lock_bench(bench):
        if not bench.all_simulated:
            with suppress(OSError):
                write_durably(_request_file(bench), "")
        secured = secure_held(bench, problems, clock)
        left_on.mark_seen_to(bench, safe=not secured.problems)
        return secured
    return _secure_by_runner(bench) or secure_held(bench, problems, clock)


def _secure_by_runner(bench: Bench) -> Secured | None:
    """Latch a trip, and wait for the runner to take it up. None if it does not in time."""
    latch = Latch.of(bench)
    trip = latch.read()
    if trip is None:
        latch.set(REQUESTED)
    elif trip.problems != []:  # it has not been read back as safe
        latch.set(trip.cause)
    give_up_at = time.monotonic() + _RUNNER_PATIENCE_S
    while time.monotonic() < give_up_at:
        if (trip := latch.read()) and trip.problems is not None:
            said = {"runner": f"{trip.campaign} holds the bench, and has read its instruments back"}
            return Secured(bench.name, bench.any_simulated, trip.problems, said, trip.cause)
        time.sleep(0.1)
    return None


def last_asked(bench: Bench) -> datetime | None:
    """Return when `secure` last found the bench without a runner. A service must not undo that."""
    with suppress(OSError):
        return datetime.fromtimestamp(_request_file(bench).stat().st_mtime, UTC)
    return None


def _request_file(bench: Bench) -> Path:
    return locks.bench_files(bench, "safe")[0]


def secure_held(bench: Bench, problems: list[str], clock: Clock | None) -> Secured:
    """Switch every output off and read it back, for a caller that holds the bench's lock.

    `problems` are those that are known already.
    """
    with closing(simulation.empty_rig(bench, clock or RealClock())) as rig:
        safe = Outputs(rig, bench.file.safety, _USUAL_TIME_CONSTANT_S).make_safe().result()
        problems = problems + safe.problems + _left_to_the_operator(rig)
        failed = {failure.role: failure.reason for failure in safe.failures}
        read_back: dict[str, str] = {
            role: failed.get(role) or _read_back(rig, role, problems)
            for role in rig.all
            if role != "daq" and role not in rig.manual
        }
    trip = Latch.of(bench).read()
    cause = trip.cause if trip else None
    return Secured(bench.name, bench.any_simulated, problems, read_back, cause)


def _left_to_the_operator(rig: Rig) -> list[str]:
    """List what only the operator can switch off.

    With no runner there is no word of hers to go by, so each manual output may be on.
    """
    left = tasks.switching_off(rig.manual)
    return [tasks.left_to_do(left)] if left else []


def _read_back(rig: Rig, role: str, problems: list[str]) -> str:
    """Read an output, and say in words what it does. If it is not idle, add to `problems`."""
    try:
        text, active = rig.describe(role) or ("stopped", False)
    except (InstrumentError, SafetyError) as error:
        text = reason_of(error)
        active = True
    if active:
        problems.append(f"{role}: {text}")
    return text
