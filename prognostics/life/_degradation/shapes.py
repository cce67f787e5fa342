"""The shapes g(s, c) of a degradation path, over scaled time s = rate · t, with one constant c."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prognostics._arrays import Floats
from prognostics.life._models._families import exp

_Formula = Callable[[Floats, Floats], Floats]
_Bend = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Shape:
    """One shape of path. Call its formulas with numpy's floating-point warnings off."""

    name: str
    loss: _Formula
    inverse: _Formula
    """The scaled time at which a loss is reached: infinite if never, and zero if at once."""
    starts: tuple[float, ...] = (0.0,)
    """Values of c from which a search may begin. A shape with only one has no constant."""
    constant: str = ""
    told: Callable[[float, float], float] = lambda c, unit_loss: exp(c) * unit_loss
    """The constant as a user knows it, from c and the loss that counts as 1."""
    straightens: bool = False
    """Whether it turns into the line as c grows, so that straight data leave c open."""

    @property
    def size(self) -> int:
        """How many parameters a unit has: its rate, and c if the shape has one."""
        return 1 + (len(self.starts) > 1)


def _bent(name: str, constant: str, bend: _Bend, undo: _Bend) -> Shape:
    """A · bend(s / A) with A = exp(c): it sets out with slope one, and bends at a loss near A."""
    return Shape(
        name,
        lambda s, c: np.exp(c) * bend(s * np.exp(-c)),
        lambda loss, c: np.exp(c) * undo(loss * np.exp(-c)),
        tuple(np.linspace(-4.0, 3.0, 15)),
        constant,
        straightens=True,
    )


SHAPES = {
    shape.name: shape
    for shape in (
        Shape("linear", lambda s, _: s, lambda loss, c: loss + 0 * c),
        Shape(
            "power",
            lambda s, c: s ** np.exp(c),
            lambda loss, c: loss ** np.exp(-c),
            tuple(np.linspace(-2.0, 1.6, 10)),
            "exponent",
            lambda c, _: exp(c),
        ),
        _bent("exponential", "bend_pct", lambda x: np.expm1(np.minimum(x, 50.0)), np.log1p),
        _bent("logarithmic", "bend_pct", np.log1p, np.expm1),
        _bent(
            "plateau",
            "plateau_pct",
            lambda x: -np.expm1(-x),
            lambda y: -np.log1p(-np.minimum(y, 1.0)),
        ),
        Shape(
            "offset",
            lambda s, c: c + s,
            lambda loss, c: np.maximum(loss - c, 0.0),
            tuple(np.linspace(-0.4, 0.9, 14)),
            "offset_pct",
            lambda c, unit_loss: c * unit_loss,
        ),
    )
}
PATHS = tuple(SHAPES)
