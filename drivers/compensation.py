"""Takes each position's fixture, which is its leads and relays, out of the sweeps measured there.

This reads and writes the JSON file that an analyzer's `compensation` key names. It touches no
instrument: `capbench check --compensate` does the measuring.

The model is that of the usual open and short correction. With ω = 2πf, the fixture is an impedance
Z_short in series with the unit, and an admittance Y_open across it:

    Z_short = short_ohm + jω short_h
    Y_open  = open_siemens + jω open_f
    Z_unit  = Z′ / (1 − Z′ Y_open),  where Z′ = Z_measured − Z_short

The four numbers are stored with every sweep that they corrected, so the sweep as it was measured
can always be had back.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, TypeAdapter, ValidationError

from drivers._held_files import patiently
from drivers.context import Context
from drivers.errors import SetupError, raise_first_problem
from drivers.options import Options
from drivers.protocols import Spectrum

_REMEDY = "Measure it with `capbench check --compensate short`"


class Fixture(Options):
    """What one position's leads and relays add to a measurement.

    A short in place of the unit shows the resistance and the inductance in series. An empty
    position shows the conductance and the capacitance in parallel.
    """

    short_ohm: float = 0.0
    short_h: float = 0.0
    open_siemens: float = 0.0
    open_f: float = 0.0

    def series_ohm(self, frequency_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Return Z_short at each frequency."""
        return np.asarray(self.short_ohm + 2j * np.pi * frequency_hz * self.short_h, np.complex128)

    def shunt_siemens(self, frequency_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Return Y_open at each frequency."""
        admittance = self.open_siemens + 2j * np.pi * frequency_hz * self.open_f
        return np.asarray(admittance, np.complex128)

    def removed_from(self, spectrum: Spectrum) -> Spectrum:
        """Return the spectrum of the unit alone, with this fixture's numbers among its settings."""
        beyond_leads = spectrum.impedance_ohm - self.series_ohm(spectrum.frequency_hz)
        ohms = beyond_leads / (1 - beyond_leads * self.shunt_siemens(spectrum.frequency_hz))
        settings = {**spectrum.settings, **self.model_dump()}
        return replace(spectrum, impedance_ohm=ohms, settings=settings)


_FILE = TypeAdapter(dict[int, Fixture])


def read_fixtures(path: Path) -> dict[int, Fixture]:
    """Read each position's fixture. A file that is not there yet holds none."""
    try:
        raw = path.read_bytes()
        # Notepad and PowerShell add a byte-order mark, and may save as UTF-16.
        is_utf16 = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig", "replace")
        return _FILE.validate_json(text)
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise SetupError(f"{path}: cannot be read: {error.strerror}") from error
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"{part}: " for part in first["loc"])
        raise SetupError(f"{path}: {place}{first['msg']}. Mend the file, or delete it") from error


def write_fixtures(path: Path, fixtures: dict[int, Fixture]) -> None:
    """Replace the file in one step, so that a sweep never reads half of it."""
    draft = path.with_name(f"{path.name}.tmp")
    try:
        draft.write_bytes(_FILE.dump_json(dict(sorted(fixtures.items())), indent=2) + b"\n")
        patiently(draft.replace, path)
    except OSError as error:
        raise SetupError(f"{path}: cannot be written: {error.strerror}") from error


class CompensatedOptions(Options):
    """The key that every real analyzer has."""

    compensation: str | None = Field(None, min_length=1)
    """The JSON file that holds the impedance of each position's leads and relays, which is then
    taken out of every sweep. `capbench check --compensate short` fills it. Left out, sweeps are
    stored as they were measured.
    """


class Compensation:
    """Corrects one analyzer's sweeps, if its options name a file of fixtures.

    The file is read at each use, so a new measurement of a fixture needs no restart.
    """

    def __init__(self, options: CompensatedOptions, context: Context) -> None:
        self._path = context.folder / options.compensation if options.compensation else None

    def objections(self, positions: Iterable[int]) -> Iterator[str]:
        """Object if the file has no fixture for one of these positions."""
        if self._path is None:
            return
        fixtures = read_fixtures(self._path)
        if missing := [str(position) for position in positions if position not in fixtures]:
            yield f"{self._path} has no fixture for position {', '.join(missing)}. {_REMEDY}"

    def apply(self, position: int, spectrum: Spectrum) -> Spectrum:
        """Return the spectrum without its position's fixture, or unchanged if there is no file."""
        if self._path is None:
            return spectrum
        raise_first_problem(self.objections([position]))
        return read_fixtures(self._path)[position].removed_from(spectrum)
