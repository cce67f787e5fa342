"""Names each thing that a bench works, as its lock files and its latched trip are named.

It only computes names from the bench's settings. `locks` and `latch` use the files.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

from bench.settings.bench import Bench, InstrumentSettings
from drivers.addresses import addresses_of
from drivers.registry import MANUAL, SIMULATED

# The built-in drivers' options in earlier releases, which named a lock by all of their values.
_OPTIONS_OF_FIRST_RELEASE = frozenset(
    {
        *("address", "visa_library", "baud", "gain", "burst_s", "compensation"),
        *("analyzer_channels", "stress_channels", "settle_s"),
        *("device", "server", "source_channel", "channels", "terminals", "range_v"),
        *("source_divider", "dividers", "convert_rate_hz"),
        *("analyzer_lines", "stress_lines", "active_low", "watchdog_s"),
        *("library", "channel", "bandwidth", "wait_periods", "invert_phase"),
        *("folder", "quiet_s", "wait_h"),
        *("device_id", "temperature_register", "setpoint_register", "humidity_register"),
        *("run_register", "run_value", "stop_value", "word_order"),
    }
)
_OPTIONS_OF_SECOND_RELEASE = _OPTIONS_OF_FIRST_RELEASE | {
    "flow_control",
    "run_key",
    "running_register",
}


@dataclass(frozen=True)
class Hardware:
    """A unit or a bus that a bench works, or one part of it."""

    stems: tuple[str, ...]
    """File names without a suffix: the whole's, and each smaller part's down to this one."""
    role: str
    holds_link: bool
    """Whether its driver keeps a serial port open, so that no other process reaches any part."""


def file_stem(*steps: str) -> str:
    """Return the file name, without a suffix, for a thing and the parts that lead down to it.

    A part's stem begins with the stem of the whole, so that listing a folder finds the parts.
    """
    digests = (hashlib.sha256(step.encode()).hexdigest()[:16] for step in steps)
    return "-".join(["capbench", *digests])


def stem_of_name(bench: Bench) -> str:
    return file_stem(f"bench {bench.name!r}")


def hardware_of(bench: Bench) -> Iterator[Hardware]:
    """Yield the real hardware that a bench works.

    It goes by the address alone, so that another driver, role or baud rate is the same hardware.
    """
    for role, instrument in _real_instruments(bench).items():
        for address in addresses_of(instrument.name, instrument.options, bench.path.parent):
            steps = (f"address {address.steps[0]}", *address.steps[1:])
            stems = tuple(file_stem(*steps[:depth]) for depth in range(1, len(steps) + 1))
            yield Hardware(stems, role, address.is_serial and _is_built_in(instrument))


def stems_of_earlier_releases(bench: Bench) -> dict[str, str]:
    """Return the names under which earlier releases lock and latch, each with its role."""
    stems = {}
    for role, instrument in _real_instruments(bench).items():
        for known in (_OPTIONS_OF_FIRST_RELEASE, _OPTIONS_OF_SECOND_RELEASE):
            included = set(known) if _is_built_in(instrument) else None
            options = instrument.options.model_dump_json(include=included)
            if options != "{}":
                stems[file_stem(f"{role} {instrument.name} {options}")] = role
    return stems


def _real_instruments(bench: Bench) -> dict[str, InstrumentSettings]:
    """Return the instruments that have an address. Only the bench's name locks a manual one."""
    unreachable = (SIMULATED, MANUAL)
    return {role: each for role, each in bench.instruments.items() if each.name not in unreachable}


def _is_built_in(instrument: InstrumentSettings) -> bool:
    return type(instrument.options).__module__.startswith("drivers.")
