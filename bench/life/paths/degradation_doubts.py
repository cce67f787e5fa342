"""What a life from degradation hangs on, and which readings it leaves out."""

import math
import shlex
from collections.abc import Iterator, Sequence

import numpy as np

from bench.life.findings import counted, number
from bench.life.fits.wording import constant_name
from bench.life.paths.degradation import Data, Degradation, measure_of, wear_words
from bench.quantities.limits import Limit
from prognostics import life

CHECK_FAILS = life.DegradationFit.check_fails
_PLAUSIBLE_WEIGHT, _PLAUSIBLE_BIC = 0.05, 10.0
_OTHER_LIFE, _OTHER_CONSTANT = 2.0, 1.2  # ratios at which two shapes disagree
_FAR_IN_TIME, _FAR_ALONG_THE_PATH = 10, 3
_POOR_FIT = 0.1  # a typical miss, as a share of the highest reading fitted
_MOST_NAMED = 8


def warnings_of(found: Degradation, data: Data) -> dict[str, str]:
    """By kind: `path_shape`, `extrapolation`, `law`, `poor_fit` and `other_limit`."""
    if found.fit is None:
        return {}
    kinds = {
        "path_shape": _path_shape(found.fit, data),
        "extrapolation": _extrapolation(found, found.fit, data),
        "law": _law(data),
        "poor_fit": _poor_fit(found.fit),
        "other_limit": _other_limit(found),
    }
    return {kind: text for kind, parts in kinds.items() if (text := " ".join(parts))}


def _failed(check: Data | None) -> bool:
    return check is not None and check["p_value"] < CHECK_FAILS


def _path_shape(fit: life.DegradationFit, data: Data) -> Iterator[str]:
    rivals = [
        each
        for each in data["paths"]
        if each["weight"] >= _PLAUSIBLE_WEIGHT or each["bic"] < fit.bic + _PLAUSIBLE_BIC
    ]
    spans = [_span("B10", [each["B10"]["value"] for each in rivals], _OTHER_LIFE, " h")]
    for index, stress in enumerate(data["stresses"]):
        key = life.LAWS[stress["law"]]
        values = [each["stresses"][index][key]["value"] for each in rivals]
        name, _, unit = constant_name(key).removesuffix(")").partition(" (")
        spans.append(_span(f"the {name}", values, _OTHER_CONSTANT, f" {unit}".rstrip()))
    if moved := [each for each in spans if each]:
        yield (
            "The answer depends on the path shape, and the data cannot settle it: between the "
            f"{' and '.join(each['path'] for each in rivals)} paths, {', and '.join(moved)}."
        )
    if _failed(data["shape_check"]):
        yield (
            "The path shape differs between levels: stress does more than speed up time, so do "
            "not trust an extrapolation."
        )


def _span(name: str, values: Sequence[float], ratio: float, unit: str = "") -> str | None:
    low, high = min(values), max(values)
    if low == high or 0 < high <= ratio * low:
        return None
    end = "never" if math.isinf(high) else number(high, 2) + unit
    return f"{name} moves from {number(low, 2)}{unit} to {end}"


def _extrapolation(found: Degradation, fit: life.DegradationFit, data: Data) -> Iterator[str]:
    further = np.min(fit.unit_lives / [curve.time[-1] for curve in fit.curves])
    if math.isinf(further):
        yield (
            f"The fitted paths level off below the limit of {found.threshold_pct:g} %. That is an "
            "extrapolation without end: a slower wear may still get there."
        )
    elif further > _FAR_ALONG_THE_PATH:
        highest = max(float(curve.loss.max()) for curve in fit.curves)
        yield (
            f"A long extrapolation along the path: no unit got beyond {number(highest, 2)} % of "
            f"{wear_words(found.limit)}, and the nearest needs {number(further, 2)} times its "
            "hours to reach the limit. A later bend or knee would not show yet."
        )
    factors = [fit.acceleration(at, found.use).value for at, _ in found.levels] if found.use else []
    b10_h = fit.b_life(10, found.use).value if found.use else 0.0
    if min(factors, default=0) > 1 and _FAR_IN_TIME * data["tested_h"] < b10_h < math.inf:
        yield (
            f"A long extrapolation to use: B10 is {number(b10_h / data['tested_h'], 2)} times the "
            f"longest test, and aging {number(min(factors), 2)} times slower than at the mildest "
            "level. The bounds hold only if the law does, and no other process takes over."
        )


def _law(data: Data) -> Iterator[str]:
    if _failed(data["law_check"]):
        yield "The levels depart from the law, so do not trust an extrapolation."
    for stress in data["stresses"]:
        if not stress["assumed"] and stress[life.LAWS[stress["law"]]]["low"] <= 0:
            yield f"The data do not show that {stress['column']} shortens life."


def _poor_fit(fit: life.DegradationFit) -> Iterator[str]:
    highest = float(np.median([curve.loss.max() for curve in fit.curves]))
    if fit.residual > max(_POOR_FIT * highest, 3 * fit.noise) and fit.noise:
        yield (
            f"The path follows the curves poorly: it misses by {number(fit.residual, 2)} points "
            f"where readings scatter by {number(fit.noise, 2)}. Look at the plot."
        )


def _other_limit(found: Degradation) -> Iterator[str]:
    """A unit fails at the first of its limits, and a fit follows only one."""
    limits = found.curves.limits
    leads = {limit.key: _lead(found, limit) for limit in limits}
    nearest = max(limits, key=lambda limit: leads[limit.key])
    if leads[nearest.key] > 0:
        yield (
            f"The {wear_words(nearest)} is nearer to its limit, and may end life sooner. "
            f"Fit it with --measure {shlex.quote(measure_of(nearest, limits))}."
        )


def _lead(found: Degradation, other: Limit) -> float:
    """By what share the typical unit is nearer to another limit than to the fitted one."""
    shares = []
    for unit in found.curves.units:
        fitted = unit.wear[found.limit.key] / found.limit.full_wear
        others = unit.wear[other.key] / other.full_wear
        both = np.flatnonzero(np.isfinite(fitted + others))
        if both.size:
            shares.append((fitted[both[-1]], others[both[-1]]))
    if not shares:
        return 0.0
    of_fitted, of_other = np.median(shares, axis=0)
    return float(of_other - of_fitted)


def left_out(found: Degradation) -> Iterator[str]:
    fitted = {unit.name for unit in found.units}
    if unread := [each.unit for each in found.curves.units if each.unit not in fitted]:
        yield f"Left out, with no reading after the start: {_some(unread)}."
    pairs = list(zip(found.units, found.fit.curves, strict=True)) if found.fit else []
    strays = [f"{each.unit} at {h:g} h" for each in found.curves.units for h in each.strays_h]
    strays += [f"{unit.name} at {h:g} h" for unit, curve in pairs for h in curve.strays]
    if strays:
        yield f"Left out as stray readings: {_some(strays)}."
    if jumps := [f"{unit.name} at {c.jumped_at:g} h" for unit, c in pairs if c.jumped_at]:
        yield (
            f"Fitted only up to a sudden jump: {_some(jumps)}. The lives leave such failures out; "
            "`life fit` counts them."
        )
    if beyond := sum(curve.beyond for _, curve in pairs):
        yield f"Left out: {counted(beyond, 'reading')} of units that were well past the limit."


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
