"""How long a campaign takes and how much it stores, if no unit fails and nothing breaks.

It follows the engine's own plan without running it. The only thing that it touches is the disk,
which it asks for its free space.
"""

import math
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache, partial
from pathlib import Path

from bench.campaign import plan
from bench.campaign.progress import Progress
from bench.local_time import local_time
from bench.preflight.findings import Finding, Status
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.discharge import ON_CLIP_S, Discharge, Proof
from bench.settings.measuring import capture_shape, sweep_seconds
from bench.settings.tray import reads_trays

_RAMP_C_PER_S = 3 / 60
_DRAIN_SWEEPS = 4  # how long a usual part's rebound takes to die down, in sweeps
_WETTING_AND_DRYING_S = 5400.0  # of a humid phase, around each characterization
_MOST_STEPS = 10_000  # every start waits for this walk
_YEAR_S = 365 * 86400
_LAST_YEAR = 9000  # that a date may have
_BYTES_PER_SAMPLE = 1.0
_BYTES_PER_SWEEP_POINT = 24
_BYTES_PER_TRACE = 100  # its fit and its place in the indexes
_BYTES_PER_READING = 2500  # the sweep's settings, its fit and the forecasts
_BYTES_PER_CLIMATE_HOUR = 1200
_EMPTY_STORE_BYTES = 180_000


@dataclass(frozen=True)
class Estimate:
    """What a campaign is expected to take. Its duration includes ramps and measurements."""

    aging_h: float
    duration_h: float
    finish: datetime | None
    """None if it is too far away to have a date."""
    characterizations: int
    disk_bytes: int


def estimate(campaign: Campaign, bench: Bench, start: datetime) -> Estimate:
    """Estimate a campaign that begins at `start`."""
    seconds, characterizations = _walk(campaign, _draining_s(campaign, bench), start)
    in_reach = seconds / _YEAR_S < _LAST_YEAR - start.year
    return Estimate(
        campaign.planned_aging_h,
        seconds / 3600,
        start + timedelta(seconds=seconds) if in_reach else None,
        characterizations,
        _disk_bytes(campaign, bench, seconds / 3600, characterizations),
    )


def judge(expected: Estimate, store: Path | None, share_left: float) -> Iterator[Finding]:
    """Yield findings on the campaign's length, and on the disk's room for what is left of it.

    `store` is None for a database server, whose disk cannot be seen from here.
    """
    ending = f", until {local_time(expected.finish)}" if expected.finish else ""
    yield Finding(
        "duration",
        "plan",
        "ok",
        f"{expected.aging_h:g} h of aging and {expected.characterizations} characterizations: "
        f"about {expected.duration_h / 24:.1f} days{ending}",
    )
    needed_bytes = share_left * expected.disk_bytes
    need = f"it needs about {_size(needed_bytes)}"
    if store is None:
        yield Finding("disk", "store", "ok", f"{need} on the database server")
        return
    folder = existing_parent(store)
    free_bytes = shutil.disk_usage(folder).free
    text = f"{need}, and {_size(free_bytes)} is free in {folder}"
    if free_bytes >= 2 * needed_bytes:  # a backup or an upgrade needs as much again
        yield Finding("disk", "store", "ok", text)
    else:
        status: Status = "failed" if free_bytes < needed_bytes else "warning"
        remedy = "Free some, choose another --db, or raise `capture.every_h`"
        yield Finding("disk", "store", status, f"{text}. {remedy}", extent=needed_bytes)


def existing_parent(path: Path) -> Path:
    """Return the nearest folder above this path that exists."""
    return next((parent for parent in path.parents if os.access(parent, os.F_OK)), Path())


def _walk(campaign: Campaign, draining_s: float, start: datetime) -> tuple[float, int]:
    """Follow the engine's plan, and return the seconds and the characterizations that it takes."""
    progress = Progress()
    seconds = 0.0
    chamber_c = campaign.thermal.room_c
    planned_h = campaign.planned_aging_h + campaign.planned_rest_h
    measuring_s = cache(partial(_characterization_s, campaign))
    for _ in range(_MOST_STEPS):
        if seconds > 1000 * _YEAR_S:
            break
        match step := plan.next_step(campaign, progress, start + timedelta(seconds=seconds)):
            case plan.Age(phase=phase):
                heat_c = phase.temperature_c
                target_c = campaign.thermal.room_c if heat_c is None else heat_c
                seconds += step.seconds + _ramp_s(campaign, chamber_c, target_c)
                if phase.humidity_pct:
                    seconds += _WETTING_AND_DRYING_S
                chamber_c = target_c
                counter = plan.counter_of(phase)
                hours = getattr(progress, counter) + step.seconds / 3600
                progress = replace(progress, **{counter: hours})
            case plan.Characterize():
                hours = plan.preparation_h(campaign, progress).values()
                seconds += 3600 * sum(hours) + draining_s + measuring_s(chamber_c)
                chamber_c = campaign.thermal.room_c
                progress = replace(
                    progress,
                    characterizations=progress.characterizations + 1,
                    characterized_aging_h=progress.aging_h,
                    characterized_rest_h=progress.rest_h,
                    characterized_at=start + timedelta(seconds=seconds),
                )
            case plan.NextPhase():
                progress = replace(progress, phase=progress.phase + 1)
            case _:
                return seconds, progress.characterizations
    scale = planned_h / (progress.aging_h + progress.rest_h)  # the rest goes on as it began
    return seconds * scale, round(progress.characterizations * scale)


def _draining_s(campaign: Campaign, bench: Bench) -> float:
    """Return what a discharge that is not measured adds to each characterization."""
    policy = Discharge.of(campaign, bench)
    if policy.proof not in (Proof.TIME, Proof.OPERATOR):
        return 0.0
    units = len(campaign.units)
    if reads_trays(campaign, bench):
        return 60 * policy.shorted_min + units * (policy.by_hand_s + ON_CLIP_S)
    return policy.timed_s(units) + units * policy.before_sweep_s(campaign.sweep.request(1))


def _ramp_s(campaign: Campaign, from_c: float, to_c: float) -> float:
    """Return the time that the chamber needs between two temperatures, with its settling."""
    steps = math.ceil(abs(to_c - from_c) / campaign.thermal.step_c)
    return abs(to_c - from_c) / _RAMP_C_PER_S + steps * campaign.thermal.settle_s


def _characterization_s(campaign: Campaign, chamber_c: float) -> float:
    """Return the time of one characterization that finds the chamber at this temperature."""
    sweep_s = sweep_seconds(campaign.sweep.request(1))
    sweeps = len(campaign.units) * 1.1
    if campaign.is_electrical:
        sweeps += _DRAIN_SWEEPS
    if campaign.reads_leakage:  # each unit is charged, and so has to be drained, by itself
        each_s = campaign.measured_as.leakage_after_s + _DRAIN_SWEEPS * sweep_s
        sweeps += len(campaign.units) * each_s / sweep_s
    if not campaign.is_thermal:
        return sweeps * sweep_s
    thermal = campaign.thermal
    cooling_s = _ramp_s(campaign, chamber_c, thermal.room_c)
    resting_s = thermal.rest_s + (0.0 if cooling_s else thermal.settle_s)
    return sweeps * sweep_s + (cooling_s + resting_s)


def _disk_bytes(campaign: Campaign, bench: Bench, hours: float, characterizations: int) -> int:
    units = len(campaign.units)
    points = campaign.sweep.request(1).points
    sweeps = characterizations * units * (_BYTES_PER_SWEEP_POINT * points + _BYTES_PER_READING)
    waveforms = 0.0
    for phase in campaign.phases:
        if phase.square_wave and "daq" in bench.instruments:
            captures = math.ceil(phase.duration_h / campaign.capture.every_h)
            _, samples = capture_shape(campaign, bench, phase.square_wave)
            waveforms += captures * (units + 1) * (_BYTES_PER_SAMPLE * samples + _BYTES_PER_TRACE)
    climate = hours * _BYTES_PER_CLIMATE_HOUR if campaign.is_thermal else 0.0
    return round(_EMPTY_STORE_BYTES + sweeps + waveforms + climate)


def _size(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"
