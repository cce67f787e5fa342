"""Whether two lots or groups differ: in their lives, and in how far they have worn."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bench.life.findings import SIMULATED_NOTE, Findings, Table, blaming, number, percent
from bench.life.fits.wording import estimate_row, model_name, within
from bench.life.sources.judged import UnitCurve
from bench.life.sources.sample import Floats, Sample, sharpened
from prognostics import life

Data = dict[str, Any]
_MEASURES = {"loss_pct": "capacitance loss", "esr_increase_pct": "ESR rise"}
_LIMIT_KEYS = {"loss_pct": "capacitance", "esr_increase_pct": "esr"}


@dataclass(frozen=True)
class Group:
    name: str
    sample: Sample
    curves: Sequence[UnitCurve] = ()
    """With them the groups can be compared before any unit has failed."""


def differ(
    first: Group,
    second: Group,
    distribution: str = "weibull",
    confidence: float = 0.95,
    notes: Sequence[str] = (),
) -> Findings:
    """The second against the first. It differs significantly if the bounds leave out "alike"."""
    groups, samples = (first, second), [first.sample, second.sample]
    with blaming(""):
        if first.sample.time_unit != second.sample.time_unit:
            units = " and ".join(each.time_unit or "no unit" for each in samples)
            raise ValueError(f"{first.name} and {second.name} count time differently: in {units}")
        lives, explanation = _lives(samples, distribution, confidence)
        if lives is None:
            exact = [sharpened(each) for each in samples]
            if (lives := _lives(exact, distribution, confidence)[0]) is not None:
                samples, explanation = exact, None
    shares = None if lives else _failed_shares([each.lives for each in samples])
    wear = {key: _wear(groups, key, confidence) for key in _MEASURES}
    # One test gives the verdict, in an order that is fixed beforehand.
    deciding = lives or wear["loss_pct"] or shares
    simulated = any(each.simulated for each in samples)
    said = [SIMULATED_NOTE] * simulated + [*notes, *(n for each in samples for n in each.notes)]
    if first.sample.simulated != second.sample.simulated:
        said.append("One group is simulated and the other is real.")
    data: Data = {
        "groups": [
            {"name": group.name, "units": own.lives.units, "failures": own.lives.failures}
            for group, own in zip(groups, samples, strict=True)
        ],
        "simulated": simulated,
        "time_unit": first.sample.time_unit,
        "distribution": distribution,
        "confidence": confidence,
        "p_value": deciding and deciding["p_value"],
        "significant": deciding and deciding["p_value"] < 1 - confidence,
        "life": lives,
        "explanation": explanation,
        "failed_shares": shares,
        "wear": wear,
        "notes": list(dict.fromkeys([*said, *_cautions(lives)])),
    }
    return Findings(data, list(_sentences(data)), list(_tables(data)), data["notes"])


def _lives(
    samples: Sequence[Sample], distribution: str, confidence: float
) -> tuple[Data | None, str | None]:
    try:
        first, second = (each.lives for each in samples)
        found = life.compare_lives(first, second, distribution, confidence=confidence)
    except life.NoFitError as error:
        return None, str(error)
    return {
        "difference" if distribution == "normal" else "ratio": found.effect._asdict(),
        "p_value": found.p_value,
        "b_lives": [{f"B{p}": fit.b_life(p)._asdict() for p in (10, 50)} for fit in found.fits],
        "shape_check": found.shape_check and asdict(found.shape_check),
    }, None


def _failed_shares(groups: Sequence[life.Lives]) -> Data | None:
    """Fisher's exact test at the last time that both reached, of units whose state is known."""
    from scipy.stats import fisher_exact

    time = min(np.where(each.failed, each.upper, each.lower).max(initial=0.0) for each in groups)
    failed = [int(each.count @ (each.upper <= time)) for each in groups]
    working = [int(each.count @ ((each.lower >= time) & (each.upper > time))) for each in groups]
    if not any(failed):
        return None
    p_value = float(fisher_exact([failed, working]).pvalue)
    return {"time": float(time), "failed": failed, "working": working, "p_value": p_value}


def _wear(groups: Sequence[Group], key: str, confidence: float) -> Data | None:
    """Welch's t-test at the last age that most units of both groups reached."""
    read = [list(_known(group.curves, key)) for group in groups]
    if not all(read):
        return None
    aging_h = min(np.quantile([h[-1] for h, _ in own], 0.2, method="lower") for own in read)
    # Units read one after another differ by minutes in age.
    values = [
        [np.interp(aging_h, h, v) for h, v in own if h[0] <= aging_h <= 1.001 * h[-1]]
        for own in read
    ]
    if aging_h <= 0 or min(map(len, values)) < 2 or not any(np.ptp(own) for own in values):
        return None
    from scipy.stats import ttest_ind

    test = ttest_ind(values[1], values[0], equal_var=False)
    means = [float(np.mean(own)) for own in values]
    difference = life.Estimate(
        means[1] - means[0], *map(float, test.confidence_interval(confidence))
    )
    return {
        "aging_h": float(aging_h),
        "units": [len(own) for own in values],
        "means": means,
        "difference": difference._asdict(),
        "p_value": float(test.pvalue),
    }


def _known(curves: Sequence[UnitCurve], key: str) -> Iterator[tuple[Floats, Floats]]:
    for curve in curves:
        wear = curve.wear[_LIMIT_KEYS[key]]
        known = np.isfinite(wear)
        if known.any():
            yield curve.aging_h[known], wear[known]


def _cautions(lives: Data | None) -> Iterator[str]:
    if lives and lives["shape_check"] and (p_value := lives["shape_check"]["p_value"]) < 0.05:
        yield (
            f"The groups' lives scatter differently (p = {p_value:.2g}), so no one figure holds "
            "for early and late failures alike. Fit each by itself."
        )


def _sentences(data: Data) -> Iterator[str]:
    first, second = (group["name"] for group in data["groups"])
    level, unit = percent(data["confidence"]), f" {data['time_unit']}".rstrip()
    test = f"at the {percent(round(1 - data['confidence'], 9))} level"
    if data["p_value"] is None:
        yield f"These data cannot tell {second} from {first}."
    elif data["significant"]:
        yield f"{second} differs significantly from {first}, {test} (p = {data['p_value']:.2g})."
    else:
        yield (
            f"{second} does not differ significantly from {first}, {test} "
            f"(p = {data['p_value']:.2g}). That does not show that they are alike."
        )
    if lives := data["life"]:
        how = f"{model_name(data['distribution'])} lives with one shape"
        if "ratio" in lives:
            yield f"{second} lasts {within(lives['ratio'], '', level, ' times as long')}, by {how}."
        else:
            yield f"{second} lasts {within(lives['difference'], unit, level, ' longer')}, by {how}."
    else:
        yield f"Their lives have no fit: {data['explanation']}."
    if shares := data["failed_shares"]:
        counts = zip((first, second), shares["failed"], shares["working"], strict=True)
        told = " and ".join(f"{lost} of {lost + left} in {name}" for name, lost, left in counts)
        yield f"By {number(shares['time'])}{unit}, {told} had failed (p = {shares['p_value']:.2g})."
    for key, wear in data["wear"].items():
        if wear:
            means = [number(each, 3) for each in wear["means"]]
            yield (
                f"At {number(wear['aging_h'])} h the mean {_MEASURES[key]} is "
                f"{means[0]} % in {first} and {means[1]} % in "
                f"{second}: a difference of {within(wear['difference'], ' points', level)}, "
                f"p = {wear['p_value']:.2g}."
            )


def _tables(data: Data) -> Iterator[Table]:
    rows = [[each["name"], str(each["units"]), str(each["failures"])] for each in data["groups"]]
    yield Table("Groups", ("Group", "Units", "Failed"), rows)
    if lives := data["life"]:
        level, unit = percent(data["confidence"]), data["time_unit"]
        rows = [
            estimate_row(f"{key} of {group['name']}", own[key])
            for key in ("B10", "B50")
            for group, own in zip(data["groups"], lives["b_lives"], strict=True)
        ]
        headers = (
            f"Life ({unit})" if unit else "Life",
            "Estimate",
            f"{level} low",
            f"{level} high",
        )
        yield Table("Lives, with one shape", headers, rows)
