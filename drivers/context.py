"""The `Context` that the bench hands to each driver: its clock, its deadline and its services.

It is a plain record. Through it, a driver gets what it needs of the bench without importing it.
"""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drivers.clock import Clock


@dataclass(frozen=True)
class Context:
    """What the bench hands to every driver beside its own options."""

    clock: Clock
    """A driver waits by this clock, so that tests and rehearsals can run faster."""
    timeout_s: float = 30.0
    """The bench abandons a call after this long, plus the length of a capture or sweep."""
    world: Any = None
    """The simulated hardware, on a bench that has any. Only simulated instruments look into it."""
    tell_operator: Callable[[str], None] = lambda request: None
    """Logs a request and raises an alert, for a driver that needs a person's help."""
    folder: Path = Path()
    """The folder of the bench file. A relative path among the options starts here."""
    read_sweeps: Callable[[Path], Sequence[Any]] | None = None
    """Reads a file's sweeps, each with `frequency_hz`, `impedance_ohm` and `flags`.

    It raises ValueError for a file that it cannot read.
    """
    role: str = ""
    """The driver's role, such as "chamber", or "source A" on a bench with several sources."""
    on_by_hand: Container[str] = frozenset()
    """The manual sources that may be on, by the operator's word."""
