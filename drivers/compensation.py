"""Short and open compensation: takes each position's leads and relays out of its sweeps.

A fixture is kept as four numbers, and they are stored with every sweep that they corrected, so
the sweep as measured can always be had back.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, TypeAdapter, ValidationError

from drivers._held_files import patiently
from drivers.context import Context
from drivers.errors import SetupError
from drivers.options import Options
from drivers.protocols import Spectrum

_REMEDY = "Measure it with `capbench check --compensate short`"


class Fixture(Options):
    """In series with the capacitor, as a short shows; across it, as an open shows."""

    short_ohm: float = 0.0
    short_h: float = 0.0
    open_siemens: float = 0.0
    open_f: float = 0.0

    def series_ohm(self, frequency_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
        return np.asarray(self.short_ohm + 2j * np.pi * frequency_hz * self.short_h, np.complex128)

    def shunt_siemens(self, frequency_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
        admittance = self.open_siemens + 2j * np.pi * frequency_hz * self.open_f
        return np.asarray(admittance, np.complex128)

    def removed_from(self, spectrum: Spectrum) -> Spectrum:
        beyond_leads = spectrum.impedance_ohm - self.series_ohm(spectrum.frequency_hz)
        ohms = beyond_leads / (1 - beyond_leads * self.shunt_siemens(spectrum.frequency_hz))
        settings = {**spectrum.settings, **self.model_dump()}
        return replace(spectrum, impedance_ohm=ohms, settings=settings)


_FILE = TypeAdapter(dict[int, Fixture])


def read_fixtures(path: Path) -> dict[int, Fixture]:
    """By position. A file that is not there yet holds none."""
    try:
        raw = path.read_bytes()
        # Notepad and PowerShell add a byte-order mark, and may save as UTF-16.
        utf16 = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
        return _FILE.validate_json(raw.decode("utf-16" if utf16 else "utf-8-sig", "replace"))
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise SetupError(f"{path}: cannot be read: {error.strerror}") from error
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"{part}: " for part in first["loc"])
        raise SetupError(f"{path}: {place}{first['msg']}. Mend the file, or delete it") from error


def write_fixtures(path: Path, fixtures: dict[int, Fixture]) -> None:
    draft = path.with_name(f"{path.name}.tmp")
    try:
        draft.write_bytes(_FILE.dump_json(dict(sorted(fixtures.items())), indent=2) + b"\n")
        patiently(draft.replace, path)
    except OSError as error:
        raise SetupError(f"{path}: cannot be written: {error.strerror}") from error


class CompensatedOptions(Options):
    compensation: str | None = Field(None, min_length=1)


class Compensation:
    """The file is read at each use, so a new measurement needs no restart."""

    def __init__(self, options: CompensatedOptions, context: Context) -> None:
        self._path = context.folder / options.compensation if options.compensation else None

    def objections(self, positions: Iterable[int]) -> Iterator[str]:
        if self._path is not None:
            fixtures = read_fixtures(self._path)
            if missing := [str(position) for position in positions if position not in fixtures]:
                yield f"{self._path} has no fixture for position {', '.join(missing)}. {_REMEDY}"

    def apply(self, position: int, spectrum: Spectrum) -> Spectrum:
        if self._path is None:
            return spectrum
        for problem in self.objections([position]):
            raise SetupError(problem)
        return read_fixtures(self._path)[position].removed_from(spectrum)
