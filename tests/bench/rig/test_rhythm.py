"""Judging a wave from blocks and from looks that are shorter than its period."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from scipy.signal import square

from bench.rig import voltages
from bench.rig.blocks import Block
from bench.rig.watch.rhythm import Rhythm
from bench.settings.bench import Safety
from drivers.protocols import Capture, SquareWave, Trace


def capture(wave, start_s, rate_hz, samples, rng):
    turns = 2 * np.pi * wave.frequency_hz * (start_s + np.arange(samples) / rate_hz)
    volts = np.where(square(turns, wave.duty) > 0, wave.high_v, wave.low_v)
    volts = volts + rng.normal(0, 0.05, samples)
    volts[rng.integers(samples)] = rng.choice([-2.0, 14.0])  # a spike in every block
    return Capture(rate_hz, Trace(volts, 1e-3), {})


def watch(wanted, real, seed, periods=8):
    """As a step does: whole periods with pauses between them, or else short looks at a pace."""
    rng, rhythm = np.random.default_rng(seed), Rhythm(wanted, 0.0)
    hz = wanted.frequency_hz
    rate_hz, samples = voltages.sample_shape(wanted, 500 * hz, 60.0)
    whole, now_s = samples / rate_hz * hz > 1, rng.uniform(0, 1 / hz)
    for _ in range(
        periods if whole else int(periods / hz / (voltages.shortest_level_s(wanted) / 4))
    ):
        latency_s = rng.uniform(0, 0.05)
        for first in range(0, samples, 100):
            at_s = now_s + first / rate_hz
            taken = capture(real, at_s + latency_s, rate_hz, 100, rng)
            rhythm.see(Block(taken, at_s, None if first else latency_s))
        now_s = at_s + 100 / rate_hz + 0.05
        now_s += rng.uniform(0, 2 / hz) if whole else voltages.shortest_level_s(wanted) / 4 - 1.05
    return rhythm


def any_wave(seed):
    chance = Random(seed)
    return SquareWave(0.0, 12.0, 10 ** chance.uniform(-4, 2), chance.choice([0.1, 0.3, 0.5, 0.8]))


@pytest.mark.parametrize("seed", range(40))
def test_the_right_wave_passes_at_any_frequency(seed):
    assert watch(any_wave(seed), any_wave(seed), seed).is_seen


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("mistake", ["dead", "stuck high", "fast", "slow", "duty"])
def test_a_wrong_wave_is_found_at_any_frequency(seed, mistake):
    wave = any_wave(seed)
    changes = {
        "dead": {"high_v": 0.0},
        "stuck high": {"low_v": 12.0},
        "fast": {"frequency_hz": 9.7 * wave.frequency_hz},
        "slow": {"frequency_hz": 0.37 * wave.frequency_hz},
        "duty": {"duty": 0.07 if wave.duty == 0.5 else 1 - wave.duty},
    }
    with pytest.raises(voltages.StressLostError, match="the source stayed"):
        watch(wave, replace(wave, **changes[mistake]), seed, periods=16)


def test_a_spike_at_the_rail_is_no_danger_but_a_level_there_is():
    wave, volts = SquareWave(0, 12, 0.2), np.full(100, 12.0)
    volts[40] = 13.0
    spiked = Capture(100.0, Trace(volts, 1e-3, clipped=True), {})
    assert voltages.over_voltage(spiked, wave, Safety()) is None
    volts[40:50] = 13.0
    assert "clips" in voltages.over_voltage(spiked, wave, Safety())
