"""Aging tables whose truth is known, for the tests of the pages of analysis."""

import math
from pathlib import Path

import numpy as np

from tests.support import cli

BOLTZMANN_EV = 8.617333e-5


def aging_table(path, makers, temperatures=(105,), units=5, hours=1000, seed=0):
    """Write a table of units that lose capacitance and mass, and gain ESR, at steady rates.

    `makers` gives for each its percent of loss and of ESR rise in 1000 h at 105 °C, and its
    activation energy in eV. A column that would hold only one value is left out.
    """
    rng = np.random.default_rng(seed)
    rows = []
    for maker, (loss_pct, rise_pct, energy_ev) in makers.items():
        for celsius in temperatures:
            speed = math.exp(energy_ev / BOLTZMANN_EV * (1 / 378.15 - 1 / (celsius + 273.15)))
            for number in range(1, units + 1):
                own = speed * rng.lognormal(0, 0.05, 2) / 1e5
                for aging_h in np.linspace(0, hours, 6):
                    loss, rise = own * aging_h * (loss_pct, rise_pct) + rng.normal(0, (3e-4, 3e-3))
                    rows.append(
                        {
                            "unit": f"{maker}-{celsius}-{number}",
                            **({"maker": maker} if len(makers) > 1 else {}),
                            **({"temperature_c": celsius} if len(temperatures) > 1 else {}),
                            "aging_h": aging_h,
                            "C (uF)": round(1000 * (1 - loss), 2),
                            "ESR (mOhm)": round(40 * (1 + rise), 2),
                            "mass_g": round(5 * (1 - loss / 4), 4),
                        }
                    )
    lines = [",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows)]
    Path(path).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return Path(path)


def import_table(db, name, *arguments, **options):
    table = aging_table(Path(db).with_name(f"{name}.csv"), *arguments, **options)
    outcome = cli("import", table, "--campaign", name, "--db", db)
    assert outcome.code == 0, outcome.err
