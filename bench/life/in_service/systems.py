"""A life model put together from known parts: a bank, a bath-tub curve or a mixed lot."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bench.errors import InputError, suggest
from bench.life.findings import Findings, Table, blaming, number
from bench.life.fits.summary import functions_at
from prognostics import life

_FAMILIES: dict[str, Any] = {
    "weibull": life.Weibull,
    "lognormal": life.Lognormal,
    "normal": life.Normal,
    "exponential": life.Exponential,
}
_ARRANGEMENTS = ("series", "parallel", "mixture")
_MOST_PARTS = {"series": 1000, "parallel": 64, "mixture": 64}
_MOST_SHARED = 4


@dataclass(frozen=True)
class Part:
    """So many equal parts, or a population or process that holds this `share` of the units."""

    distribution: life.Distribution
    count: int = 1
    share: float | None = None


def parse_part(text: str) -> Part:
    """Read a `--part`, such as `weibull:scale=25,shape=4,count=6`."""
    name, _, rest = text.partition(":")
    with blaming(f"--part {text}"):
        if (family := _FAMILIES.get(name.strip().lower())) is None:
            raise ValueError(f"{name!r} is not a distribution. {suggest(name, _FAMILIES)}")
        fields = dataclasses.fields(family)
        keys = [*(f.name for f in fields), "count", "share"]
        if family is life.Weibull:
            keys.append("size")
        values = dict(_setting(item, keys) for item in rest.split(",") if item.strip())
        needed = [f.name for f in fields if f.default is dataclasses.MISSING]
        if missing := [key for key in needed if key not in values]:
            raise ValueError(f"needs {' and '.join(f'{key}=...' for key in missing)}")
        count, share, size = (values.pop(key, None) for key in ("count", "share", "size"))
        if count is not None and not (count >= 1 and count.is_integer()):
            raise ValueError("count must be a whole number, 1 or more")
        if share is not None and not 0 < share < 1:
            raise ValueError("share must lie between 0 and 1")
        distribution = family(**values)
        resized = distribution if size is None else distribution.resized(size)
        return Part(resized, int(count or 1), share)


def _setting(item: str, keys: Sequence[str]) -> tuple[str, float]:
    key, equals, value = (each.strip() for each in item.partition("="))
    if not equals or key not in keys:
        raise ValueError(f"expected KEY=NUMBER, not {item.strip()!r}. {suggest(key, keys)}")
    try:
        return key, float(value)
    except ValueError:
        raise ValueError(f"{key} must be a number, not {value!r}") from None


def assemble(parts: Sequence[Part], arrangement: str, needed: int | None) -> life.Distribution:
    """Combine the parts in series, in parallel or as a mixture."""
    if arrangement not in _ARRANGEMENTS:
        raise InputError(
            f"--combine: {arrangement!r} is not known. {suggest(arrangement, _ARRANGEMENTS)}"
        )
    if needed is not None and arrangement != "parallel":
        raise InputError("--needed goes with --combine parallel")
    if sum(part.count for part in parts) > _MOST_PARTS[arrangement]:
        raise InputError(f"a {arrangement} model takes at most {_MOST_PARTS[arrangement]} parts")
    with blaming(f"--combine {arrangement}"):
        if arrangement == "series":
            return _series(parts)
        if arrangement == "parallel":
            if any(part.share for part in parts):
                raise ValueError("a part cannot have a share")
            each = [part.distribution for part in parts for _ in range(part.count)]
            return life.Parallel(each, 1 if needed is None else needed)
        if not all(part.share and part.count == 1 for part in parts):
            raise ValueError("each part needs a share, and no count")
        return life.Mixture([p.distribution for p in parts], [p.share or 0.0 for p in parts])


def _series(parts: Sequence[Part]) -> life.Distribution:
    """A process with a share acts only in that share of the units."""
    common = [part.distribution for part in parts if not part.share for _ in range(part.count)]
    shared = [part for part in parts if part.share]
    if not common or len(shared) > _MOST_SHARED or any(part.count > 1 for part in shared):
        raise ValueError(
            f"needs a part without a share, and at most {_MOST_SHARED} with one (and no count)"
        )
    model = life.Series(common) if len(common) > 1 else common[0]
    for part in shared:
        weak = life.Series([model, part.distribution])
        share = part.share or 0.0
        model = life.Mixture([model, weak], [1 - share, share])
    return model


def describe_model(
    model: life.Distribution,
    percents: Sequence[float],
    times: Sequence[float],
    repair: float | None = None,
) -> Findings:
    """The model's lives, and its reliability at these times. `repair` adds the availability."""
    with blaming(""):
        if not all(0 <= time < math.inf for time in times):
            raise ValueError("a time must be zero or more")
        mean = model.mean
        rows = [functions_at(model, time) for time in times]
        b_lives = {f"B{each:g}": model.b_life(each) for each in percents}
        data: dict[str, Any] = {"mean": mean, "standard_deviation": math.sqrt(model.variance)}
        lives = {"Mean": mean, "Standard deviation": data["standard_deviation"]}
        data |= {"b_lives": b_lives, "at_times": rows}
        sentences = []
        headers = ["Time", "R", "F", "f", "h", "H"]
        if isinstance(model, life.Screened):
            data["screened_out"] = float(model.population.cdf(model.until))
            lost = number(100 * data["screened_out"], 3)
            sentences.append(
                f"Screening until {model.until:g} removes {lost} % "
                "of the units. The figures are for the rest, and their times include the screening."
            )
        if repair is not None:
            data["availability"] = life.availability(mean, repair)
            sentences.append(f"The long-run availability is {100 * data['availability']:.6g} %.")
            headers.append("Availability at constant rates")
            for row in rows:
                row["availability"] = life.availability(mean, repair, row["time"])
    tables = [
        Table("Life", ("Life", "Time"), [[k, number(v)] for k, v in (b_lives | lives).items()])
    ]
    if rows:
        cells = [[number(value, 6) for value in row.values()] for row in rows]
        tables.append(Table("Reliability", headers, cells))
    return Findings(data, sentences, tables)
