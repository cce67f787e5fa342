"""The bench file: which instruments, how they are wired, and their limits.

`BenchFile` has the keys. `Bench` adds each instrument's driver, and says what the bench can do.
`load_bench` reads one file and imports the drivers' classes. It connects to no instrument.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self, cast

from pydantic import ConfigDict, Field, SecretStr, model_validator

from bench.errors import InputError, suggest
from bench.settings.differences import Settings, differences, keys_of
from bench.settings.feeds import MOST_POSITIONS, Feed, Feeds, Positions
from bench.settings.identity import Calibrated
from bench.settings.loading import key_path, read_toml, validate
from bench.settings.names import Name
from bench.settings.room import Room
from bench.settings.secrecy import masked_settings
from drivers import registry
from drivers.addresses import addresses_of
from drivers.errors import SetupError
from drivers.options import Amperes, Celsius, Degrees, Ohms, Options, Percent, Seconds, Volts, Watts
from drivers.protocols import Metering, Sensing
from drivers.registry import MANUAL, SIMULATED, DriverClass
from drivers.roles import ONLY_SOURCE, ROLES, Role, is_source
from drivers.simulated.faults import Fault
from drivers.simulated.flaws import Flaws

Place = tuple[str | int, ...]
"""Where an instrument's table is in the file, such as `("sources", 0)`."""
WIRING_KEYS = ("positions", "daq_position")


class InstrumentTable(Calibrated):
    """The keys that every instrument has. Any other is checked against its driver's `Options`."""

    model_config = ConfigDict(extra="allow")
    driver: str
    """The name of the instrument's driver. That driver's own keys go into the same table."""
    timeout_s: Seconds = Field(30.0, ge=0.01, le=3600)
    """How long the instrument may take to answer. A sweep or a capture gets its own length on top
    of this."""


class _OneOfSeveralSources(InstrumentTable):
    """One of `[[sources]]`, which also says how it is wired."""

    name: str = Field(pattern=r"^[\w.+-]+( [\w.+-]+)*$", max_length=30)
    """A short name for this source, such as `"A"`."""
    positions: Positions
    """The positions that it feeds, as a list or as one text such as `"1-8, 12"`."""
    daq_position: int | None = Field(None, ge=1)
    """A spare position whose DAQ input is wired across this source's output. On a bench with a DAQ,
    every source but the first requires it."""

    @property
    def feed(self) -> Feed:
        return Feed(f"{ONLY_SOURCE} {self.name}", frozenset(self.positions), self.daq_position)


class Circuit(Options):
    """`[circuit]`: the positions and the resistors."""

    positions: int = Field(ge=1, le=MOST_POSITIONS)
    """How many places for a capacitor the bench has."""
    resistance_ohm: Ohms = Field(100.0, gt=0)
    """The resistor in series with each unit."""
    resistor_power_w: Watts | None = Field(None, gt=0)
    """The power rating of those resistors, against which the pre-flight checks every stress.
    Without it, the pre-flight warns by a rating of 2 W and refuses by one of 5 W."""
    bleed_ohm: Ohms | None = Field(None, ge=0)
    """The resistor across each source's output, through which the units drain once the source is
    off. Give 0 if the source itself holds 0 V while it is off. Without this key, nothing is known
    to drain them."""
    divider_ohm: Ohms | None = Field(None, ge=100)
    """The resistance of the DAQ's divider across each unit. If it is given, its current is taken
    off each reading of leakage."""
    divider_tolerance_pct: Percent = Field(1.0, ge=0, le=20)
    """The tolerance of the dividers, which limits how finely leakage can be resolved."""


class Safety(Options):
    """`[safety]`: the limits that no campaign may pass, and the tolerances of the watch."""

    max_voltage_v: Volts = Field(15.0, gt=0)
    """No campaign may ask for a higher voltage, and a higher one trips the bench."""
    current_limit_a: Amperes | None = Field(None, ge=1e-3)
    """The limit of DC for all the units of one source together. By default it is the voltage over
    the series resistor for each unit and for one more, plus the bleed resistor's current."""
    max_temperature_c: Celsius = Field(150.0, gt=0)
    """No campaign may ask for a higher temperature, and a higher one trips the bench."""
    min_temperature_c: Celsius = Field(-80.0, ge=-200, le=10)
    """No campaign may ask for a lower temperature, and a lower one trips the bench."""
    discharged_v: Volts = Field(0.05, gt=0, le=0.25)
    """The voltage to which a unit is drained before it is measured. It stays under twice this
    throughout its sweep."""
    voltage_tolerance_pct: Percent = Field(10.0, gt=0, le=50)
    """How far the voltage may be from the planned peak. More than this above it is a trip, and more
    than this below it is lost stress."""
    over_temperature_c: Degrees = Field(10.0, ge=4, le=50)
    """The bench trips when the chamber is this far above its set point, or above 35 °C while it is
    off or cold. It also trips this far below a cold set point."""
    watch_every_s: Seconds | None = Field(None, ge=0.05, le=86_400)
    """How often the temperature, the voltages and the relays are polled. By default this is 10 s,
    which a fast simulation stretches to at most 1 h."""
    store_patience_s: Seconds = Field(900.0, ge=0)
    """For how long the stress goes on while the store cannot be written."""


class Alerts(Options):
    """`[alerts]`: the only table that may hold passwords."""

    urls: tuple[SecretStr, ...] = ()
    """The addresses to which alerts are sent. Each is a URL that Apprise knows, such as
    `"mailtos://user:password@example.org"`."""
    heartbeat_url: SecretStr | None = None
    """A monitor's address, which a runner requests regularly. The monitor can then tell you when
    the PC has died."""
    heartbeat_every_s: Seconds = Field(300.0, ge=0.01, le=7 * 86_400)
    """How often that address is requested."""
    quiet_s: Seconds = Field(3600.0, ge=0)
    """For how long repeats of one cause are gathered, before they are sent as one alert."""


class Simulation(Flaws):
    """`[simulation]`: the simulator's flaws, with its seed and its planted faults."""

    seed: int = Field(1, ge=0)
    """The seed of the random numbers. Another seed gives another lot of capacitors."""
    replay: str | None = None
    """The file of an aging table for the units to follow, matched by their names. The room's
    temperature does not move them then."""
    faults: tuple[Fault, ...] = ()
    """Faults that are made to happen, so that you can rehearse them."""


class BenchFile(Options):
    """All the keys of a bench file, except the drivers' own."""

    name: Name
    """The bench's name, which the dashboard and the alerts show."""
    circuit: Circuit
    """How the units are wired."""
    source: InstrumentTable | None = None
    """The instrument that applies the voltage. Give this or `[[sources]]`, but not both."""
    sources: tuple[_OneOfSeveralSources, ...] = Field((), max_length=16)
    """Several sources, each of which feeds its own positions."""
    daq: InstrumentTable | None = None
    """The data acquisition device, which samples the voltages of the source and of each unit."""
    analyzer: InstrumentTable
    """The impedance analyzer or LCR meter."""
    switch: InstrumentTable | None = None
    """The relays that connect each unit to the source or to the analyzer."""
    chamber: InstrumentTable | None = None
    """The oven or the climate chamber."""
    ripple: InstrumentTable | None = None
    """The source of ripple current."""
    room: Room = Room()
    """How the temperature beside the units is known, where no chamber gives it."""
    safety: Safety = Safety()
    """The bench's limits, and how closely it is watched."""
    alerts: Alerts = Alerts()
    """Who is told when the bench needs a person. These addresses appear in no store, log or
    message."""
    simulation: Simulation = Simulation()
    """The capacitors, the room and the flaws of a simulated bench."""

    @model_validator(mode="after")
    def _can_be_wired(self) -> Self:
        if self.room.sensor_position and not self.daq:
            raise ValueError("daq: is required with room.sensor_position, to read the sensor")
        if self.source and self.sources:
            raise ValueError("sources: give either one [source] or several [[sources]]")
        for problem in self._clashes_of_sources():
            raise ValueError(problem)
        return self

    def _clashes_of_sources(self) -> Iterator[str]:
        for name, count in Counter(each.name for each in self.sources).items():
            if count > 1:
                yield f"sources: two are named {name}"
        uses = Counter([self.room.sensor_position])
        for number, each in enumerate(self.sources, 1):
            key = f"sources[{number}]"
            if self.daq is None and each.daq_position:
                yield f"{key}.daq_position: needs a [daq]"
            if self.daq and number > 1 and each.daq_position is None:
                yield (
                    f"{key}.daq_position: is required. The DAQ's source channel serves the first "
                    "source, so wire a spare position's input across this one's output"
                )
            for position in filter(None, (*each.positions, each.daq_position)):
                uses[position] += 1
                if position > self.circuit.positions:
                    yield f"{key}: {position} is past circuit.positions ({self.circuit.positions})"
                if uses[position] > 1:
                    yield f"{key}: position {position} has another use already"


@dataclass(frozen=True)
class InstrumentSettings:
    """All that is needed to build one instrument's driver."""

    name: str
    """The driver's name, as the file gives it."""
    driver: DriverClass
    options: Options
    timeout_s: float


@dataclass(frozen=True)
class Bench:
    """A loaded bench file, with the answers to what that bench can do."""

    path: Path
    file: BenchFile
    instruments: Mapping[str, InstrumentSettings]
    """Each instrument by its role, such as "chamber" or "source A"."""

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def any_simulated(self) -> bool:
        return any(each.name == SIMULATED for each in self.instruments.values())

    @property
    def all_simulated(self) -> bool:
        """Whether nothing is real. Beside simulated instruments, manual ones are simulated too."""
        unreal = (SIMULATED, MANUAL) if self.any_simulated else ()
        return all(each.name in unreal for each in self.instruments.values())

    @cached_property
    def manual(self) -> frozenset[str]:
        """The roles of the instruments that the operator works."""
        return frozenset(role for role, each in self.instruments.items() if each.name == MANUAL)

    @property
    def has_ripple_by_hand(self) -> bool:
        """Whether the operator sets the ripple: the supply is manual, and no driver gives one."""
        has_driver = "ripple" in self.instruments and "ripple" not in self.manual
        has_manual_source = not self.manual.isdisjoint(self.sources)
        return has_manual_source and not has_driver

    @cached_property
    def feeds(self) -> Feeds:
        """Which source feeds which positions."""
        several = tuple(each.feed for each in self.file.sources)
        return Feeds(several) if several else Feeds()

    @property
    def sources(self) -> dict[str, InstrumentSettings]:
        """The instruments that are sources, by their roles."""
        return {role: each for role, each in self.instruments.items() if is_source(role)}

    @property
    def scans(self) -> bool:
        """Whether its switch has a voltmeter that is wired to the positions."""
        switch = self.instruments.get("switch")
        return switch is not None and bool(getattr(switch.options, "scans", False))

    @property
    def bleed_ohm(self) -> float | None:
        """The resistance through which units drain once their source is off; None if unknown."""
        stated_ohm = self.file.circuit.bleed_ohm
        if stated_ohm is None and all(each.name == SIMULATED for each in self.sources.values()):
            return 0.0
        return stated_ohm

    @property
    def reads_leakage(self) -> bool:
        """Whether it can measure leakage, by sources that are meters or by a DAQ."""
        # A driver's class has the methods that its objects have, so it meets the protocol too.
        metered = all(isinstance(each.driver, Metering) for each in self.sources.values())
        is_automatic = self.manual.isdisjoint([*self.sources, "analyzer"])
        return bool(self.sources) and is_automatic and (metered or "daq" in self.instruments)

    @property
    def reads_voltage_back(self) -> bool:
        """Whether every source measures its own output."""
        return all(isinstance(each.driver, Sensing) for each in self.sources.values())

    def for_the_record(self) -> dict[str, Any]:
        """The settings with defaults filled in. Alert URLs and passwords come out masked."""
        return self._record(with_defaults=True)

    def changes_since(self, record: Mapping[str, Any]) -> dict[str, str]:
        """How the file differs from what `for_the_record` gave, perhaps in an earlier release.

        A key that the record lacks, and that the file leaves at its default, is no change.
        """
        known = keys_of(record) | keys_of(self._record(with_defaults=False))
        changed = differences(record, self.for_the_record())
        return {key: change for key, change in changed.items() if key in known}

    def _record(self, *, with_defaults: bool) -> dict[str, Any]:
        record = self.file.model_dump(mode="json", exclude_defaults=not with_defaults)
        for table, each in zip(record.pop("sources", ()), self.file.sources, strict=False):
            record[each.feed.source] = table
        for role, instrument in self.instruments.items():
            options = instrument.options.model_dump(mode="json", exclude_defaults=not with_defaults)
            record[role] = _common_keys(role, instrument, record[role]) | masked_settings(options)
        return record


def _common_keys(role: str, instrument: InstrumentSettings, table: Settings) -> dict[str, Any]:
    """The keys of an instrument's table that are not its driver's own."""
    common = {"driver": instrument.name, "timeout_s": instrument.timeout_s}
    optional = list(Calibrated.model_fields)
    if is_source(role):
        optional += WIRING_KEYS
    for key in optional:
        is_drivers_own = key in instrument.options.model_fields_set
        if table.get(key) and not is_drivers_own:
            common[key] = table[key]
    return common


def load_bench(path: Path) -> Bench:
    """Read a bench file, and find its drivers. Raises one InputError that lists its mistakes."""
    file = validate(BenchFile, read_toml(path), path)
    instruments = {}
    problems = []
    for role, place, table in _instrument_tables(file):
        try:
            instruments[role] = instrument_from(place, table, path)
        except InputError as error:
            problems.append(str(error))
    bench = Bench(path, file, instruments)
    problems += (f"{path}: sources: {clash}" for clash in _one_output_twice(bench))
    problems += (f"{path}: {mix}" for mix in _unsafe_mixes(bench))
    if problems:
        raise InputError("\n".join(problems))
    return bench


def _unsafe_mixes(bench: Bench) -> Iterator[str]:
    """Name the manual or simulated instruments that cannot safely work beside the others."""
    manual_sources = bench.manual.intersection(bench.sources)
    if 0 < len(manual_sources) < len(bench.sources):
        yield "sources: they go on and off together, so all or none are manual"
    if "ripple" in bench.manual and not bench.has_ripple_by_hand:
        yield (
            "ripple.driver: a manual ripple needs a manual source too. Otherwise capbench "
            "would cut the DC from under it when the bench goes safe, and that reverses the parts"
        )
    if not bench.all_simulated and any(each.name != SIMULATED for each in bench.sources.values()):
        for role in ("daq", "switch"):
            if role in bench.instruments and bench.instruments[role].name == SIMULATED:
                yield f"{role}.driver: a simulated one cannot guard a real source"


def _one_output_twice(bench: Bench) -> Iterator[str]:
    """Name sources that are the same output. Two may be channels of one instrument."""
    if len(bench.sources) < 2:
        return
    owners: dict[tuple[str, ...], str] = {}
    for role, each in bench.sources.items():
        if each.name in (SIMULATED, MANUAL):
            continue
        for address in addresses_of(each.name, each.options, bench.path.parent):
            owner = owners.setdefault(tuple(address.steps), role)
            if owner != role:
                yield f"{owner} and {role} are the same output. Check their addresses and channels"


def _instrument_tables(file: BenchFile) -> Iterator[tuple[str, Place, InstrumentTable]]:
    """Each instrument's role, its place in the file, and its table."""
    for index, each in enumerate(file.sources):
        yield each.feed.source, ("sources", index), each
    for role in ROLES:
        if (table := getattr(file, role)) is not None:
            yield role, (role,), table


def instrument_from(place: Place, table: InstrumentTable, path: Path) -> InstrumentSettings:
    """Find the table's driver, and check that driver's keys. Raises InputError."""
    kind = cast(Role, ONLY_SOURCE if place[0] == "sources" else place[0])
    where = f"{path}: {key_path((*place, 'driver'))}"
    try:
        driver = registry.load(kind, table.driver)
    except KeyError:
        hint = suggest(table.driver, registry.names(kind))
        raise InputError(f"{where}: {table.driver!r} is not known. {hint}") from None
    except SetupError as error:
        raise InputError(f"{where}: {error}") from error
    also = tuple(type(table).model_fields.keys() - {"driver"})
    options = validate(driver.Options, table.model_extra, path, place, also)
    return InstrumentSettings(table.driver, driver, options, table.timeout_s)
