import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bench.figures.live import envelope


@given(st.integers(1, 5000), st.integers(2, 400), st.integers(0, 99))
def test_a_thinned_waveform_keeps_its_spikes(size, most, seed):
    volts = np.random.default_rng(seed).normal(size=size)
    kept = envelope(volts, most)
    assert kept.size <= most and (np.diff(kept) > 0).all()
    assert {volts.argmin(), volts.argmax()} <= set(kept)
