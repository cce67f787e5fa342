"""What a life from degradation hangs on, and which readings it leaves out."""

import math
import shlex
from collections.abc import Iterator, Sequence

import numpy as np

from bench.life.findings import counted, describe_condition, listed, number
from bench.life.fits.analysis import Law
from bench.life.fits.wording import constant_name
from bench.life.paths.degradation import Degradation, measure_of, wear_words
from bench.life.paths.lifetime import Lifetime
from bench.life.paths.summary import Data
from bench.life.sources.facts import levels_of, words_for
from bench.life.sources.pooling import counted_alike
from bench.life.sources.unit_lives import DEFECT
from bench.quantities.limits import Limit
from prognostics import life
from prognostics.life.first_limit import NO_AGING

CHECK_FAILS = life.DegradationFit.check_fails
_PLAUSIBLE_WEIGHT = 0.05
_PLAUSIBLE_BIC = 10.0
_OTHER_LIFE = 2.0  # ratios at which two shapes disagree
_OTHER_CONSTANT = 1.2
_FAR_IN_TIME = 10
_FAR_ALONG_THE_PATH = 3
_POOR_FIT = 0.1  # a typical miss, as a share of the highest reading fitted
_MOSTLY_SHARED = 0.5  # of the variance of a rate or of a law's constant


def warnings_of(found: Lifetime, data: Data) -> dict[str, str]:
    """What may overturn the answer, by kind. Those about a path are of the leading one."""
    kinds = {"pooled": [each.describe() for each in found.pooled if each.may_mislead]}
    if found.model:
        kinds["assumed_law"] = list(_assumed_for_one_level(found))
    if fit := found.leading.fit:
        kinds["path_shape"] = list(_path_shape(fit, data))
        kinds["extrapolation"] = list(_extrapolation(found, fit, data))
        kinds["law"] = list(_law(data))
        kinds["poor_fit"] = list(_poor_fit(fit))
        kinds["shared_error"] = list(_shared_error(found.leading, fit))
    if found.model:
        others = _other_limit(found.leading) if found.question.measure else _not_counted(found)
        kinds["other_limit"] = list(others)
    return {kind: " ".join(parts) for kind, parts in kinds.items() if parts}


def _assumed_for_one_level(found: Lifetime) -> Iterator[str]:
    """A life that is carried from a single level rests wholly on the assumed constant."""
    for law, tested in found.carried_from_one_level.items():
        yield (
            f"Every unit was tested at {describe_condition({law.column: tested})}, so the law of "
            f"{words_for(law.column)} is assumed, with {_constant_words(law)}. "
            "The bounds take it as certain."
        )


def _constant_words(law: Law) -> str:
    if law.name == "arrhenius":
        return f"an activation energy of {number(law.assumed, 3)} eV"
    return f"{'an exponent' if law.name == 'power' else 'a gamma'} of {number(law.assumed, 3)}"


def _not_counted(found: Lifetime) -> Iterator[str]:
    """Ways of failing that show in the data, and that the life leaves out for want of a fit."""
    is_in_outright = found.outright is not None and found.outright.fit is not None
    for path in found.paths:
        if path.fit or path.explanation == NO_AGING:
            continue
        if is_in_outright and any(unit.has_reached for unit in path.units):
            yield (
                f"The curves towards {path.limit.describe()} have no fit, since "
                f"{path.explanation}. Only the units that reached it count."
            )
        else:
            yield (
                f"The life does not count {path.limit.describe()}, which may come sooner: "
                f"{path.explanation}."
            )
    if found.outright and not is_in_outright:
        yield (
            f"The life does not count the failure of {listed(list(found.outright.failed))}: "
            f"{found.outright.explanation}."
        )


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
    low = min(values)
    high = max(values)
    if low == high or 0 < high <= ratio * low:
        return None
    end = "never" if math.isinf(high) else number(high, 2) + unit
    return f"{name} moves from {number(low, 2)}{unit} to {end}"


def _extrapolation(lifetime: Lifetime, fit: life.DegradationFit, data: Data) -> Iterator[str]:
    found = lifetime.leading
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
    if not found.use:
        return
    factors = [fit.acceleration(at, found.use).value for at, _ in found.levels]
    b10_h = lifetime.b_life(10).value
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
            yield f"The data do not show that {words_for(stress['column'])} shortens life."


def _poor_fit(fit: life.DegradationFit) -> Iterator[str]:
    highest = float(np.median([curve.loss.max() for curve in fit.curves]))
    if fit.residual > max(_POOR_FIT * highest, 3 * fit.noise) and fit.noise:
        yield (
            f"The path follows the curves poorly: it misses by {number(fit.residual, 2)} points "
            f"where readings scatter by {number(fit.noise, 2)}. Look at the plot."
        )


def _shared_error(found: Degradation, fit: life.DegradationFit) -> Iterator[str]:
    if fit.shared_doubt > _MOSTLY_SHARED:
        yield (
            "The units of one characterization leave their paths together, by about "
            f"{number(fit.shared_error, 2)} points of {wear_words(found.limit)}, as they do when "
            "the room's temperature changes. The bounds allow for that, but not for a slow drift, "
            "which passes for aging. Control units would show one."
        )


def _other_limit(found: Degradation) -> Iterator[str]:
    """A unit fails at the first of its limits, and `--measure` follows only one."""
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


def left_out(found: Lifetime) -> Iterator[str]:
    """Names the units and the readings that no path is fitted to."""
    units = found.curves.units
    counted_in = {unit.name for path in found.paths for unit in path.units}
    counted_in |= set(found.outright.failed if found.outright else ())
    if unread := [each.unit for each in units if each.unit not in counted_in]:
        yield f"Left out, with no reading after the start: {listed(unread)}."
    fitted = [
        pair
        for path in found.paths
        if path.fit
        for pair in zip(path.units, path.fit.curves, strict=True)
    ]
    strays = [f"{each.unit} at {h:g} h" for each in units for h in each.strays_h]
    strays += [f"{unit.name} at {h:g} h" for unit, curve in fitted for h in curve.strays]
    if strays:
        yield f"Left out as stray readings: {listed(list(dict.fromkeys(strays)))}."
    if jumps := [f"{unit.name} at {c.jumped_at:g} h" for unit, c in fitted if c.jumped_at]:
        yield f"Fitted only up to a sudden jump: {listed(list(dict.fromkeys(jumps)))}."
    if beyond := sum(curve.beyond for _, curve in fitted):
        yield f"Left out: {counted(beyond, 'reading')} of units that were well past the limit."
    broken = [each.unit for each in units if each.life.cause == DEFECT]
    if found.question.measure and broken:
        yield f"Failed outright, which this one path does not foresee: {listed(broken)}."


def assumptions(found: Lifetime) -> Iterator[str]:
    """What the life takes for granted, beside what the warnings say."""
    yield from (each.describe() for each in found.pooled if not each.may_mislead)
    yield from counted_alike(found.curves.facts, [law.column for law in found.question.laws])
    if found.model is None:
        return
    for law in found.question.laws:
        if law.assumed is not None and len(levels_of(found.curves.facts, law.column)) > 1:
            name = constant_name(life.LAWS[law.name])
            yield f"The {name} is assumed, and the bounds take it as certain."
    for path in found.paths:
        yield from _assumed_of_path(path, found)
    if found.question.path:
        yield "The path shape is assumed, and the bounds take it as certain."
    if found.leading.is_stepped or found.question.mission:
        yield (
            "Hours at each stress add up by cumulative exposure: a unit remembers how far it has "
            "aged, and a change of stress does no harm by itself."
        )
    yield from _assumed_of_outright(found)


def _assumed_of_path(path: Degradation, found: Lifetime) -> Iterator[str]:
    if path.explanation == NO_AGING:
        yield f"The readings show no measurable movement towards {path.limit.describe()}."
    for own, asked in zip(path.question.laws, found.question.laws, strict=True):
        if path.fit and own.assumed is not None and asked.assumed is None:
            yield (
                f"Units moved measurably towards {path.limit.describe()} at one "
                f"{words_for(own.column)} only, so {_constant_words(own)} is "
                "assumed for it."
            )


def _assumed_of_outright(found: Lifetime) -> Iterator[str]:
    outright = found.outright
    if outright is None or outright.fit is None:
        return
    how = "at a constant rate" if outright.fit.name == "exponential" else "by a Weibull fit"
    yield (
        f"Failed outright, which no path foresees: {listed(list(outright.failed))}. "
        f"The life counts such failures {how}."
    )
    if outright.borrowed:
        yield (
            "Those failures are too few to show a law of their own, so stress is assumed to speed "
            "them up as it does the wear."
        )
