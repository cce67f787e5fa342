"""Whether the bench file has the positions, the instruments and the limits for a campaign.

It goes by the two settings files, and by any recorded aging that a simulated bench is to replay.
"""

from collections.abc import Iterator

from bench.errors import InputError
from bench.preflight.findings import Finding
from bench.preflight.stresses import Stress, phases_ahead, stresses_ahead
from bench.rig import simulation
from bench.rig.outputs import NO_HUMIDITY
from bench.settings.bench import Bench
from bench.settings.campaign import LEAKAGE_KEY, Campaign
from drivers.protocols import Humidifying

EQUIPMENT = "equipment"
"""The check for what no runner can do without, so that it binds a stored campaign too."""
VOLTAGE_LIMIT = "voltage limit"
TEMPERATURE_LIMIT = "temperature limit"
CHECKS = (EQUIPMENT, VOLTAGE_LIMIT, TEMPERATURE_LIMIT)


def judge(campaign: Campaign, bench: Bench, phases_over: int = 0) -> Iterator[Finding]:
    """Yield the failures, each under the campaign's key. It says nothing of what is in order."""
    yield from _positions(campaign, bench)
    yield from _voltages(campaign, bench, phases_over)
    yield from _one_voltage_to_a_source(campaign, bench, phases_over)
    yield from _temperatures(campaign, bench, phases_over)
    yield from _humidity_and_ripple(campaign, bench, phases_over)


def judge_simulation(campaign: Campaign, bench: Bench) -> Iterator[Finding]:
    """Yield a failure if the simulator cannot make these units, as when a replay lacks one."""
    if bench.any_simulated:
        try:
            simulation.world_spec(campaign, bench)
        except InputError as error:
            yield _failure(EQUIPMENT, "bench", str(error))


def _positions(campaign: Campaign, bench: Bench) -> Iterator[Finding]:
    fitted = bench.file.circuit.positions
    needed = max(campaign.position_of.values())
    if needed > fitted:
        message = f"position {needed} is past circuit.positions ({fitted}) in {bench.path}"
        yield _failure(EQUIPMENT, "units", message)
    for unit, position in campaign.position_of.items():
        if position == bench.file.room.sensor_position:
            message = f"{unit} is at {position}, the room.sensor_position in {bench.path}"
            yield _failure(EQUIPMENT, "units", message)
        elif position in bench.feeds.daq_positions:
            message = f"{unit} is at {position}, a source's daq_position in {bench.path}"
            yield _failure(EQUIPMENT, "units", message)
        elif campaign.is_electrical and bench.feeds.source_of(position) is None:
            message = f"{unit} is at {position}, which none of the sources in {bench.path} feeds"
            yield _failure(EQUIPMENT, "units", message)


def _one_voltage_to_a_source(
    campaign: Campaign, bench: Bench, phases_over: int
) -> Iterator[Finding]:
    """Refuse groups that need different voltages from one source.

    Leakage is read one unit at a time, so only that may ask one source for several.
    """
    first: dict[tuple[str, str], Stress] = {}
    for stress in stresses_ahead(campaign, bench, phases_over):
        other = first.setdefault((stress.load.source, stress.key), stress)
        if other.wave != stress.wave and stress.key != LEAKAGE_KEY:
            message = (
                f"{other.load.groups[0]} needs {other.wave.high_v:g} V and {stress.load.groups[0]} "
                f"needs {stress.wave.high_v:g} V, but one source feeds both. Give each its own "
                f"under [[sources]] in {bench.path}, or move the units with `positions`"
            )
            yield _failure(EQUIPMENT, stress.key, message)


def _voltages(campaign: Campaign, bench: Bench, phases_over: int) -> Iterator[Finding]:
    most_v = bench.file.safety.max_voltage_v
    for stress in stresses_ahead(campaign, bench, phases_over):
        peak_v = stress.wave.peak_v
        if stress.key == LEAKAGE_KEY and not bench.reads_leakage:
            yield _failure(EQUIPMENT, stress.key, _why_no_leakage(bench))
        elif not bench.sources:
            yield _failure(EQUIPMENT, stress.key, f"needs a [source], and {bench.path} has none")
        if peak_v > most_v:
            asked = f"{peak_v:g} V is"
            if stress.is_rated_voltage:
                asked = f"needs the rated {peak_v:g} V, which is"
            message = f"{asked} past safety.max_voltage_v ({most_v:g} V) in {bench.path}"
            yield _failure(VOLTAGE_LIMIT, stress.voltage_key, message, peak_v)


def _why_no_leakage(bench: Bench) -> str:
    if bench.manual - {"chamber"}:
        return (
            "capbench cannot read the leakage with a manual source or analyzer. To type "
            "it in, set `leakage_by_hand = true`"
        )
    return (
        "needs a [source] that measures its current, or a [source] and a [daq], and "
        f"{bench.path} has neither. To type the leakage in, set `leakage_by_hand = true`"
    )


def _temperatures(campaign: Campaign, bench: Bench, phases_over: int) -> Iterator[Finding]:
    # A phase that is over counts here: the sweeps go on being made in the chamber.
    for number, phase in phases_ahead(campaign, 0):
        if phase.temperature_c is not None and "chamber" not in bench.instruments:
            message = f"needs a [chamber], and {bench.path} has none"
            yield _failure(EQUIPMENT, f"phases[{number}]", message)
    most_c = bench.file.safety.max_temperature_c
    least_c = bench.file.safety.min_temperature_c
    for number, phase in phases_ahead(campaign, phases_over):
        if phase.temperature_c is None:
            continue
        key = f"phases[{number}].temperature_c"
        is_past = f"{phase.temperature_c:g} °C with its tolerance is past"
        hottest_c = phase.temperature_c + campaign.thermal.tolerance_c
        if hottest_c > most_c:
            message = f"{is_past} safety.max_temperature_c ({most_c:g} °C) in {bench.path}"
            yield _failure(TEMPERATURE_LIMIT, key, message, hottest_c)
        coldest_c = phase.temperature_c - campaign.thermal.tolerance_c
        if coldest_c < least_c:
            message = f"{is_past} safety.min_temperature_c ({least_c:g} °C) in {bench.path}"
            yield _failure(TEMPERATURE_LIMIT, key, message, least_c - coldest_c)


def _humidity_and_ripple(campaign: Campaign, bench: Bench, phases_over: int) -> Iterator[Finding]:
    has_ripple = "ripple" in bench.instruments or bench.has_ripple_by_hand
    chamber = None if "chamber" in bench.manual else bench.instruments.get("chamber")
    for number, phase in phases_ahead(campaign, phases_over):
        if phase.humidity_pct and chamber and not isinstance(chamber.driver, Humidifying):
            yield _failure(EQUIPMENT, f"phases[{number}].humidity_pct", NO_HUMIDITY)
        if phase.ripple_a is not None and not has_ripple:
            message = f"needs a [ripple] source, and {bench.path} has none"
            yield _failure(EQUIPMENT, f"phases[{number}].ripple_a", message)


def _failure(check: str, key: str, message: str, extent: float = 0.0) -> Finding:
    return Finding(check, key, "failed", message, key, extent)
