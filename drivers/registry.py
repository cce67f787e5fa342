"""Finds a driver class by role and name, among the built-in ones and installed entry points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol, cast

from drivers.clock import Clock
from drivers.errors import SetupError
from drivers.options import Options
from drivers.protocols import Instrument

if TYPE_CHECKING:
    from drivers.simulated.world import World

Role = Literal["source", "daq", "analyzer", "switch", "chamber"]
ROLES: tuple[Role, ...] = ("source", "daq", "analyzer", "switch", "chamber")
SIMULATED = "simulated"

_BUILT_IN: dict[Role, dict[str, str]] = {
    "source": {SIMULATED: "drivers.simulated.instruments:SimulatedSource"},
    "daq": {SIMULATED: "drivers.simulated.instruments:SimulatedDaq"},
    "analyzer": {SIMULATED: "drivers.simulated.instruments:SimulatedAnalyzer"},
    "switch": {SIMULATED: "drivers.simulated.instruments:SimulatedSwitch"},
    "chamber": {SIMULATED: "drivers.simulated.instruments:SimulatedChamber"},
}


@dataclass(frozen=True)
class Context:
    """What the bench hands to every driver beside its own options."""

    clock: Clock
    timeout_s: float = 30.0
    """The bench abandons a call after this long, plus the length of a capture or sweep."""
    world: "World | None" = None
    tell_operator: Callable[[str], None] = lambda request: None
    """Logs a request and raises an alert, for a driver that needs a person's help."""
    folder: Path = Path()
    """Where the bench file is. A relative path among the options starts here."""
    read_sweeps: Callable[[Path], Sequence[Any]] | None = None
    """The sweeps in a file, each with `frequency_hz` and `impedance_ohm`. Raises ValueError."""


class DriverClass(Protocol):
    """A driver is a class with a nested `Options` model. Its constructor does no I/O."""

    Options: type[Options]

    def __call__(self, options: Any, context: Context) -> Instrument: ...


def available(role: Role) -> dict[str, EntryPoint]:
    group = f"capbench.{role}"
    built_in = {name: EntryPoint(name, target, group) for name, target in _BUILT_IN[role].items()}
    return {point.name: point for point in entry_points(group=group)} | built_in


def load(role: Role, name: str) -> DriverClass:
    """Raises KeyError for an unknown name."""
    target = _BUILT_IN[role].get(name)
    point = EntryPoint(name, target, role) if target else available(role)[name]
    try:
        return cast(DriverClass, point.load())
    except (ImportError, AttributeError) as error:
        raise SetupError(f"driver {name!r} ({point.value}) does not load: {error}") from error
