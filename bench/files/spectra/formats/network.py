"""The impedance of a part, from what a network analyzer saw of it at one port or two.

With references R1 and R2, a part between the ports gives S21 = 2 √(R1 R2) / (R1 + R2 + Z), and a
part from both ports to ground gives the same in conductances and Y.
"""

from dataclasses import dataclass

import numpy as np

from bench.errors import InputError
from bench.files.converting.sweeps import Complexes
from bench.files.source import Source

_FIXTURES = {
    "series": "in series between the ports",
    "shunt": "in shunt, from both ports to ground",
}
_NOTHING = 1e-9  # analyzers fill what they did not measure with 0 or -200 dB


@dataclass(frozen=True)
class Network:
    """What an analyzer measured at its one or two ports."""

    kind: str  # s, y or z
    matrix: Complexes  # normalised; a square for each frequency
    reference_ohm: Complexes  # a row for each frequency, with a column for each port


def impedance_of(network: Network, source: Source) -> tuple[Complexes, str]:
    """The part's impedance at each frequency, and a sentence on how it was found."""
    stated = source.options.fixture and source.options.fixture.casefold()
    if stated and stated not in _FIXTURES:
        raise InputError(f"--fixture: expected series or shunt, not {source.options.fixture!r}")
    if network.reference_ohm.shape[1] == 1:
        value = network.matrix[:, 0, 0]
        ratio = {"s": (1 + value) / (1 - value), "y": 1 / value, "z": value}[network.kind]
        return network.reference_ohm[:, 0] * ratio, "the part is across the one port"
    r1, r2 = network.reference_ohm.T
    s11, s21 = _scattering(network)
    if not (abs(s21) > _NOTHING).any():
        return r1 * (1 + s11) / (1 - s11), "S21 is empty, so the part is taken to be across port 1"
    shown = _fixture_shown(s11, s21, np.sqrt(r2 / r1))
    if not (fixture := stated or shown):
        raise InputError(
            f"{source.path}: does not show how the part was mounted. Use --fixture series if it "
            "was between the two ports, or --fixture shunt if it was from both to ground."
        )
    if shown and shown != fixture:
        raise InputError(
            f"{source.path}: its S11 and S21 show a part {_FIXTURES[shown]}, not in {fixture}. "
            "Leave out --fixture."
        )
    if fixture == "series":
        ohm = 2 * np.sqrt(r1 * r2) / s21 - r1 - r2
    else:
        ohm = s21 / (2 / np.sqrt(r1 * r2) - s21 * (1 / r1 + 1 / r2))
    why = "as S11 shows" if shown else "as --fixture says"
    return ohm, f"Z is from S21, for a part {_FIXTURES[fixture]}, {why}"


def _scattering(network: Network) -> tuple[Complexes, Complexes]:
    """S11 and S21."""
    (m11, m12), (m21, m22) = network.matrix.transpose(1, 2, 0)
    if network.kind == "s":
        return m11, m21
    divisor = ((m11 + 1) * (m22 + 1) - m12 * m21) * (1 if network.kind == "z" else -1)
    return ((m11 - 1) * (m22 + 1) - m12 * m21) / divisor, 2 * m21 / divisor


def _fixture_shown(s11: Complexes, s21: Complexes, ratio: Complexes) -> str | None:
    """A part in series has one current at both ports, and a part in shunt one voltage."""
    known = np.isfinite(s11 + s21)
    currents = abs(1 - s11 - s21 / ratio)[known]
    voltages = abs(1 + s11 - s21 * ratio)[known]
    if not (abs(s11[known]) > _NOTHING).any():
        return None
    for name, mine, other in (("series", currents, voltages), ("shunt", voltages, currents)):
        if np.mean(mine < 0.1 * other) >= 0.8:
            return name
    return None
