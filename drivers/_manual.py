"""Stand-ins for instruments that have no port, and that the operator works when the bench asks.

They talk to nothing. Each answers from the operator's last word, and refuses what only she can do.
"""

from collections.abc import Callable

from pydantic import Field

from drivers import options as fields
from drivers.context import Context
from drivers.errors import SetupError
from drivers.protocols import DcLevel, Spectrum, SquareWave, SweepRequest


class Manual:
    """An instrument of any role that can be neither set nor read. It only has a name."""

    class Options(fields.Options):
        model: str | None = Field(None, max_length=200)
        """What the instrument is, for the report. Left out, the report names no model."""

    def __init__(self, options: Options, context: Context) -> None:
        self._model = options.model
        self._context = context

    def connect(self) -> str:
        return f"{self._model}, worked by hand" if self._model else "worked by hand"

    def close(self) -> None:
        """There is no link to drop."""


class ManualSource(Manual):
    """A source that the operator switches. It counts as on until she has said that it is off."""

    def start(self, wave: SquareWave) -> None:
        self._require_on()

    def hold(self, level: DcLevel) -> None:
        self._require_on()

    def is_limiting(self) -> bool:
        return False

    def stop(self) -> None:
        raise SetupError("only the operator can switch it off")

    def is_on(self) -> bool:
        return self._context.role in self._context.on_by_hand

    def _require_on(self) -> None:
        if not self.is_on():
            raise SetupError("only the operator can switch it on")


class ManualAnalyzer(Manual):
    """A meter that the operator reads, and whose values she types in."""

    takes_spots = True

    def sweep_time_s(self, request: SweepRequest) -> float:
        return 30.0 * request.points

    def sweep(self, request: SweepRequest, progress: Callable[[float], None]) -> Spectrum:
        raise SetupError("only the operator can read it")

    def stop(self) -> None:
        """The bench starts no sweep on it, so there is none to end."""
