"""Rounds a value for people so that it stays on its own side of a limit."""

from collections.abc import Iterable

_MOST_FURTHER_DECIMALS = 10


def decimals_beside(value: float, limits: Iterable[float], usual: int) -> int:
    """Find the fewest decimals that round the value neither onto nor past a limit.

    The result is never less than `usual`. Beside a limit of 250, 250.4 needs one decimal, and 251.4
    or 250 itself need none.
    """
    value = tidy(value)
    limits = [tidy(limit) for limit in limits]
    for decimals in range(usual, usual + _MOST_FURTHER_DECIMALS):
        shown = round(value, decimals)
        if all(_side(shown, limit) == _side(value, limit) for limit in limits):
            return decimals
    return usual + _MOST_FURTHER_DECIMALS


def beside(value: float, limit: float, decimals: int) -> str:
    """Write the value with `decimals`, or with as many more as tell it from the limit."""
    return f"{value:z.{decimals_beside(value, [limit], decimals)}f}"


def tidy(number: float) -> float:
    """Drop the error of binary arithmetic: 1760 µF from 2200 µF is 20 % down, not a hair more."""
    return float(f"{number:.10g}")


def _side(value: float, limit: float) -> int:
    """Give 1 above the limit, -1 below it, and 0 on it."""
    return (value > limit) - (value < limit)
