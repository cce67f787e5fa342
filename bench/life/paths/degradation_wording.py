"""A life from degradation as sentences, tables and notes."""

from collections.abc import Iterator

from bench.life.findings import (
    SIMULATED_NOTE,
    Findings,
    Table,
    blaming,
    counted,
    describe_condition,
    number,
    percent,
)
from bench.life.fits import wording
from bench.life.paths.degradation import Data, Degradation, summarize, wear_words
from bench.life.paths.degradation_doubts import CHECK_FAILS, left_out, warnings_of
from prognostics.life import LAWS


def degradation_findings(found: Degradation) -> Findings:
    with blaming(found.curves.source):
        data = summarize(found)
        warnings = warnings_of(found, data)
    notes = [SIMULATED_NOTE] * found.curves.simulated + [*found.curves.notes, *left_out(found)]
    notes += wording.assumed_constants(data)
    if found.fit and found.question.path:
        notes.append("The path shape is assumed, and the bounds take it as certain.")
    data |= {"warnings": warnings, "notes": [*warnings.values(), *notes]}
    tables = list(_tables(data, found))
    return Findings(data, list(_sentences(data, found)), tables, notes, list(warnings.values()))


def _sentences(data: Data, found: Degradation) -> Iterator[str]:
    limit = f"{data['threshold_pct']:g} % {wear_words(found.limit)}"
    if found.limit.basis != "change":
        limit = found.limit.describe()
    tally = f"{data['failures']:,} of {counted(data['units'], 'unit')} reached {limit}."
    if data["explanation"]:
        yield f"{tally} There is no fit: {data['explanation']}."
        return
    yield from wording.headlines(data)
    yield (
        f"{tally} Model: the {data['path']} path, with a rate for each unit; it misses the "
        f"readings by {number(data['paths'][0]['residual_pct'], 2)} points."
    )
    if data["life"] is None:
        yield "Give a use condition for the life and the acceleration factors there."
    for key, claim in (("shape_check", "one path shape"), ("law_check", "the law")):
        if check := data[key]:
            p_value = check["p_value"]
            verdict = "agree with" if p_value >= wording.SIGNIFICANT else "cast some doubt on"
            verdict = "depart from" if p_value < CHECK_FAILS else verdict
            yield f"The levels {verdict} {claim} (p = {p_value:.2g})."
    if len(data["levels"]) > 1 and not data["law_check"]:
        yield "There are too few levels to check the law."


def _tables(data: Data, found: Degradation) -> Iterator[Table]:
    if data["explanation"]:
        return
    yield from wording.estimate_tables(data)
    if data["levels"]:
        yield _level_table(data)
    fitted = [(at, LAWS[s["law"]]) for at, s in enumerate(data["stresses"]) if not s["assumed"]]
    rows = [
        [each["path"], f"{100 * each['weight']:.0f}", f"{each['bic']:.1f}"]
        + [number(each["residual_pct"], 2)]
        + [number(each["stresses"][at][key]["value"], 3) for at, key in fitted]
        + [number(each["B10"]["value"], 3)]
        for each in data["paths"]
    ]
    names = [wording.constant_name(key) for _, key in fitted]
    headers = ["Path", "Weight (%)", "BIC", "Miss", *(n[0].upper() + n[1:] for n in names)]
    where = describe_condition(found.use or found.levels[0][0])
    yield Table("Path shapes", [*headers, f"B10{f' at {where}' * bool(where)} (h)"], rows)


def _level_table(data: Data) -> Table:
    rows = [
        [describe_condition(level["condition"]), str(level["units"]), str(level["failures"])]
        + [number(level[key]["value"], 3) for key in ("B10", "B50")]
        + [number(each, 3) for each in level.get("acceleration", {}).values()]
        for level in data["levels"]
    ]
    headers, level = ["Level", "Units", "Failed", "B10 (h)", "B50 (h)"], percent(data["confidence"])
    headers += ["Acceleration", f"{level} low", f"{level} high"] * bool(data["use"])
    return Table("Stress levels", headers, rows)
