from types import SimpleNamespace

import numpy as np
import pytest

from bench.figures import aging, spectra
from bench.figures.life_axes import stress_words


def readings(units, loss_pct):
    values = {"aging_h": 1.0, "quality": "good", aging.LOSS: loss_pct}
    return [SimpleNamespace(unit=unit, **values) for unit in units]


@pytest.mark.parametrize(("count", "prefix", "shown"), [(16, "C", True), (16, "SN-26-A-", False)])
def test_a_legend_that_would_squash_the_plot_is_left_out(count, prefix, shown):
    units = [f"{prefix}{number}" for number in range(count)]
    figure = aging.degradation(readings(units, 1.0), units, aging.LOSS, 20, ())
    assert [trace["name"] for trace in figure["data"]] == units
    assert figure["layout"]["showlegend"] is shown


def test_a_flat_spectrum_of_a_few_ohms_has_ticks_and_is_drawn_in_ohms():
    hz = np.geomspace(100, 1000, 5)
    sweeps = [spectra.Sweep("0 h", hz, 3 + 1 / (2j * np.pi * hz * 1e-3), None)]
    layout = spectra.bode(sweeps)["layout"]
    assert "dtick" not in layout["yaxis"] and {100, 200, 500} <= set(layout["xaxis"]["tickvals"])
    nyquist = spectra.nyquist(sweeps)
    assert nyquist["layout"]["xaxis"]["title"]["text"] == "Re Z (Ω)"
    assert list(nyquist["data"][0]["x"]) == [3] * 5


def test_a_stress_is_named_in_words_only_where_its_unit_is_known():
    assert stress_words("ripple_current_a") == ("ripple current", "A")
    assert [stress_words(name) for name in ("c", "lot_no")] == [("c", ""), ("lot_no", "")]
