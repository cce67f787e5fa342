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
    """All that the campaign will ask of this instrument, for its driver to object to."""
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
    return Demand(
        positions,
        sweep_request(campaign, positions[0]),
        waves,
        max([_DISCHARGE_CHECK_HZ, *(capture_shape(campaign, bench, w)[0] for w in waves)]),
        tuple(dict.fromkeys([campaign.thermal.room_c, *heats_c])) if heats_c else (),
        tuple(dict.fromkeys(levels)),
        bench.file.safety.voltage_tolerance_pct,
        tuple(dict.fromkeys(humidities_pct)),
        tuple(filter(None, ripples)),
        worn_peak_v(campaign),
    )


def objections(instrument: Guarded[Any], demand: Demand) -> list[str]:
    """Each thing asked that this instrument cannot do."""

    def ask(driver: Any) -> list[str]:
        if is_source(instrument.role) and demand.levels and not isinstance(driver, Holding):
            return [NO_DC]
        if instrument.role == "analyzer":
            driver = able_to_take(demand.sweep, driver)
        return list(dict.fromkeys(driver.objections(demand))) if isinstance(driver, Limited) else []

    return instrument.call(ask, tries=1)
