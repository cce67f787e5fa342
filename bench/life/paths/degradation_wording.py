"""A life from degradation as sentences, tables and notes."""

from collections.abc import Iterator, Mapping

from bench.life.findings import (
    Findings,
    Table,
    blaming,
    counted,
    describe_condition,
    number,
    percent,
    simulated_notes,
)
from bench.life.fits import wording
from bench.life.paths.degradation import wear_words
from bench.life.paths.degradation_doubts import CHECK_FAILS, assumptions, left_out, warnings_of
from bench.life.paths.lifetime import Lifetime
from bench.life.paths.summary import Data, summarize
from bench.life.sources.facts import describe_use
from prognostics.life import LAWS

_SHOWN_OF_A_GROUP = ("units", "limited_by", "life", "limits", "stresses", "levels", "explanation")


def lifetime_findings(found: Lifetime, *, apart: bool = True) -> Findings:
    """The answer of `life degrade`.

    With `apart`, pooled groups that differ are also fitted by themselves, and their lives come
    first.
    """
    with blaming(found.curves.source):
        data = summarize(found)
        warnings = warnings_of(found, data)
        groups = {name: (own, summarize(own)) for name, own in found.apart.items()} if apart else {}
    groups = dict(sorted(groups.items(), key=lambda item: -b10_of(item[1][0])))
    notes = simulated_notes(found.curves.simulated)
    notes += [*found.curves.notes, *left_out(found), *assumptions(found)]
    data["groups"] = [
        {"name": name} | {key: own[key] for key in _SHOWN_OF_A_GROUP}
        for name, (_, own) in groups.items()
    ]
    data |= {"warnings": warnings, "notes": [*warnings.values(), *notes]}
    sentences = [f"{name}: {headline(*each)}" for name, each in groups.items()]
    pooled = "All pooled: " if groups else ""
    first, *rest = _sentences(found, data)
    sentences += [pooled + first, *rest]
    tables = list(_tables(found, data))
    if groups:
        tables.insert(0, groups_table("Each group by itself", groups))
    return Findings(data, sentences, tables, notes, list(warnings.values()))


def b10_of(found: Lifetime) -> float:
    """The B10 life to sort by, which is −1 if there is no fit."""
    return found.b_life(10).value if found.model else -1.0


def headline(found: Lifetime, data: Data) -> str:
    """One sentence with the life and the limit that ends it, or with why there is none."""
    if found.explanation:
        return f"There is no fit: {found.explanation}."
    key = "B10"
    lives = {key: found.b_life(10)._asdict()}
    if data["life"]:
        lives = data["life"]["b_lives"]
        key = key if key in lives else next(iter(lives))
        if why := data["life"]["meaningless"].get(key):
            return f"These data give no {key} life: {why}."
    life = wording.within(lives[key], " h", percent(data["confidence"]), at_words(found))
    if found.question.measure:
        return f"{key} life is {life}, counting only {found.limit_words}."
    return f"{key} life is {life}, limited by {found.limit_words}."


def at_words(found: Lifetime) -> str:
    """The condition under which the lives are given, such as " at 55 °C"."""
    if not (words := describe_use(found.condition)):
        return ""
    return f" {'on' if found.question.mission else 'at'} {words}"


def _sentences(found: Lifetime, data: Data) -> Iterator[str]:
    leading = found.leading
    limit = leading.limit.describe()
    if leading.limit.basis == "change":
        limit = f"{leading.threshold_pct:g} % {wear_words(leading.limit)}"
    tally = f"{data['failures']:,} of {counted(data['units'], 'unit')} reached {limit}."
    if found.explanation:
        yield f"{tally} There is no fit: {found.explanation}."
        return
    yield headline(found, data)
    yield from wording.energy_sentences(data)
    yield from _other_ends(found, data)
    if leading.fit is None:
        yield f"{tally} No path has a fit, so the life rests on the failures alone."
        return
    exposure = ", by cumulative exposure" if leading.is_stepped else ""
    yield (
        f"{tally} Model: the {data['path']} path, with a rate for each unit{exposure}; it misses "
        f"the readings by {number(leading.fit.residual, 2)} points."
    )
    if data["life"] is None:
        yield "Give a use condition for the life and the acceleration factors there."
    for key, claim in (("shape_check", "one path shape"), ("law_check", "the law")):
        if check := data[key]:
            yield f"The levels {_verdict(check['p_value'])} {claim} (p = {check['p_value']:.2g})."
    if len(data["levels"]) > 1 and not data["law_check"]:
        yield "The test cannot check the law: that takes units at three steady levels."


def _verdict(p_value: float) -> str:
    if p_value < CHECK_FAILS:
        return "depart from"
    return "cast some doubt on" if p_value < wording.SIGNIFICANT else "agree with"


def _other_ends(found: Lifetime, data: Data) -> Iterator[str]:
    for end in data["limits"]:
        if end["B10"] and end["description"] != found.limit_words:
            hours = end["B10"]["value"]
            life = "never be reached" if hours == float("inf") else f"be {number(hours, 3)} h"
            yield f"By {end['description']} alone, B10 would {life}."


def _tables(found: Lifetime, data: Data) -> Iterator[Table]:
    if found.explanation:
        return
    yield from wording.estimate_tables(data, at_words(found))
    if len(data["limits"]) > 1:
        yield limits_table(found, data)
    if data["levels"]:
        yield _level_table(data)
    if data["paths"]:
        yield _shape_table(found, data)


def groups_table(title: str, groups: Mapping[str, tuple[Lifetime, Data]]) -> Table:
    """A row for each group, with its B10, its limit and the constant of each law."""
    first, first_data = next(iter(groups.values()))
    level = percent(first_data["confidence"])
    headers = ["Group", "Units", "B10 (h)", f"{level} low", f"{level} high", "Limited by"]
    headers += [_constant_heading(stress) for stress in first_data["stresses"]]
    rows = []
    for name, (found, data) in groups.items():
        lives = [number(each, 3) for each in found.b_life(10)] if found.model else ["-"] * 3
        constants = [_constant_cell(stress) for stress in data["stresses"]]
        limit = found.limit_words.removeprefix("an ").removeprefix("a ") or "no fit"
        rows.append([name, str(len(found.curves.units)), *lives, limit, *constants])
    return Table(title + at_words(first), headers, rows)


def _constant_heading(stress: Data) -> str:
    name = wording.constant_name(LAWS[stress["law"]])
    return name[0].upper() + name[1:]


def _constant_cell(stress: Data) -> str:
    constant = stress[LAWS[stress["law"]]]
    if constant is None:
        return "-"
    value, low, high = (number(each, 2) for each in constant.values())
    return f"{value} (assumed)" if stress["assumed"] else f"{value} ({low} to {high})"


def limits_table(found: Lifetime, data: Data) -> Table:
    """A row for each way in which life can end."""
    level = percent(data["confidence"])
    rows = [
        [end["description"], str(end["failures"]), end["model"] or "no fit"]
        + ([number(each, 3) for each in end["B10"].values()] if end["B10"] else ["-"] * 3)
        for end in data["limits"]
    ]
    headers = ["Life ends at", "Failed", "Model", "B10 (h)", f"{level} low", f"{level} high"]
    return Table(f"Each limit by itself{at_words(found)}", headers, rows)


def _level_table(data: Data) -> Table:
    level = percent(data["confidence"])
    headers = ["Level", "Units", "Failed", "B10 (h)", "B50 (h)"]
    if "acceleration" in data["levels"][0]:
        headers += ["Acceleration", f"{level} low", f"{level} high"]
    rows = [
        [describe_condition(each["condition"]), str(each["units"]), str(each["failures"])]
        + [number(each[key]["value"], 3) for key in ("B10", "B50")]
        + [number(factor, 3) for factor in each.get("acceleration", {}).values()]
        for each in data["levels"]
    ]
    return Table("Stress levels", headers, rows)


def _shape_table(found: Lifetime, data: Data) -> Table:
    fitted = [(at, stress) for at, stress in enumerate(data["stresses"]) if not stress["assumed"]]
    headers = ["Path", "Weight (%)", "BIC", "Miss"]
    headers += [*(_constant_heading(stress) for _, stress in fitted), f"B10{at_words(found)} (h)"]
    rows = [
        [each["path"], f"{100 * each['weight']:.0f}", f"{each['bic']:.1f}"]
        + [number(each["residual_pct"], 2)]
        + [number(each["stresses"][at][LAWS[stress["law"]]]["value"], 3) for at, stress in fitted]
        + [number(each["B10"]["value"], 3)]
        for each in data["paths"]
    ]
    return Table("Path shapes", headers, rows)
