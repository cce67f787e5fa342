"""The bench files in a service's folder: as they are, and as they last were while sound.

It reads those files and the copies that runners have left, and writes nothing.
"""

import os
import threading
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from bench.errors import InputError, suggest
from bench.files.text import printable, read_text
from bench.runner import left_on
from bench.runner.alerts import alert_targets
from bench.settings.bench import Bench, load_bench
from bench.settings.salvage import salvage_bench


@dataclass(frozen=True)
class BenchFile:
    """A bench's file, as it was when it was read."""

    path: Path
    bench: Bench | None
    """The bench. With a `problem`, it is only what could be salvaged."""
    problem: str | None = None
    text: str | None = field(default=None, repr=False)
    """The file's text, if it is sound. It holds secrets."""

    @property
    def usable(self) -> Bench:
        """The bench. Raises InputError if its file has a problem."""
        if self.problem or self.bench is None:
            raise InputError(self.problem)
        return self.bench


class BenchFolder:
    """The folder `benches`. Its files are known by their stems, and read again when they change.

    The last sound version of each is remembered, so that a bench can be made safe and its people
    alerted when the file, or the whole folder, is gone.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = threading.RLock()
        self._files: dict[Path, tuple[tuple[int, int], BenchFile]] = {}  # with time and size
        self._remembered: dict[str, BenchFile] = {}
        for original, text in left_on.copies_from(path).items():
            with suppress(InputError):
                bench, _ = salvage_bench(original, text)
                self._remembered[printable(original.stem)] = BenchFile(original, bench, text=text)

    @property
    def is_missing(self) -> bool:
        """Whether it has been deleted or moved, or its disk no longer answers."""
        return not os.path.isdir(self.path)  # noqa: PTH112 - Path.is_dir raises for a dead disk

    def present(self) -> dict[str, BenchFile]:
        """Return the files that are there."""
        with self._lock:
            self._read_changes()
            files = {printable(path.stem): file for path, (_, file) in self._files.items()}
            files = _without_namesakes(files)
            self._remember(files)
            return files

    def last_known(self) -> dict[str, BenchFile]:
        """Return every bench that there has been, in the version by which to make it safe."""
        with self._lock:
            return self.present() | self._remembered

    def missed(self) -> dict[str, BenchFile]:
        """Return the benches whose file is gone, other than those that were removed while idle."""
        with self._lock:
            present = self.present()
            gone = {stem: file for stem, file in self._remembered.items() if stem not in present}
        return {
            stem: replace(file, problem=printable(f"{file.path}: has been deleted or moved"))
            for stem, file in gone.items()
            if self.is_missing or left_on.is_marked_live(file.usable)
        }

    def _read_changes(self) -> None:
        paths = []
        with suppress(OSError):
            paths = sorted(self.path.glob("[!.]*.toml"))
        before = self._files
        self._files = {}
        for path in paths:
            try:
                status = path.stat()
            except OSError:
                continue
            stamp = (status.st_mtime_ns, status.st_size)
            if path in before and before[path][0] == stamp:
                self._files[path] = before[path]
            else:
                self._files[path] = (stamp, _read(path))

    def _remember(self, files: dict[str, BenchFile]) -> None:
        """Remember each sound file, unless its bench is in use and so stays as it was.

        A file that was renamed is known only once.
        """
        sound = {stem: file for stem, file in files.items() if not file.problem}
        for stem, file in sound.items():
            before = self._remembered.get(stem, file)
            if before is file or not left_on.is_marked_live(before.usable):
                self._remembered[stem] = file
        names = {file.usable.name for file in sound.values()}
        for stem, file in list(self._remembered.items()):
            if stem not in files and file.usable.name in names:
                del self._remembered[stem]


def pick(files: dict[str, BenchFile], stem: str) -> BenchFile:
    """Look a bench up among known files, so that no text from outside becomes a path."""
    if stem not in files:
        raise InputError(f"this PC has no bench {stem[:100]!r}. {suggest(stem[:100], files)}")
    return files[stem]


def _read(path: Path) -> BenchFile:
    """Read a bench file. Of one with a mistake, keep the problem and what can be salvaged."""
    try:
        bench = load_bench(path)
        alert_targets(bench)
        return BenchFile(path, bench, text=read_text(path))
    except InputError as error:
        problem = printable(str(error))
    try:
        salvaged, _ = salvage_bench(path)
    except InputError:
        return BenchFile(path, None, problem)
    return BenchFile(path, salvaged, problem)


def _without_namesakes(files: dict[str, BenchFile]) -> dict[str, BenchFile]:
    """Give a problem to each file whose `name` is another's.

    Of two files with one `name`, the one named after it is the bench, or else the first.
    """
    names = {stem: file.usable.name for stem, file in files.items() if not file.problem}
    owners: dict[str, BenchFile] = {}
    for stem in sorted(names, key=lambda stem: stem != names[stem]):
        file = files[stem]
        owner = owners.setdefault(names[stem], file)
        if owner is not file:
            problem = f"{file.path}: name: is also in {owner.path.name}. Give each bench its own."
            files[stem] = BenchFile(file.path, None, printable(problem))
    return files
