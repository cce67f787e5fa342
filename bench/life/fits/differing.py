"""Whether two lots or groups differ: in their lives, and in how far they have worn."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bench.life.findings import Findings, Table, blaming, number, percent, simulated_notes
from bench.life.fits.wording import estimate_row, model_name, within
from bench.life.paths.degradation import sign_of_age
from bench.life.sources.judged import UnitCurve
from bench.life.sources.sample import Floats, Sample, sharpened
from bench.quantities.limits import Limit
from prognostics import life

Data = dict[str, Any]
Series = tuple[Floats, Floats]
"""One unit's aging hours, and its value at each."""

# In the JSON, the wear towards any other limit goes by that limit's own key.
_JSON_KEYS = {"capacitance": "loss_pct", "esr": "esr_increase_pct"}
_SHARE_REACHED = 0.8
_SAME_AGE = 1.001  # units that are read one after another differ by minutes in age


@dataclass(frozen=True)
class Group:
    """One of the two sets of units that are compared."""

    name: str
    sample: Sample
    curves: Sequence[UnitCurve] = ()
    """With them the groups can be compared before any unit has failed."""
    limits: Sequence[Limit] = ()
    """The limits that the curves run towards."""


@dataclass(frozen=True)
class _Verdict:
    """The outcome of the one test that decides whether the groups differ."""

    p_value: float
    second_is_faster: bool | None
    """None if each group is ahead towards some limit."""


def differ(
    first: Group,
    second: Group,
    distribution: str = "weibull",
    confidence: float = 0.95,
    notes: Sequence[str] = (),
) -> Findings:
    """Set the second group against the first.

    It differs significantly if the bounds leave out "alike".
    """
    groups = (first, second)
    samples, lives, explanation = _compared_lives(first, second, distribution, confidence)
    shares = None if lives else _failed_shares([each.lives for each in samples])
    wear = _wear_by_limit(first, second, confidence)
    # One test gives the verdict, in an order that is fixed beforehand.
    verdict = _by_lives(lives) or _by_wear(wear, confidence) or _by_shares(shares)
    is_significant = verdict and verdict.p_value < 1 - confidence
    faster = None
    if verdict and is_significant and verdict.second_is_faster is not None:
        faster = "second" if verdict.second_is_faster else "first"
    simulated = any(each.simulated for each in samples)
    said = [*simulated_notes(simulated), *notes, *_remarks(groups, samples)]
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
        "p_value": verdict and verdict.p_value,
        "significant": is_significant,
        "faster": faster,
        "life": lives,
        "explanation": explanation,
        "failed_shares": shares,
        "wear": wear,
        "notes": list(dict.fromkeys([*said, *_cautions(lives)])),
    }
    return Findings(data, list(_sentences(data)), list(_tables(data)), data["notes"])


def _compared_lives(
    first: Group, second: Group, distribution: str, confidence: float
) -> tuple[list[Sample], Data | None, str | None]:
    """The two samples, and the comparison of their lives or the reason why there is none.

    If the intervals between readings allow no fit and interpolated times do, it takes those.
    """
    samples = [first.sample, second.sample]
    with blaming(""):
        if first.sample.time_unit != second.sample.time_unit:
            units = " and ".join(each.time_unit or "no unit" for each in samples)
            raise ValueError(f"{first.name} and {second.name} count time differently: in {units}")
        lives, explanation = _lives(samples, distribution, confidence)
        if lives is None:
            exact = [sharpened(each) for each in samples]
            of_exact, _ = _lives(exact, distribution, confidence)
            if of_exact is not None:
                return exact, of_exact, None
    return samples, lives, explanation


def _remarks(groups: Sequence[Group], samples: Sequence[Sample]) -> Iterator[str]:
    """What is said of either sample. What only one of them pools is led by its group's name."""
    pooled = [[each.describe() for each in sample.pooled] for sample in samples]
    for group, sample, own in zip(groups, samples, pooled, strict=True):
        for remark in sample.remarks:
            is_alone = remark in own and not all(remark in each for each in pooled)
            yield f"{group.name}: {remark}" if is_alone else remark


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


def _by_lives(lives: Data | None) -> _Verdict | None:
    if lives is None:
        return None
    if "ratio" in lives:
        return _Verdict(lives["p_value"], lives["ratio"]["value"] < 1)
    return _Verdict(lives["p_value"], lives["difference"]["value"] < 0)


def _by_wear(wear: dict[str, Data | None], confidence: float) -> _Verdict | None:
    """Every limit counts. Each p-value is multiplied by the number of tests (Bonferroni)."""
    tests = [each for each in wear.values() if each]
    if not tests:
        return None
    p_value = min(1.0, len(tests) * min(each["p_value"] for each in tests))
    clear = [each for each in tests if len(tests) * each["p_value"] < 1 - confidence]
    directions = {each["difference"]["value"] > 0 for each in clear}
    return _Verdict(p_value, directions.pop() if len(directions) == 1 else None)


def _by_shares(shares: Data | None) -> _Verdict | None:
    if shares is None:
        return None
    failed = shares["failed"]
    working = shares["working"]
    return _Verdict(shares["p_value"], failed[1] * working[0] > failed[0] * working[1])


def _wear_by_limit(first: Group, second: Group, confidence: float) -> dict[str, Data | None]:
    """The test of the wear towards each limit, or None where the readings allow none."""
    found: dict[str, Data | None] = dict.fromkeys(_JSON_KEYS.values())
    shared = {limit.key for limit in second.limits}
    for limit in first.limits:
        if limit.key not in shared:
            continue
        test = wear_difference(
            [curve.towards(limit) for curve in first.curves],
            [curve.towards(limit) for curve in second.curves],
            confidence,
        )
        found[_JSON_KEYS.get(limit.key, limit.key)] = test and test | {"of": sign_of_age(limit)}
    return found


def reached_h(units: Sequence[Series]) -> float:
    """The last age that four fifths of these units reached. It is 0 if none was read."""
    last_h = [hours[-1] for hours, _ in units if hours.size]
    if not last_h:
        return 0.0
    return float(np.quantile(last_h, round(1 - _SHARE_REACHED, 9), method="lower"))


def values_at(units: Sequence[Series], aging_h: float) -> list[float]:
    """The value of each unit that reached this age, on the straight line between its readings."""
    return [
        float(np.interp(aging_h, hours, values))
        for hours, values in units
        if hours.size and hours[0] <= aging_h <= _SAME_AGE * hours[-1]
    ]


def wear_difference(
    first: Sequence[Series], second: Sequence[Series], confidence: float
) -> Data | None:
    """Welch's t-test of the second mean less the first, at the last age that both groups reached.

    It is None unless each group has two units there, and the values scatter.
    """
    aging_h = min(reached_h(first), reached_h(second))
    values = [values_at(first, aging_h), values_at(second, aging_h)]
    if aging_h <= 0 or min(map(len, values)) < 2 or not any(np.ptp(own) for own in values):
        return None
    from scipy.stats import ttest_ind

    test = ttest_ind(values[1], values[0], equal_var=False)
    means = [float(np.mean(own)) for own in values]
    low, high = test.confidence_interval(confidence)
    difference = life.Estimate(means[1] - means[0], float(low), float(high))
    return {
        "aging_h": aging_h,
        "units": [len(own) for own in values],
        "means": means,
        "difference": difference._asdict(),
        "p_value": float(test.pvalue),
    }


def wear_sentence(test: Data, of: str, first: str, second: str, confidence: float) -> str:
    """What `wear_difference` found. `of` names the wear, as "ESR rise" does."""
    means = [number(each, 3) for each in test["means"]]
    difference = within(test["difference"], " points", percent(confidence))
    return (
        f"At {number(test['aging_h'])} h the mean {of} is {means[0]} % in {first} and "
        f"{means[1]} % in {second}: a difference of {difference}, p = {test['p_value']:.2g}."
    )


def _cautions(lives: Data | None) -> Iterator[str]:
    if lives and lives["shape_check"] and (p_value := lives["shape_check"]["p_value"]) < 0.05:
        yield (
            f"The groups' lives scatter differently (p = {p_value:.2g}), so no one figure holds "
            "for early and late failures alike. Fit each by itself."
        )


def _sentences(data: Data) -> Iterator[str]:
    first, second = (group["name"] for group in data["groups"])
    level = percent(data["confidence"])
    unit = f" {data['time_unit']}".rstrip()
    test = f"at the {percent(round(1 - data['confidence'], 9))} level"
    if data["p_value"] is None:
        yield f"These data cannot tell {second} from {first}."
    elif data["significant"]:
        who = "each wears faster in some way"
        if data["faster"]:
            faster = second if data["faster"] == "second" else first
            who = f"{faster} ages faster"
        yield (
            f"{second} differs significantly from {first}, {test} (p = {data['p_value']:.2g}): "
            f"{who}."
        )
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
    for wear in data["wear"].values():
        if wear:
            yield wear_sentence(wear, wear["of"], first, second, data["confidence"])


def _tables(data: Data) -> Iterator[Table]:
    rows = [[each["name"], str(each["units"]), str(each["failures"])] for each in data["groups"]]
    yield Table("Groups", ("Group", "Units", "Failed"), rows)
    if lives := data["life"]:
        level = percent(data["confidence"])
        unit = data["time_unit"]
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
