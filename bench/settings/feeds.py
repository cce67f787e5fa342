"""Says which source feeds which positions of a bench. It does no I/O."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator, Field

from drivers.protocols import Capture
from drivers.roles import ONLY_SOURCE

MOST_POSITIONS = 1000


def _spelled_out(positions: object) -> object:
    """Accept one number, and text such as "1-8, 12"."""
    if isinstance(positions, int) and not isinstance(positions, bool):
        return [positions]
    if not isinstance(positions, str):
        return positions
    listed: list[int] = []
    for piece in positions.split(","):
        found = re.fullmatch(r"\s*(\d{1,4})(?:\s*(?:[-–:]|to)\s*(\d{1,4}))?\s*", piece)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else None
        if not span:
            raise ValueError(f'expected positions such as "1-8, 12", not {positions!r}')
        listed += span
        if len(listed) > MOST_POSITIONS:
            raise ValueError(f"a bench has at most {MOST_POSITIONS} positions")
    return listed


Positions = Annotated[
    tuple[Annotated[int, Field(ge=1)], ...],
    Field(min_length=1, max_length=MOST_POSITIONS),
    BeforeValidator(_spelled_out),
]


@dataclass(frozen=True)
class Feed:
    """One source, and what it is wired to."""

    source: str = ONLY_SOURCE
    """The source's role, such as "source A"."""
    positions: frozenset[int] | None = None
    """The positions that it feeds. None stands for all."""
    daq_position: int | None = None
    """The DAQ's input across its output. None stands for the DAQ's own source channel."""

    def reaches(self, position: int) -> bool:
        """Whether this source feeds that position."""
        return self.positions is None or position in self.positions

    def share_of(self, capture: Capture) -> Capture:
        """The capture that a bench of this source and its positions alone would have given."""
        if self.positions is None:
            return capture
        own = {p: trace for p, trace in capture.positions.items() if p in self.positions}
        if self.daq_position is None:
            return Capture(capture.rate_hz, capture.source, own)
        return Capture(capture.rate_hz, capture.positions[self.daq_position], own)


@dataclass(frozen=True)
class Feeds:
    """All the sources of a bench."""

    all: tuple[Feed, ...] = (Feed(),)

    @property
    def daq_positions(self) -> list[int]:
        """The positions whose DAQ inputs watch a source, and which therefore hold no unit."""
        return [feed.daq_position for feed in self.all if feed.daq_position]

    def named(self, source: str) -> Feed:
        """The feed of the source with this role, such as "source A"."""
        return next(feed for feed in self.all if feed.source == source)

    def source_of(self, position: int) -> str | None:
        """The role of the source that feeds a position. With None, only a control can be there."""
        return next((feed.source for feed in self.all if feed.reaches(position)), None)

    def apart_from(self, sources: Iterable[str], units: Mapping[str, int]) -> dict[str, int]:
        """Those of the units, each with its position, that none of these sources feeds."""
        left_out = [self.named(source) for source in sources]
        return {
            unit: position
            for unit, position in units.items()
            if not any(feed.reaches(position) for feed in left_out)
        }
