"""The answer to a study as sentences and tables, and as the JSON of `capbench study`."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict

from bench.life.findings import (
    Findings,
    Table,
    listed,
    number,
    p_words,
    percent,
    simulated_notes,
)
from bench.life.fits.wording import constant_name, within
from bench.life.paths.degradation_wording import (
    at_words,
    groups_table,
    headline,
    lifetime_findings,
)
from bench.life.paths.summary import Data, mission_data
from bench.life.sources.facts import describe_use, words_for
from bench.life.sources.pooling import group_name
from bench.life.sources.sample import failure_note
from bench.studies.result import Ranking, Ratio, Reversal, SharedConstant, StudyResult
from prognostics.life import LAWS

_OF_THE_WHOLE_STUDY = ("source", "simulated", "time_unit", "confidence", "use", "mission")


def study_findings(result: StudyResult) -> Findings:
    """The study in words and as JSON. The first sentence is the answer."""
    own = {
        group.name: lifetime_findings(group.lifetime, apart=not result.compare)
        for group in result.groups
    }
    warnings = [*result.warnings, *_of_groups(result, {n: f.warnings for n, f in own.items()})]
    notes = [*simulated_notes(result.simulated), failure_note(result.limits), *result.notes]
    notes += _of_groups(result, {name: each.notes for name, each in own.items()})
    if len(result.ratios) > 1:
        notes.append(
            "Each ratio's bounds hold for that pair by itself. Whether two groups are called "
            f"different allows for all {len(result.ratios)} pairs (Holm's method)."
        )
    notes = list(dict.fromkeys(notes))
    if len(own) == 1:
        [alone] = own.values()
        sentences = alone.sentences
        tables = alone.tables
    else:
        sentences = list(_sentences(result, own))
        tables = list(_tables(result, own))
    data = _data(result, own) | {"answer": sentences, "warnings": warnings, "notes": notes}
    return Findings(data, sentences, tables, notes, warnings)


def _of_groups(result: StudyResult, remarks: Mapping[str, list[str]]) -> Iterator[str]:
    """Each remark once, led by the groups that it is about unless it is about all."""
    about: dict[str, list[str]] = {}
    for name, own in remarks.items():
        for remark in own:
            about.setdefault(remark, []).append(_called(result, name))
    for remark, names in about.items():
        yield remark if len(names) == len(remarks) else f"{_opening(listed(names))}: {remark}"


def _called(result: StudyResult, name: str) -> str:
    return group_name(result.compare, name)


def _opening(words: str) -> str:
    """A user's name keeps its case, but a "lot 7" that opens a sentence gets a capital."""
    is_ours = " " in words and words.split()[1].rstrip(",").replace(".", "").isdigit()
    return words[0].upper() + words[1:] if is_ours else words


def _sentences(result: StudyResult, own: Mapping[str, Findings]) -> Iterator[str]:
    yield _opening(_verdict(result))
    for group in result.groups:
        name = _opening(_called(result, group.name))
        yield f"{name}: {headline(group.lifetime, own[group.name].data)}"
    order = list(result.in_service.b10)
    for ratio in result.ratios:
        if ratio.longer == order[0] or order.index(ratio.shorter) == order.index(ratio.longer) + 1:
            yield _opening(_ratio_sentence(result, ratio))
    yield from (_reversal_sentence(result, each) for each in result.reversals)
    if result.in_test and not result.reversals:
        yield "The ranking in service does not differ from that in the test."
    yield from (_constant_sentence(result, each) for each in result.shared_constants)


def _verdict(result: StudyResult) -> str:
    ranked = [_called(result, name) for name in result.in_service.b10]
    unranked = [_called(result, g.name) for g in result.groups if not g.lifetime.model]
    where = at_words(result.groups[0].lifetime) or " in the test"
    if len(ranked) < 2:
        return f"The groups cannot be ranked, since there is no fit for {listed(unranked)}."
    best = result.groups[0]
    of_best = [ratio for ratio in result.ratios if ratio.longer == best.name]
    if rivals := [_called(result, ratio.shorter) for ratio in of_best if not ratio.differs]:
        verdict = (
            f"The data cannot tell which of {listed([ranked[0], *rivals])} lasts longest{where}"
        )
    else:
        verdict = f"{ranked[0]} lasts longest{where}, with {percent(result.confidence)} confidence"
    if any(_rests_on_assumed_law(result, name) for name in result.in_service.b10):
        verdict += ", if the assumed law holds"
    if unranked:
        verdict += f". That leaves out {listed(unranked)}, for which there is no fit"
    return verdict + "."


def _rests_on_assumed_law(result: StudyResult, name: str) -> bool:
    lifetime = next(group.lifetime for group in result.groups if group.name == name)
    return bool(lifetime.carried_from_one_level)


def _ratio_sentence(result: StudyResult, ratio: Ratio) -> str:
    longer = _called(result, ratio.longer)
    shorter = _called(result, ratio.shorter)
    level = percent(result.confidence)
    if ratio.differs and ratio.ratio.value == float("inf"):
        return f"{longer} outlasts {shorter}, since its paths level off below every limit."
    if ratio.differs:
        times = within(ratio.ratio._asdict(), "", level, f" times as long as {shorter}")
        return f"{longer} lasts {times}."
    bounds = within(ratio.ratio._asdict(), "", level)
    sentence = f"The data cannot tell {longer} from {shorter}: the ratio of their lives is {bounds}"
    if ratio.ratio.low > 1:
        return f"{sentence}, which chance can give among {len(result.ratios)} pairs."
    return f"{sentence}."


def _reversal_sentence(result: StudyResult, reversal: Reversal) -> str:
    tested = reversal.in_test
    first = _called(result, tested.longer)
    second = _called(result, tested.shorter)
    is_sure = tested.differs and reversal.in_service.differs
    times = within(
        tested.ratio._asdict(), "", percent(result.confidence), f" times as long as {second}"
    )
    return (
        f"The ranking in service {'differs' if is_sure else 'may differ'} from that in the test: "
        f"at {describe_use(reversal.condition)}, {first} lasts {times}."
    )


def _constant_sentence(result: StudyResult, shared: SharedConstant) -> str:
    what = f"{constant_name(LAWS[shared.law])} of {words_for(shared.stress)}"
    unit = ""
    if shared.law == "arrhenius":
        what = "activation energy"
        unit = " eV"
    values = listed(
        [
            f"{number(each.value, 2)}{unit} for {_called(result, name)}"
            for name, each in shared.constants.items()
        ]
    )
    verb = "do not share" if shared.differs else "may share"
    return f"The groups {verb} one {what} ({p_words(shared.p_value)}): it is {values}."


def _tables(result: StudyResult, own: Mapping[str, Findings]) -> Iterator[Table]:
    groups = {g.name: (g.lifetime, own[g.name].data) for g in result.groups}
    yield groups_table("Life", groups)
    level = percent(result.confidence)
    if result.ratios:
        headers = ("Longer", "Shorter", "Ratio", f"{level} low", f"{level} high", "Told apart")
        rows = [
            [each.longer, each.shorter]
            + [number(value, 3) for value in each.ratio]
            + ["yes" if each.differs else "no"]
            for each in result.ratios
        ]
        yield Table("Ratios of B10", headers, rows)
    if result.in_test:
        levels = [describe_use(each.condition) for each in result.in_test]
        rows = [
            [name, *(_b10_cell(each, name) for each in result.in_test)]
            for name in result.in_service.b10
        ]
        yield Table("B10 in the test (h)", ("Group", *levels), rows)


def _b10_cell(ranking: Ranking, name: str) -> str:
    return number(ranking.b10[name].value, 3) if name in ranking.b10 else "-"


def _data(result: StudyResult, own: Mapping[str, Findings]) -> Data:
    question = result.question
    return {
        "name": result.name,
        "compare": result.compare or None,
        "use": dict(question.use) or None,
        "mission": question.mission and mission_data(question.mission),
        "confidence": result.confidence,
        "simulated": result.simulated,
        "time_unit": "h",
        "groups": [
            {"name": name} | {k: v for k, v in each.data.items() if k not in _OF_THE_WHOLE_STUDY}
            for name, each in own.items()
        ],
        "ratios": [_ratio_data(each) for each in result.ratios],
        "test_rankings": [
            {
                "condition": each.condition,
                "order": list(each.b10),
                "ratios": [_ratio_data(ratio) for ratio in each.ratios],
            }
            for each in result.in_test
        ],
        "ranking_differs": bool(result.reversals),
        "shared_constants": [
            {
                "column": each.stress,
                "constant": LAWS[each.law],
                "groups": list(each.constants),
                "p_value": each.p_value,
                "differs": each.differs,
            }
            for each in result.shared_constants
        ],
        "origins": [asdict(each) for each in result.origins],
    }


def _ratio_data(ratio: Ratio) -> Data:
    return asdict(ratio) | {"ratio": ratio.ratio._asdict()}
