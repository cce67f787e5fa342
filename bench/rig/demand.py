"""Asks the instruments whether a campaign is within their limits. It changes no output."""

from typing import Any

from bench.rig.guard import Guarded
from bench.rig.outputs import NO_DC
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.loads import loads_of
from bench.settings.measuring import capture_shape, dc_level, sweep_request
from bench.settings.ripples import ripples_of, worn_peak_v
from drivers.protocols import Demand, Holding, Limited
from drivers.roles import is_source
from drivers.spots import able_to_take

_DISCHARGE_CHECK_HZ = 1000.0


def demand_of(campaign: Campaign, bench: Bench, role: str) -> Demand:
    """Collect all that the campaign will ask of this instrument, for its driver to object to."""
    loads = loads_of(campaign, bench, campaign.units)
    positions = tuple(campaign.position_of.values())
    if role == "daq":
        positions += tuple(bench.feeds.daq_positions)
    if role in bench.sources:
        loads = [load for load in loads if load.source == role]
    phases = [phase for load in loads for phase in load.campaign.phases]
    waves = tuple(dict.fromkeys(phase.square_wave for phase in phases if phase.square_wave))
    levels = (
        dc_level(bench, volts, load.sharing)
        for load in loads
        for volts in load.campaign.dc_voltages_v
    )
    heats_c = [phase.temperature_c for phase in campaign.phases if phase.temperature_c is not None]
    humidities_pct = (phase.humidity_pct for phase in campaign.phases if phase.humidity_pct)
    stressed = loads_of(campaign, bench)
    ripples = (ripples_of(stressed, index) for index in range(len(campaign.phases)))
    capture_rates_hz = [capture_shape(campaign, bench, wave)[0] for wave in waves]
    setpoints_c = [campaign.thermal.room_c, *heats_c] if heats_c else []
    return Demand(
        positions=positions,
        sweep=sweep_request(campaign, positions[0]),
        waves=waves,
        rate_hz=max([_DISCHARGE_CHECK_HZ, *capture_rates_hz]),
        temperatures_c=tuple(dict.fromkeys(setpoints_c)),
        levels=tuple(dict.fromkeys(levels)),
        voltage_tolerance_pct=bench.file.safety.voltage_tolerance_pct,
        humidities_pct=tuple(dict.fromkeys(humidities_pct)),
        ripples=tuple(filter(None, ripples)),
        ripple_peak_v=worn_peak_v(campaign),
    )


def objections(instrument: Guarded[Any], demand: Demand) -> list[str]:
    """Ask the driver, and return each part of the demand that its instrument cannot meet."""

    def ask(driver: Any) -> list[str]:
        if is_source(instrument.role) and demand.levels and not isinstance(driver, Holding):
            return [NO_DC]
        if instrument.role == "analyzer":
            driver = able_to_take(demand.sweep, driver)
        if not isinstance(driver, Limited):
            return []
        return list(dict.fromkeys(driver.objections(demand)))

    return instrument.call(ask, tries=1)
