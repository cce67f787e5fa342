"""Keeps the two files that a runner leaves behind, so that its bench can be made safe if it dies.

A mark beside the bench's lock says that something may be on, and that nobody has seen to it. A copy
of the bench file says how to reach the instruments and the people, should the file be deleted or
spoilt. The copy holds secrets, so it is kept where only this account can read it.
"""

import logging
import os
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from platformdirs import user_state_path

from bench.errors import InputError
from bench.files.text import read_text
from bench.rig import locks
from bench.rig.latch import write_durably
from bench.runner.alerts import alert_targets
from bench.settings.bench import Bench, load_bench
from bench.settings.salvage import salvage_bench
from drivers.registry import SIMULATED

log = logging.getLogger("capbench")


def mark_live(bench: Bench, live: bool) -> None:
    """Note that a runner takes a real bench into use, or with False that it has left it safe."""
    if bench.all_simulated:
        return
    if not live:
        mark_seen_to(bench, safe=True)
        return
    with suppress(OSError):
        _mark_of(bench).touch()
    locks.keep_from_cleaning(_mark_of(bench))  # a runner may work for months
    _keep_copy(bench)


def mark_seen_to(bench: Bench, *, safe: bool) -> None:
    """Note that somebody has been told how the bench stands. The copy stays until it is safe."""
    if bench.all_simulated:
        return
    with suppress(OSError):
        _mark_of(bench).unlink()
    if safe:
        with suppress(OSError):
            _copy_of(bench.path).unlink()


def is_marked_live(bench: Bench) -> bool:
    """Say whether a runner is using the bench, or has ended without leaving it safe."""
    return not bench.all_simulated and _mark_of(bench).exists()


def copies_from(folder: Path) -> dict[Path, str]:
    """Read the copy of each bench file of this folder. Returns the texts by original path."""
    copies = {}
    with suppress(OSError, InputError):
        for copy in _folder_of_copies(folder).glob("*.toml"):
            copies[folder / copy.name] = read_text(copy)
    return copies


def bench_to_secure(path: Path, remembered: str | None = None) -> tuple[Bench, list[str]]:
    """Return the bench that must be switched off, and each instrument that cannot be reached.

    That is what the file at `path` still says, completed from the copy that a runner has left,
    or else from an earlier text that the caller has `remembered`. While the bench is marked
    live, the earlier text prevails, since it names what was switched on.
    Raises InputError if there is neither a readable file nor an earlier text.
    """
    with suppress(OSError, InputError):
        remembered = read_text(_copy_of(path))
    if remembered is None:
        return salvage_bench(path)
    earlier, earlier_problems = salvage_bench(path, remembered)
    try:
        present, problems = salvage_bench(path)
    except InputError:
        return earlier, earlier_problems
    if is_marked_live(earlier):
        return _completed(earlier, present), earlier_problems
    bench = _completed(present, earlier)
    if not _is_sound(path):
        bench = replace(bench, file=earlier.file)
    unreached = [each for each in problems if each.partition(":")[0] not in bench.instruments]
    return bench, unreached


def _completed(bench: Bench, other: Bench) -> Bench:
    """Return the bench, with the real instruments of `other` in the roles where it has none."""
    instruments = dict(bench.instruments)
    for role, instrument in other.instruments.items():
        has_real_one = role in instruments and instruments[role].name != SIMULATED
        if instrument.name != SIMULATED and not has_real_one:
            instruments[role] = instrument
    return replace(bench, instruments=instruments)


def _is_sound(path: Path) -> bool:
    """Say whether a runner would take this bench file as it is."""
    try:
        alert_targets(load_bench(path))
    except InputError:
        return False
    return True


def _keep_copy(bench: Bench) -> None:
    try:
        copy = _copy_of(bench.path)
        copy.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_durably(copy, read_text(bench.path))
    except (OSError, InputError) as error:
        log.warning("No copy of the bench file could be kept, in case it is lost: %s", error)


def _mark_of(bench: Bench) -> Path:
    return locks.bench_files(bench, "live")[0]


def _copy_of(path: Path) -> Path:
    return _folder_of_copies(path.parent) / path.name


def _folder_of_copies(folder: Path) -> Path:
    # Links are not followed, because they may be what has vanished.
    name = os.path.normcase(os.path.abspath(folder))  # noqa: PTH100
    return user_state_path("capbench") / "benches" / sha256(os.fsencode(name)).hexdigest()[:16]
