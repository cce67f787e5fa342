"""The papers' models against the papers' tables, filterpy and scipy."""

import numpy as np
import pandas as pd
import pytest
from filterpy.kalman import KalmanFilter
from scipy.constants import epsilon_0
from scipy.optimize import curve_fit

import prognostics
from bench.resources import CONFIG
from prognostics.evaluation import true_life_h
from prognostics.exponential import fit_parameters
from tests.prognostics.lots import plain_lot
from tests.support import cli

TABLE = CONFIG / "data" / "nasa_eos.csv"
NASA = {
    unit: (own.aging_h.to_numpy(float), own.capacitance_loss_pct.to_numpy())
    for unit, own in pd.read_csv(TABLE).groupby("unit")
}
FIRST_PAPER = [222.2, 186.55, 140.66, 128.98, 104.18, 70.71, 57.58, 42.61, 27.20, 8.94]
# α, β, the true life, and the forecasts from 24 h on.
SECOND_PAPER = {
    "C2": "0.0162 -0.8398 175.04 158.84 131.32 117.01 92.69 67.28 44.01 30.67 17.23 1.07",
    "C3": "0.0162 -0.8287 181.93 164.88 134.08 119.88 96.64 65.39 44.72 32.41 18.28 2.89",
    "C4": "0.0161 -0.8217 170.92 158.76 128.35 115.37 93.09 67.77 46.88 33.55 18.20",
    "C5": "0.0162 -0.7847 186.86 167.76 135.32 122.63 97.60 69.50 49.40 35.92 22.64 5.52",
    "C6": "0.0169 -1.0049 184.25 159.89 125.91 116.41 95.42 65.71 53.75 39.95 25.60 8.45",
}


def predicted(unit, alpha, beta):
    flags = ("--model", "exponential", "--alpha", alpha, "--beta", beta, "--json")
    return [row["rul_h"] for row in cli("predict", TABLE, *flags).json if row["unit"] == unit]


def test_the_first_papers_table():
    assert predicted("C6", 0.0163, -0.5653) == pytest.approx([*FIRST_PAPER, 0], abs=0.1)


@pytest.mark.parametrize("unit", SECOND_PAPER)
def test_the_second_papers_table(unit):
    alpha, beta, life_h, *ruls_h = map(float, SECOND_PAPER[unit].split())
    assert predicted(unit, alpha, beta)[1 : len(ruls_h) + 1] == pytest.approx(ruls_h, abs=0.5)
    assert true_life_h(NASA[unit], 20) == pytest.approx(life_h, abs=0.02)


def test_five_units_give_the_first_papers_parameters():
    training = [curve for unit, curve in NASA.items() if unit != "C6"]
    state = prognostics.fit(training, model="exponential").predict(*NASA["C6"]).state
    assert round(state["alpha"], 4) == 0.0163
    assert state["beta"] == pytest.approx(-0.5653, abs=5e-4)
    assert state["process_variance"] == pytest.approx(2.1829, abs=0.01)


def test_the_fit_is_scipys_least_squares():
    lot = plain_lot(1, lambda hours: np.exp(0.003 * hours) - 1)
    hours, loss = np.hstack(lot)
    best = curve_fit(lambda t, a, b: np.exp(a * t) + b, hours, loss, (0.003, -1))[0]
    fitted = fit_parameters(lot)
    assert (fitted.alpha, fitted.beta) == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "step"),
    [
        (
            {"model": "exponential", "alpha": 0.0163, "beta": -0.5653},
            lambda gap_h: (1 + 0.0163 * gap_h, 0.0163 * 0.5653 * gap_h),
        ),
        ({"model": "evaporation", "rate_pct_per_h": 0.1}, lambda gap_h: (1, 0.1 * gap_h)),
    ],
)
def test_filter_and_forecast_agree_with_filterpy(options, step):
    hours, loss = NASA["C1"]
    peer = KalmanFilter(dim_x=1, dim_z=1, dim_u=1)
    peer.x[:], peer.P[:], peer.Q[:], peer.R[:], peer.H[:] = loss[0], 4.99e-7, 2.1829, 4.99e-7, 1

    def advance(gap_h):
        growth, added = step(gap_h)
        peer.predict(u=np.array([[added]]), B=np.eye(1), F=np.array([[growth]]))

    for k in range(1, hours.size):
        advance(hours[k] - hours[k - 1])
        peer.update(loss[k])
        life = prognostics.fit(**options).predict(hours[: k + 1], loss[: k + 1])
        assert life.state["loss_pct"] == pytest.approx(peer.x.item(), rel=1e-12)
        assert life.state["variance"] == pytest.approx(peer.P.item(), rel=1e-6)
    hourly = [peer.x.item()]
    while hourly[-1] < 20:
        advance(1.0)
        hourly.append(peer.x.item())
    assert life.rul_h == pytest.approx(np.interp(20, hourly, range(len(hourly))))
    assert life.interval(0.9) == (None, None)


def test_the_evaporation_rate_is_the_papers_fall_in_capacitance():
    permittivity, area, flux, volume, thickness = 9 * epsilon_0, 0.02, 1e19, 9.3e-29, 2e-5
    capacitance = 2 * permittivity * area / thickness
    fall = 2 * permittivity * volume * area * flux / thickness**2
    rate = prognostics.evaporation_rate(
        flux_per_m2_h=flux, molecular_volume_m3=volume, cathode_thickness_m=thickness
    )
    assert rate == pytest.approx(100 * fall / capacitance)
    flags = ("--flux", flux, "--molecular-volume", volume, "--cathode-thickness", "20um")
    assert cli("predict", TABLE, *flags, "--json").json[0]["rul_h"] == pytest.approx(20 / rate)


def test_the_evaporation_rate_is_fitted_from_history_or_from_the_unit():
    (hours, loss), *others = plain_lot(2)
    from_history = prognostics.fit(others, model="evaporation").predict(hours[:1], loss[:1])
    assert from_history.state["rate_pct_per_h"] == pytest.approx(
        np.polyfit(*np.hstack(others), 1)[0]
    )
    alone = prognostics.fit(model="evaporation").predict(hours[:11], loss[:11])
    assert alone.rul_h == pytest.approx(600, rel=0.02)
