"""Finds the class of a driver from its role and its name in the bench file.

A driver is built in, and then listed here, or it is an entry point of an installed package. Its
module is imported only when a bench names it, so a lab needs no library for instruments that it
does not have. Nothing here makes a driver or connects to an instrument.
"""

from importlib.metadata import EntryPoint, entry_points
from typing import Any, Protocol, cast

from drivers._manual import Manual, ManualAnalyzer, ManualSource
from drivers.context import Context
from drivers.errors import SetupError
from drivers.options import Options
from drivers.protocols import Analyzer, Chamber, Daq, Instrument, RippleSource, Source, Switch
from drivers.roles import Role

SIMULATED = "simulated"
MANUAL = "manual"

_PROTOCOLS: dict[Role, type] = {
    "source": Source,
    "daq": Daq,
    "analyzer": Analyzer,
    "switch": Switch,
    "chamber": Chamber,
    "ripple": RippleSource,
}

# Each driver's class as "module:name", which is how an entry point names it.
_BUILT_IN: dict[Role, dict[str, str]] = {
    "source": {
        SIMULATED: "drivers.simulated.instruments:SimulatedSource",
        "keysight-33220a": "drivers._visa.generators.driver:Keysight33220A",
        "keysight-33500b": "drivers._visa.generators.driver:Keysight33500B",
        "rigol-dg1000z": "drivers._visa.generators.driver:RigolDG1000Z",
        "siglent-sdg": "drivers._visa.generators.driver:SiglentSDG",
        "tektronix-afg": "drivers._visa.generators.driver:TektronixAFG",
        "keithley-2400": "drivers._visa.dc.source_meter:Keithley2400",
        "keysight-e36300": "drivers._visa.dc.supplies:KeysightE36300",
        "rigol-dp800": "drivers._visa.dc.supplies:RigolDP800",
        "keysight-n5700": "drivers._visa.dc.high_voltage:KeysightN5700",
        "tdk-genesys": "drivers._visa.dc.high_voltage:Genesys",
    },
    "daq": {
        SIMULATED: "drivers.simulated.instruments:SimulatedDaq",
        "ni-daqmx": "drivers._ni.daq:NiDaq",
    },
    "analyzer": {
        SIMULATED: "drivers.simulated.instruments:SimulatedAnalyzer",
        "biologic-sp150": "drivers._biologic.analyzer:BioLogicSP150",
        "keysight-e4980a": "drivers._visa.lcr.families:KeysightE4980A",
        "hp-4284a": "drivers._visa.lcr.families:Hp4284A",
        "hioki-im3500": "drivers._visa.lcr.families:HiokiIM3500",
        "bk-894": "drivers._visa.lcr.families:Bk894",
        "tonghui-th2800": "drivers._visa.lcr.families:TonghuiTH2800",
        "gwinstek-lcr6000": "drivers._visa.lcr.families:GwInstekLcr6000",
        "hameg-hm8118": "drivers._visa.lcr.families:HamegHM8118",
        "scpi-lcr": "drivers._visa.lcr.own:DescribedMeter",
        "watched-folder": "drivers._watched_folder:WatchedFolder",
    },
    "switch": {
        SIMULATED: "drivers.simulated.instruments:SimulatedSwitch",
        "keysight-34970a": "drivers._visa.mainframe.switch:Keysight34970A",
        "ni-lines": "drivers._ni.relays:NiRelays",
    },
    "chamber": {
        SIMULATED: "drivers.simulated.instruments:SimulatedChamber",
        "espec": "drivers._visa.chambers.espec:Espec",
        "watlow-f4": "drivers._watlow.chambers:WatlowF4",
        "watlow-f4t": "drivers._watlow.chambers:WatlowF4T",
        "weiss": "drivers._visa.chambers.weiss:Weiss",
    },
    "ripple": {
        SIMULATED: "drivers.simulated.instruments:SimulatedRipple",
    },
}

_BY_HAND: dict[Role, type[Manual]] = {
    "source": ManualSource,
    "analyzer": ManualAnalyzer,
    "chamber": Manual,
    "ripple": Manual,
}


class DriverClass(Protocol):
    """A driver is a class with a nested `Options` model. Its constructor does no I/O."""

    Options: type[Options]

    def __call__(self, options: Any, context: Context) -> Instrument: ...


def available(role: Role) -> dict[str, EntryPoint]:
    """Return the role's drivers by name, unloaded. A built-in one hides a plug-in of its name."""
    group = f"capbench.{role}"
    installed = {point.name: point for point in entry_points(group=group)}
    built_in = {name: EntryPoint(name, target, group) for name, target in _BUILT_IN[role].items()}
    return installed | built_in


def names(role: Role) -> list[str]:
    """List all that a bench file can give as the `driver` of this role."""
    if role in _BY_HAND:
        return [*available(role), MANUAL]
    return list(available(role))


def load(role: Role, name: str) -> DriverClass:
    """Import a driver's class, and check that it has all that its role needs.

    Raises KeyError for an unknown name, and SetupError for a driver that is broken.
    """
    if name == MANUAL and role in _BY_HAND:
        return cast(DriverClass, _BY_HAND[role])
    point = _entry_point(role, name)
    subject = f"driver {name!r} ({point.value})"
    try:
        driver = point.load()
    except Exception as error:  # another package's code may fail in any way
        raise SetupError(f"{subject} does not load: {type(error).__name__}: {error}") from error
    options = getattr(driver, "Options", None)
    if not (isinstance(options, type) and issubclass(options, Options)):
        raise SetupError(f"{subject} needs a class `Options` that extends `drivers.Options`")
    # Found now, a missing `stop` costs a minute. Found when it is needed, it leaves stress on.
    if missing := _missing_methods(driver, role):
        raise SetupError(f"{subject} lacks what every {role} needs: {', '.join(missing)}")
    return cast(DriverClass, driver)


def _entry_point(role: Role, name: str) -> EntryPoint:
    """Find a driver. A built-in one is found without the slow search of the installed packages."""
    if target := _BUILT_IN[role].get(name):
        return EntryPoint(name, target, role)
    return available(role)[name]


def _missing_methods(driver: type, role: Role) -> list[str]:
    methods = [method for method in dir(_PROTOCOLS[role]) if not method.startswith("_")]
    return [method for method in methods if not callable(getattr(driver, method, None))]
