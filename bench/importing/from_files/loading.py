"""Reads and labels every file of an import, before the store is touched.

`load_files` has `bench.files` parse each one as a table of readings, as spectra or as waveforms,
and gives it its unit and age. The result is a `LoadedFile` in memory.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from bench.errors import InputError
from bench.files.account import Account
from bench.files.aging import UnitSeries, series_in
from bench.files.captures import capture_in
from bench.files.kinds import Kind, is_marked_simulated, kind_of
from bench.files.limits import MOST_AGING_H
from bench.files.source import Source
from bench.files.spectra import Sweep, spectra_in
from bench.importing.from_files.channels import map_channels
from bench.importing.from_files.labels import Label, bare_name, label_in_name
from bench.importing.from_files.request import Request
from bench.settings.names import checked_name
from bench.store.measured.raw import StoredCapture, StoredSpectrum

HOW_TO_LABEL = "Use --unit and --hours, a --pattern such as '{unit}_{hours}h*', or a --manifest."

_MOST_PROBLEMS = 10

Told = TypeVar("Told")


@dataclass
class LoadedFile:
    """The contents of one file, with the units and ages that they are of.

    Its spectra and captures have no numbers yet, since those depend on the campaign.
    """

    path: Path
    sha256: str
    kind: Kind
    simulated: bool
    label: Label
    sheet: str | None = None
    flags: dict[str, str] = field(default_factory=dict)
    """The flags that said how to read it."""
    age_assumed: bool = False
    """Whether nothing said when it was measured, so that 0 h is assumed."""
    is_age_stated: bool = False
    """Whether the user or its name gave its age, so that its dates do not count."""
    names_guessed: bool = False
    """Whether its units are called after its name or its channels."""
    spectra: list[StoredSpectrum] = field(default_factory=list)
    captures: list[StoredCapture] = field(default_factory=list)
    series: list[UnitSeries] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    accounts: list[Account] = field(default_factory=list)
    """What each of its rows and columns was taken for."""
    notes: list[str] = field(default_factory=list)

    @property
    def units(self) -> list[str]:
        names = [each.unit for each in self.spectra]
        names += (each.unit for each in self.series)
        names += (unit for each in self.captures for unit in each.units)
        return list(dict.fromkeys(names))

    @property
    def ages_h(self) -> set[float]:
        ages = {each.aging_h for each in self.spectra} | {each.aging_h for each in self.captures}
        return ages.union(*(each.aging_h.tolist() for each in self.series))


class UnreadFilesError(InputError):
    """Some of an import's files cannot be read. The message names each, with its cause."""

    def __init__(self, causes: Mapping[Path, InputError], *, are_others_read: bool) -> None:
        self.causes = causes
        self.advice = ["Leave files out with --exclude."] if are_others_read else []
        closing = " ".join(["Nothing was imported.", *self.advice])
        super().__init__("\n".join([*dict.fromkeys(map(str, causes.values())), closing]))


def load_files(files: Iterable[tuple[Path, Label]], request: Request) -> list[LoadedFile]:
    """Load every file, or raise one InputError that names each file at fault, up to ten."""
    loaded = []
    causes = {}
    for path, listed in files:
        try:
            loaded.append(_load(path, listed, request))
        except InputError as error:
            causes[path] = error
            if len(causes) == _MOST_PROBLEMS:
                break
    if causes:
        raise UnreadFilesError(causes, are_others_read=bool(loaded))
    _check_labels(loaded)
    return loaded


def _load(path: Path, listed: Label, request: Request) -> LoadedFile:
    accounts: list[Account] = []
    notes: list[str] = []
    flags = request.reading_flags(path)
    options = request.options_for(path)
    options = replace(options, note=_also(notes, options.note), tell=_also(accounts, options.tell))
    request = replace(request, options=options)
    source = Source(path, options)
    kind = request.kind or kind_of(source)
    label = request.label.or_else(listed)
    file = LoadedFile(
        path=path,
        sha256=source.sha256,
        kind=kind,
        simulated=False,
        label=label,
        sheet=options.sheet,
        flags=flags,
        accounts=accounts,
        notes=notes,
    )
    if kind == "aging":
        _add_series(file, source, request)
    elif kind == "spectra":
        _add_spectra(file, spectra_in(source), request)
    else:
        _add_captures(file, source, request)
    file.simulated = is_marked_simulated(source)
    return file


def _also(kept: list[Told], tell: Callable[[Told], None]) -> Callable[[Told], None]:
    """Wrap a callback, so that whatever it is told is also kept in a list."""

    def keep(told: Told) -> None:
        kept.append(told)
        tell(told)

    return keep


def label_of_table(path: Path, listed: Label, request: Request) -> Label:
    """Find the unit and the age that stand in for columns which a table lacks."""
    label = request.label.or_else(listed)
    if request.pattern:
        with suppress(InputError):
            label = label.or_else(request.pattern.label(path))
    with suppress(InputError):
        label = label.or_else(Label(aging_h=label_in_name(path).aging_h))
    return label


def _add_series(file: LoadedFile, source: Source, request: Request) -> None:
    path = file.path
    label = label_of_table(path, file.label, request)
    hours = None if label.aging_h is None else _hours(label, path)
    series = series_in(source, label.unit, hours)
    file.series = [replace(each, unit=_name(each.unit, path)) for each in series]
    file.is_age_stated = file.ages_h == {hours}
    file.label = Label(label.unit, hours if file.is_age_stated else None)
    file.names_guessed = not label.unit and [each.unit for each in series] == [path.stem]


def _add_spectra(file: LoadedFile, sweeps: list[Sweep], request: Request) -> None:
    path = file.path
    if not all(sweep.unit and sweep.aging_h is not None for sweep in sweeps):
        _complete_label(file, request, needs_age=sweeps[0].aging_h is None)
        file.names_guessed &= not sweeps[0].unit
    for note in sweeps[0].notes:
        request.options.note(f"{path}: {note}")
    for number, sweep in enumerate(sweeps, 1):
        label = Label(sweep.unit, sweep.aging_h).or_else(file.label)
        spectrum = StoredSpectrum(
            unit=_name(label.unit or bare_name(path), path),
            characterization=0,
            attempt=0,
            aging_h=_hours(label, path),
            rest_h=0.0,
            measured_at=sweep.measured_at,
            instrument=sweep.instrument,
            frequency_hz=sweep.frequency_hz,
            impedance_ohm=sweep.impedance_ohm,
            flags=sweep.flags,
            settings={"file": path.name, "sweep": number, "notes": list(sweep.notes)},
        )
        file.spectra.append(spectrum)
        file.warnings += [f"sweep {number}: {flag}" for flag in sweep.flags]


def _add_captures(file: LoadedFile, source: Source, request: Request) -> None:
    path = file.path
    waveforms = capture_in(source)
    _complete_label(file, request, needs_age=True)
    unit = file.label.unit
    note = request.options.note
    mapped = map_channels(waveforms, path, request.channels, unit, request.resistance_ohm, note)
    for capture in mapped:
        units = {_name(name, path): trace for name, trace in capture.units.items()}
        file.captures.append(replace(capture, aging_h=_hours(file.label, path), units=units))
    is_named = not file.names_guessed and file.units == [unit]
    file.names_guessed = not (request.channels or is_named)
    file.warnings += waveforms.flags


def _complete_label(file: LoadedFile, request: Request, *, needs_age: bool) -> None:
    """Fill in a file's label from the pattern and then its name, and note what is a guess."""
    if request.pattern:
        file.label = file.label.or_else(request.pattern.label(file.path))
    file.names_guessed = file.label.unit is None
    if file.label.unit is None or file.label.aging_h is None:
        file.label = file.label.or_else(label_in_name(file.path))
    file.age_assumed = needs_age and file.label.aging_h is None


def _check_labels(files: list[LoadedFile]) -> None:
    """Refuse files whose names only look as if they had been understood."""
    raw = [file for file in files if file.kind != "aging"]
    undated = [file for file in raw if file.age_assumed]
    if undated and (len(undated) < len(files) or (len(raw) > 1 and raw[0].label.unit)):
        raise InputError(f"{undated[0].path}: its name tells no aging hours. {HOW_TO_LABEL}")
    guessed = [file for file in raw if file.spectra and file.names_guessed]
    ages: dict[str, set[float]] = {}
    for file in guessed:
        ages.setdefault(file.units[0], set()).update(file.ages_h)
    if len(set().union(*ages.values())) > 1 and all(len(own) == 1 for own in ages.values()):
        some = ", ".join(map(repr, list(ages)[:3]))
        raise InputError(f"by their names, no two ages are of one unit ({some}). {HOW_TO_LABEL}")


def _name(unit: str, path: Path) -> str:
    try:
        return checked_name(unit)
    except ValueError as error:
        raise InputError(f"{path}: {str(error)[:200]}") from error


def _hours(label: Label, path: Path) -> float:
    hours = label.aging_h or 0.0
    if not 0 <= hours <= MOST_AGING_H:
        raise InputError(f"{path}: the aging time must be 0 to {MOST_AGING_H:,.0f} hours")
    return round(hours, 6)
