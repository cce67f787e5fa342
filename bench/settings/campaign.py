"""The campaign file: which units, what stress, and when to characterize.

`Campaign` adds what only a bench needs to the keys of `study`. `load_campaign` reads one file, and
nothing else here does I/O.
"""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from bench.errors import InputError
from bench.quantities.catalog import LEAKAGE, Quantity
from bench.settings import unit_ranges
from bench.settings.loading import read_toml, validate
from bench.settings.names import Name
from bench.settings.phases import Phase
from bench.settings.schedule import Schedule
from bench.settings.serial_numbers import serials_in
from bench.settings.study import BenchStudy, Part
from drivers.options import Celsius, Degrees, Hertz, Hours, Options, Percent, Seconds
from drivers.protocols import SquareWave

LEAKAGE_KEY = "acceptance.leakage_a"
_USUAL_SAMPLES_A_PERIOD = 500
_FEWEST_SAMPLES_A_PERIOD = 40
_FASTEST_USUAL_HZ = 5000.0
_FEWEST_FITTED_POINTS = 5
_MOST_SAMPLES = 1_000_000
_MOST_PHASES = 1000
_MOST_HOURS = 1e6
_MOST_REPEATS = 10_000_000
_LONGEST_MEASUREMENT_H = 168


class Captures(Options):
    """`[capture]`: the waveforms that are stored under a square wave."""

    every_h: Hours = Field(1.0, gt=0)
    """The aging hours between two captures. Under DC, open units are looked for this often."""
    periods: int = Field(2, ge=1, le=1000)
    """How many periods of the wave one capture holds."""
    rate_hz: Hertz | None = Field(None, gt=0)
    """The sampling rate. By default it is 500 samples a period, up to 5 kHz, and never under 40 a
    period. For a small part it is raised to 8 samples in a time constant, up to 5 kHz."""

    def rate_for(self, wave: SquareWave) -> float:
        """The sampling rate for this wave, before `measuring` fits it to a small part."""
        usual_hz = min(_USUAL_SAMPLES_A_PERIOD * wave.frequency_hz, _FASTEST_USUAL_HZ)
        return self.rate_hz or max(usual_hz, _FEWEST_SAMPLES_A_PERIOD * wave.frequency_hz)

    def seconds_for(self, wave: SquareWave) -> float:
        """How long one capture of this wave lasts."""
        return self.periods / wave.frequency_hz


class Thermal(Options):
    """`[thermal]`: how the chamber steps and settles."""

    room_c: Celsius = Field(25.0, ge=15, le=30)
    """The temperature at which the units are measured."""
    step_c: Degrees = Field(25.0, ge=1, le=25)
    """The largest step by which the chamber is set up or down."""
    settle_s: Seconds = Field(900.0, ge=0)
    """The wait after each step."""
    rest_s: Seconds = Field(900.0, ge=0)
    """The further wait at room temperature, before the units are measured."""
    tolerance_c: Degrees = Field(2.0, ge=0.3, le=3)
    """Aging hours count only while the chamber is this near to its set point."""
    humidity_tolerance_pct: Percent = Field(5.0, ge=1, le=10)
    """In a humid phase, aging hours count only while the relative humidity is this near to its set
    point."""


class Campaign(BenchStudy):
    """A campaign that a bench can run: all the keys of its file, checked against each other."""

    phases: tuple[Phase, ...] = Field(min_length=1)
    units: tuple[Name, ...] = Field(min_length=1, max_length=unit_ranges.MOST_UNITS)
    """The capacitors under test. Give their names, a count such as `6` for C1 to C6, or one text
    such as `"C1-C77, C80"`."""
    positions: tuple[int, ...] | None = None
    """The position of each unit on the bench, in the order of `units`. By default they are 1, 2, 3
    and so on."""
    schedule: Schedule
    """When the units are measured, besides before the first phase and at the end of each. Give at
    least one of `every_h`, `at_h` and `calendar`. All the rules that you give apply together."""
    capture: Captures = Captures()
    """The waveforms of the source and of each unit that a DAQ stores under a square wave."""
    thermal: Thermal = Thermal()
    """How the chamber heats and cools the units."""
    leakage_by_hand: bool = False
    """Whether you type the leakage in yourself, because the bench cannot read it."""

    @field_validator("units", mode="before")
    @classmethod
    def _named(cls, units: object) -> object:
        return _unit_names(units)

    @model_validator(mode="before")
    @classmethod
    def _texts_may_stand_for_lists(cls, table: Any) -> Any:
        return spelled_out(table) if isinstance(table, dict) else table

    @model_validator(mode="after")
    def _each_unit_has_a_place(self) -> Self:
        if twice := sorted(unit for unit, count in Counter(self.units).items() if count > 1):
            raise ValueError(f"units: {', '.join(twice)} is listed twice")
        places = self.positions
        if places is not None and not len(self.units) == len(places) == len(set(places)):
            raise ValueError("positions: give each unit one position of its own")
        if places is not None and min(places) < 1:
            raise ValueError("positions: they count from 1")
        self.check_units(self.units)
        return self

    @model_validator(mode="after")
    def _measurements_are_possible(self) -> Self:
        self._check_fitted_band()
        for phase in self.phases:
            if phase.square_wave:
                self._check_captures_of(phase.square_wave)
        if late := [h for h in self.schedule.at_h if h > self.planned_aging_h]:
            raise ValueError(
                f"schedule.at_h: {late[0]:g} h is past the {self.planned_aging_h:g} h of stress"
            )
        return self

    def _check_fitted_band(self) -> None:
        lowest_hz = self.fit.min_hz or 0.0
        highest_hz = self.fit.max_hz or float("inf")
        swept_hz = self.sweep.request(1).frequency_hz.round(9)
        fitted_hz = {each for each in swept_hz if lowest_hz <= each <= highest_hz}
        if len(fitted_hz) < _FEWEST_FITTED_POINTS and not self.sweep.frequencies_hz:
            raise ValueError(
                f"sweep: fewer than {_FEWEST_FITTED_POINTS} different frequencies lie in the "
                "fit's band"
            )

    def _check_captures_of(self, wave: SquareWave) -> None:
        rate_hz = self.capture.rate_for(wave)
        least_hz = _FEWEST_SAMPLES_A_PERIOD * wave.frequency_hz
        if rate_hz < least_hz:
            raise ValueError(
                f"capture.rate_hz: a {wave.frequency_hz:g} Hz wave needs at least {least_hz:g} Hz"
            )
        if rate_hz * self.capture.seconds_for(wave) >= _MOST_SAMPLES + 1:
            raise ValueError(f"capture: more than {_MOST_SAMPLES} samples a channel")

    @property
    def position_of(self) -> dict[str, int]:
        """Each unit's position on the bench."""
        places = self.positions or range(1, len(self.units) + 1)
        return dict(zip(self.units, places, strict=True))

    def part_at(self, position: int) -> Part:
        """The part at this position. Where there is none of the units, it is `[part]`."""
        unit = next((unit for unit, place in self.position_of.items() if place == position), "")
        return self.for_unit(unit).part

    @property
    def capacitances_f(self) -> set[float]:
        """The nominal capacitance of each kind of part."""
        groups = (group.capacitance_f or self.part.capacitance_f for group in self.groups)
        return set(groups) or {self.part.capacitance_f}

    @property
    def is_thermal(self) -> bool:
        """Whether it needs a chamber."""
        return any(phase.temperature_c is not None for phase in self.phases)

    @property
    def has_ripple(self) -> bool:
        return any(phase.ripple_a is not None for phase in self.phases)

    @property
    def is_electrical(self) -> bool:
        """Whether it needs a source, for a phase or for the rated voltage."""
        return any(phase.voltage for phase in self.phases) or bool(self.needing_rated_voltage)

    @property
    def reads_leakage(self) -> bool:
        """Whether the bench has to measure the leakage."""
        return LEAKAGE in self.limited_quantities() and not self.leakage_by_hand

    @property
    def typed_quantities(self) -> list[Quantity]:
        """The quantities that the operator has to type, since the bench does not measure them."""
        catalog = self.catalog
        own = [catalog[each.name] for each in self.quantities]
        wanted = [*self.limited_quantities(), *own]
        typed = [each for each in wanted if not each.is_electrical]
        if self.leakage_by_hand:
            typed.append(LEAKAGE)
        return list(dict.fromkeys(typed))

    @property
    def needing_rated_voltage(self) -> list[str]:
        """The keys outside the phases that need the rated voltage to be applied."""
        asking = {
            LEAKAGE_KEY: self.reads_leakage,
            "preparation.treatment_h": self.preparation.treatment_h > 0,
        }
        return [key for key, asks in asking.items() if asks]

    @property
    def dc_voltages_v(self) -> list[float]:
        """Each DC level that `[part]` and the phases need, from the lowest up."""
        levels_v = {phase.voltage_v for phase in self.phases if phase.voltage_v}
        if self.needing_rated_voltage:
            levels_v.add(self.part.rated_voltage_v)
        return sorted(levels_v)


def spelled_out(table: dict[str, Any]) -> dict[str, Any]:
    """The settings with lists for any texts of groups' units, controls and serial numbers.

    These are read together, since they need the units' names. Raises ValueError, with the key.
    """
    units = _valid_unit_names(table.get("units"))
    table = dict(table)
    if "controls" in table:
        table["controls"] = _with_units_listed(table["controls"], units, "controls")
    if isinstance(table.get("groups"), list):
        table["groups"] = [
            _with_units_listed(group, units, f"groups[{number}]")
            for number, group in enumerate(table["groups"], 1)
        ]
    if isinstance(text := table.get("serial_numbers"), str):
        try:
            if units or "=" in text:
                table["serial_numbers"] = serials_in(text, units)
            elif "units" in table:  # they wait until the mistake in the units is mended
                del table["serial_numbers"]
        except ValueError as error:
            raise ValueError(f"serial_numbers: {error}") from None
    return table


def _unit_names(units: object) -> object:
    """The list that a count or a text stands for. Anything else is left for the field to judge."""
    if isinstance(units, str):
        return unit_ranges.names_in(units)
    if isinstance(units, int) and not isinstance(units, bool):
        return unit_ranges.numbered(units)
    return units


def _valid_unit_names(units: object) -> list[str]:
    """Empty if `units` has a mistake, which its own field reports."""
    try:
        names = _unit_names(units)
    except ValueError:
        return []
    return [str(name) for name in names] if isinstance(names, list | tuple) else []


def _with_units_listed(table: object, known: list[str], key: str) -> object:
    if not (isinstance(table, dict) and isinstance(table.get("units"), str)):
        return table
    try:
        return table | {"units": unit_ranges.listed_in(table["units"], set(known))}
    except ValueError as error:
        raise ValueError(f"{key}.units: {error}") from None


def load_campaign(path: Path) -> Campaign:
    """Read a campaign file. Raises one InputError that lists its mistakes."""
    return campaign_from(read_toml(path), path)


def campaign_from(table: object, path: Path) -> Campaign:
    """Check a campaign file that is already parsed. `path` names it in the messages."""
    campaign = validate(Campaign, table, path)
    if problems := [f"{path}: {problem}" for problem in _too_much_work(campaign)]:
        raise InputError("\n".join(problems))
    return campaign


def _too_much_work(campaign: Campaign) -> Iterator[str]:
    """Name each limit on the amount of work that is passed. Stored campaigns are exempt."""
    phases = campaign.phases
    capture = campaign.capture
    waves = [phase.square_wave for phase in phases if phase.square_wave]
    total_h = sum(phase.duration_h for phase in phases)
    captures = sum(phase.duration_h for phase in phases if phase.square_wave) / capture.every_h
    capture_h = max((capture.seconds_for(wave) for wave in waves), default=0) / 3600
    sweep = campaign.sweep.request(1)
    sweep_h = sum(sweep.averages / sweep.frequency_hz) / 3600
    amounts = {
        "phases: {} phases": (len(phases), _MOST_PHASES),
        "phases: {} h in all": (total_h, _MOST_HOURS),
        "schedule: {} characterizations": (_regular_characterizations(campaign), _MOST_REPEATS),
        "capture.every_h: {} captures": (captures, _MOST_REPEATS),
        "capture.periods: {} h for one capture": (capture_h, _LONGEST_MEASUREMENT_H),
        "sweep: {} h for one sweep": (sweep_h, _LONGEST_MEASUREMENT_H),
    }
    for what, (amount, most) in amounts.items():
        if amount > most:
            yield f"{what.format(f'{amount:,.0f}')}, and the limit is {most:,.0f}"


def _regular_characterizations(campaign: Campaign) -> float:
    """How many characterizations the intervals give, in all the phases."""
    count = 0.0
    for phase in campaign.phases:
        if every_h := phase.characterize_every_h or campaign.schedule.every_h:
            count += phase.duration_h / every_h
    return count
