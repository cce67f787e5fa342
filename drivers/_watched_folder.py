"""An analyzer that a person works: the bench asks for a sweep, and waits for its file.

The driver talks to no instrument. It sends requests to the operator, and reads the files that
appear in one folder. It never writes or deletes any.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from pydantic import Field

from drivers._setup import filled_in
from drivers.compensation import CompensatedOptions, Compensation
from drivers.context import Context
from drivers.errors import InstrumentError, SetupError
from drivers.options import Hours, Seconds
from drivers.protocols import Demand, Spectrum, SweepRequest
from drivers.spots import points_at

_SUFFIXES = (".mpr", ".mpt", ".txt", ".csv", ".dta", ".z")
_POLL_S = 1.0
_SHORT_BY = 1.5  # a sweep may end this factor inside each end of the band

_Stamp = tuple[int, int]
"""A file's time of last change in nanoseconds, and its size. It differs after any write."""


class _Options(CompensatedOptions):
    folder: str = ""
    """The folder in which the operator saves each sweep."""
    quiet_s: Seconds = Field(10.0, ge=1, le=86_400)
    """A file is read once it has not changed for this long, plus the time of the sweep's slowest
    point.
    """
    wait_h: Hours = Field(72.0, gt=0, le=10_000)
    """How long the bench waits for a file before it asks again."""


class WatchedFolder:
    """The driver `watched-folder`. It takes the first new file that fits the request."""

    Options = _Options
    takes_spots = True

    def __init__(self, options: _Options, context: Context) -> None:
        self._options = options
        self._context = context
        self._compensation = Compensation(options, context)
        self._folder = context.folder / options.folder.strip()
        self._open = False

    def connect(self) -> str:
        filled_in(self._options.folder, "folder", r"C:\EC-Lab\Data\capbench")
        self._stamps()  # raises if the folder cannot be read
        self._open = True
        return f"files in {self._folder.absolute()}"

    def close(self) -> None:
        self._open = False

    def stop(self) -> None:
        """Only the operator can stop this analyzer."""

    def objections(self, demand: Demand) -> Iterator[str]:
        return self._compensation.objections(demand.positions)

    def sweep_time_s(self, request: SweepRequest) -> float:
        return self._options.wait_h * 3600

    def sweep(self, request: SweepRequest, progress: Callable[[float], None]) -> Spectrum:
        tell = self._context.tell_operator
        earlier = self._stamps()
        tell(self._instructions(request))
        for path in self._settled_files(request, earlier, progress):
            try:
                return self._compensation.apply(request.position, self._read(path, request))
            except ValueError as error:
                tell(f"{path.name} was not taken, and the bench still waits: {error}")
        raise InstrumentError(f"no sweep came to {self._folder} in {self._options.wait_h:g} h")

    def _instructions(self, request: SweepRequest) -> str:
        """Tell the operator what to measure, in the words of EC-Lab, and where to save it."""
        if request.mode == "galvanostatic":
            technique = f"GEIS at {1000 * request.amplitude_a:g} mA"
        else:
            technique = f"PEIS at {1000 * request.amplitude_v:g} mV"
        if request.spots_hz:
            spots = " and ".join(f"{hz:g}" for hz in request.spots_hz)
            band = f"at {spots} Hz"
        else:
            band = f"{request.start_hz:g} to {request.stop_hz:g} Hz, {request.points} points"
        return (
            f"Position {request.position} is on the analyzer. Run {technique}, {band}, and save "
            f"it in {self._folder} under a name that starts with p{request.position}_"
        )

    def _settled_files(
        self, request: SweepRequest, judged: dict[Path, _Stamp], progress: Callable[[float], None]
    ) -> Iterator[Path]:
        """Yield each new or changed file once it has stopped growing, until the wait is over.

        `judged` holds the files that need no further reading, and each yielded one is added to it.
        """
        clock = self._context.clock
        give_up_s = clock.monotonic() + self.sweep_time_s(request)
        # EC-Lab writes as it measures, so the slowest point must not pass for the end.
        slowest_s = 2 * request.averages / min(request.start_hz, request.stop_hz)
        first_seen_s: dict[tuple[Path, _Stamp], float] = {}
        while (now_s := clock.monotonic()) < give_up_s:
            if not self._open:
                raise InstrumentError("the link is closed")
            progress(0.0)
            for path, stamp in self._stamps().items():
                if judged.get(path) == stamp:
                    continue
                unchanged_s = now_s - first_seen_s.setdefault((path, stamp), now_s)
                if unchanged_s >= self._options.quiet_s + slowest_s:
                    judged[path] = stamp
                    yield path
            clock.sleep(_POLL_S)

    def _read(self, path: Path, request: SweepRequest) -> Spectrum:
        """Read the requested sweep from a file, or raise ValueError to say why it does not fit."""
        # The name is the only thing that keeps a late export from passing as the next unit.
        if not re.match(rf"p0*{request.position}(?!\d)", path.name, re.IGNORECASE):
            raise ValueError(f"its name does not start with p{request.position}_")
        if self._context.read_sweeps is None:
            raise SetupError("this driver was given no file reader")
        if not (sweeps := self._context.read_sweeps(path)):
            raise ValueError("it holds no sweep")
        if request.spots_hz:
            return _at_spots(sweeps, request.spots_hz, path.name)
        hz = np.asarray(sweeps[-1].frequency_hz, np.float64)
        lowest, highest = sorted((request.start_hz, request.stop_hz))
        if not hz.size or hz.min() > lowest * _SHORT_BY or hz.max() < highest / _SHORT_BY:
            raise ValueError(f"its last sweep does not span {lowest:g} to {highest:g} Hz")
        ohms = np.asarray(sweeps[-1].impedance_ohm, np.complex128)
        return Spectrum(hz, ohms, tuple(sweeps[-1].flags), {"file": path.name})

    def _stamps(self) -> dict[Path, _Stamp]:
        """Stamp each file in the folder that may hold a sweep."""
        stamps = {}
        try:
            paths = [path for path in self._folder.iterdir() if path.suffix.lower() in _SUFFIXES]
        except OSError as error:
            cause = f"{self._folder} cannot be read ({error.strerror})"
            raise InstrumentError(f"{cause}. Make the folder, or correct `folder`") from error
        for path in sorted(paths):
            try:
                status = path.stat()
            except OSError:
                continue  # renamed or removed just now
            stamps[path] = (status.st_mtime_ns, status.st_size)
        return stamps


def _at_spots(sweeps: Sequence[Spectrum], spots_hz: Sequence[float], file: str) -> Spectrum:
    """Pick the file's last point at each spot, from whichever sweep. Leave other points out."""
    hz = np.concatenate([np.asarray(each.frequency_hz, np.float64) for each in sweeps])
    ohms = np.concatenate([np.asarray(each.impedance_ohm, np.complex128) for each in sweeps])
    chosen = []
    for spot_hz in spots_hz:
        found = points_at(hz, spot_hz)
        if not found.size:
            raise ValueError(f"it has no point within 1 % of {spot_hz:g} Hz")
        chosen.append(found[-1])
    flags = tuple(dict.fromkeys(flag for each in sweeps for flag in each.flags))
    return Spectrum(hz[chosen], ohms[chosen], flags, {"file": file})
