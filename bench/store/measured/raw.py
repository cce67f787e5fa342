"""Sweeps and captures as records, and their conversion to and from the rows of the store.

They are raw data, which is stored once and never changed. `blocks.py` packs their arrays.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, ClassVar, Self

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from bench.store.db import schema
from bench.store.measured import blocks
from drivers.protocols import Trace


@dataclass(frozen=True)
class StoredSpectrum:
    """One sweep of one unit. A sweep that is repeated has the next `attempt`, from 1 on."""

    table: ClassVar[sa.Table] = schema.spectra

    unit: str
    characterization: int
    attempt: int
    aging_h: float
    rest_h: float
    measured_at: datetime | None
    instrument: str
    frequency_hz: NDArray[np.float64]
    impedance_ohm: NDArray[np.complex128]
    flags: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)

    def row(self) -> dict[str, Any]:
        """Give the values to insert, with the arrays packed into one block."""
        row = dict(vars(self))
        block = blocks.pack_spectrum(row.pop("frequency_hz"), row.pop("impedance_ohm"))
        return row | {"block": block}

    @classmethod
    def from_row(cls, row: sa.Row[Any]) -> Self:
        values = _fields_in(row, cls)
        values["frequency_hz"], values["impedance_ohm"] = blocks.unpack_spectrum(row.block)
        values["flags"] = tuple(row.flags)
        return cls(**values)


@dataclass(frozen=True)
class StoredCapture:
    """One recording of the voltages of the source and of each unit.

    `settings` holds `resistance_ohm` when the series resistor is known.
    """

    table: ClassVar[sa.Table] = schema.captures

    number: int
    aging_h: float
    measured_at: datetime | None
    instrument: str
    rate_hz: float
    source: Trace | None
    units: Mapping[str, Trace]
    settings: dict[str, Any] = field(default_factory=dict)

    def row(self) -> dict[str, Any]:
        """Give the values to insert. The source is the first channel, and has no unit's name."""
        row = dict(vars(self))
        named = [(None, row.pop("source")), *row.pop("units").items()]
        named = [(unit, trace) for unit, trace in named if trace is not None]
        channels = [
            {"unit": unit, "step_v": trace.step_v, "clipped": trace.clipped}
            for unit, trace in named
        ]
        volts = [trace.volts for _, trace in named]
        steps_v = [trace.step_v for _, trace in named]
        block = blocks.pack_waveforms(volts, steps_v)
        return row | {"samples": volts[0].size, "channels": channels, "block": block}

    @classmethod
    def from_row(cls, row: sa.Row[Any]) -> Self:
        volts = blocks.unpack_waveforms(row.block, [each["step_v"] for each in row.channels])
        traces = {
            channel["unit"]: Trace(own_volts, channel["step_v"], channel["clipped"])
            for channel, own_volts in zip(row.channels, volts, strict=True)
        }
        values = _fields_in(row, cls)
        return cls(source=traces.pop(None, None), units=traces, **values)


def _fields_in(row: sa.Row[Any], record: type[Any]) -> dict[str, Any]:
    """Pick out the row's columns that are fields of this dataclass."""
    columns = row._asdict()
    return {name: columns[name] for name in record.__dataclass_fields__ if name in columns}
