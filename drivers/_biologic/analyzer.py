"""The driver of a BioLogic SP-150, which measures impedance sweeps on one channel.

BioLogic calls a kind of measurement a technique. PEIS drives a sine voltage, and GEIS a sine
current. The driver starts a process for the maker's DLL, and reaches the instrument only through
that. It also reads the file of fixtures, if the bench has one.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import Field

from drivers._biologic.host import Host
from drivers._biologic.session import Batch, Board
from drivers._setup import filled_in
from drivers.compensation import CompensatedOptions, Compensation
from drivers.context import Context
from drivers.errors import InstrumentError, raise_first_problem
from drivers.protocols import Demand, Spectrum, SweepRequest
from drivers.spots import spot_by_spot

_HIGHEST_HZ = 1e6
_AUTO_RANGE = 12  # this and the next are the DLL's codes for current ranges
_ONE_AMPERE_RANGE = 10
_HOLD_S = 1.0  # at the starting level, before the first point
_POLL_S = 0.25


class _Options(CompensatedOptions):
    address: str = ""
    """The instrument's IP address, or `USB0`. From 64-bit Python, USB needs version 6.04 or later
    of BioLogic's package.
    """
    library: str = ""
    """The folder that holds `EClib64.dll`, the firmware and the `.ecc` files. They come from
    BioLogic, in the EC-Lab Development Package.
    """
    channel: int = Field(1, ge=1, le=16)
    """The channel, counted from 1 as in EC-Lab."""
    bandwidth: int = Field(5, ge=1, le=9)
    """The bandwidth of the control loop, as in EC-Lab. Not every channel has the highest."""
    wait_periods: float = Field(0.1, ge=0, le=100)
    """How many periods of the signal pass before each point is measured."""
    invert_phase: bool = False
    """Whether the sign of the phase is reversed. Set it if `capbench check --reference` says so."""


class BioLogicSP150:
    """The driver `biologic-sp150`. It meets the protocols `Analyzer` and `Limited`."""

    Options = _Options
    takes_spots = True

    def __init__(self, options: _Options, context: Context) -> None:
        self._options = options
        self._context = context
        self._compensation = Compensation(options, context)
        self._host: Host | None = None
        self._board = Board(identity="", current_ranges=range(0), most_bandwidth=0)

    def connect(self) -> str:
        options = self._options
        address = filled_in(options.address, "address", "<IP address>' or 'USB0")
        library = filled_in(options.library, "library", r"C:\EC-Lab Development Package\lib")
        folder = (self._context.folder / library).absolute()
        self._host = Host()
        board: Board = self._call("connect", folder, address, options.channel - 1)
        self._board = board
        return board.identity

    def close(self) -> None:
        host = self._host
        self._host = None
        if host is not None:
            host.close()

    def stop(self) -> None:
        self._call("stop")

    def objections(self, demand: Demand) -> Iterator[str]:
        yield from self._beyond_limits(demand.sweep)
        yield from self._compensation.objections(demand.positions)

    def sweep_time_s(self, request: SweepRequest) -> float:
        """Allow a generous time, because automatic ranging measures some points again."""
        periods = self._options.wait_periods + 3 * request.averages
        point_s = 2.0 * request.averages + periods / request.frequency_hz
        techniques = len(request.spots_hz) or 1
        return 30.0 * techniques + float(np.sum(point_s))

    def sweep(self, request: SweepRequest, progress: Callable[[float], None]) -> Spectrum:
        raise_first_problem(self._beyond_limits(request))
        if request.spots_hz:  # a technique spaces its frequencies evenly
            return spot_by_spot(self._run_technique, request, progress)
        return self._run_technique(request, progress)

    def _run_technique(self, request: SweepRequest, progress: Callable[[float], None]) -> Spectrum:
        """Run one PEIS or GEIS to its end. The channel is stopped whatever happens."""
        technique = "peis" if request.mode == "potentiostatic" else "geis"
        parameters = self._parameters(request)
        try:
            self._call("start", technique, parameters)
            points, flags = self._collect(request, progress)
        except BaseException:
            with suppress(InstrumentError):  # the first failure is the one to report
                self.stop()
            raise
        self.stop()
        hz, volts, amperes, radians = np.array(points).T
        if not (amperes > 0).all():
            raise InstrumentError("a point has no current. Check the cell cable")
        sign = -1 if self._options.invert_phase else 1
        settings: dict[str, str | float] = {"technique": technique, "phase_sign": sign}
        settings |= {key: parameters[key] for key in ("I_Range", "Bandwidth", "Wait_for_steady")}
        impedance_ohm = volts / amperes * np.exp(1j * sign * radians)
        spectrum = Spectrum(hz, impedance_ohm, flags, settings)
        return self._compensation.apply(request.position, spectrum)

    def _collect(
        self, request: SweepRequest, progress: Callable[[float], None]
    ) -> tuple[list[list[float]], tuple[str, ...]]:
        """Fetch the points as they come, and return them with the flags that were raised."""
        clock = self._context.clock
        allowed_s = self.sweep_time_s(request)
        give_up_s = clock.monotonic() + allowed_s
        points: list[list[float]] = []
        flags: set[str] = set()
        while clock.monotonic() <= give_up_s:
            progress(min(len(points) / request.points, 1.0))
            clock.sleep(_POLL_S)
            batch: Batch = self._call("poll")
            points += batch.points
            flags.update(batch.flags)
            if not batch.finished:
                continue
            if len(points) != request.points:
                cause = "".join(f"; {flag}" for flag in sorted(flags))
                raise InstrumentError(f"it gave {len(points)} of {request.points} points{cause}")
            return points, tuple(sorted(flags))
        raise InstrumentError(f"the sweep did not end within {allowed_s:.0f} s")

    def _parameters(self, request: SweepRequest) -> dict[str, bool | int | float]:
        """Give the technique's parameters by the DLL's names.

        The Python type of each value picks the DLL's type, so 0 and 0.0 differ.
        """
        potentiostatic = request.mode == "potentiostatic"
        driven = "Voltage" if potentiostatic else "Current"
        amplitude = request.amplitude_v if potentiostatic else request.amplitude_a
        return {
            # PEIS about the capacitor's own voltage: forcing 0 V would discharge it through us.
            "vs_initial": potentiostatic,
            "vs_final": potentiostatic,
            f"Initial_{driven}_step": 0.0,
            f"Final_{driven}_step": 0.0,
            f"Amplitude_{driven}": float(amplitude),
            "Duration_step": _HOLD_S,
            "Step_number": 0,
            "Record_every_dT": _HOLD_S,
            "Record_every_dI" if potentiostatic else "Record_every_dE": 1.0,
            "Initial_frequency": float(request.start_hz),
            "Final_frequency": float(request.stop_hz),
            "sweep": False,  # logarithmic
            "Frequency_number": request.points,
            "Average_N_times": request.averages,
            "Correction": False,
            "Wait_for_steady": float(self._options.wait_periods),
            "I_Range": _AUTO_RANGE if potentiostatic else self._current_range(amplitude),
            "E_Range": 0,  # ±2.5 V, the finest
            "Bandwidth": self._options.bandwidth,
        }

    def _current_range(self, amplitude_a: float) -> int:
        """Find the code of the finest current range that is at least twice the amplitude.

        Each code stands for ten times the range of the one before.
        """
        needed = _ONE_AMPERE_RANGE + math.ceil(round(math.log10(2 * amplitude_a), 9))
        return max(needed, self._board.current_ranges.start)

    def _beyond_limits(self, request: SweepRequest) -> Iterator[str]:
        """Name each thing in the request or the options that this channel cannot do."""
        board = self._board
        if max(request.start_hz, request.stop_hz) > _HIGHEST_HZ:
            keys = "`sweep.start_hz` or `sweep.stop_hz`"
            if request.spots_hz:
                keys = "`sweep.frequencies_hz`"
            yield f"an SP-150 reaches 1 MHz. Change {keys}"
        widest = min(board.current_ranges.stop - 1, _ONE_AMPERE_RANGE)
        if request.mode == "galvanostatic" and self._current_range(request.amplitude_a) > widest:
            most_a = 10.0 ** (widest - _ONE_AMPERE_RANGE) / 2
            yield f"this channel drives at most {most_a:g} A peak. Lower `sweep.amplitude_a`"
        if self._options.bandwidth > board.most_bandwidth:
            yield f"this channel's `bandwidth` goes up to {board.most_bandwidth}. Lower it"

    def _call(self, method: str, *arguments: Any) -> Any:
        """Call a method of the `Session` in the DLL's process."""
        if (host := self._host) is None:
            raise InstrumentError("the link is closed")
        return host.call(method, *arguments)
