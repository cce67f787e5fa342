"""Answers a study: reads its units, fits each group, and ranks the groups."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bench.errors import InputError
from bench.life.findings import listed
from bench.life.paths.lifetime import estimate_lifetime
from bench.life.sources.curves import Curves
from bench.life.sources.facts import NOT_STATED, column_named, columns_of, stress_names, words_for
from bench.life.sources.pooling import group_name
from bench.store import Connection
from bench.store.db.database import open_database
from bench.studies import ranking
from bench.studies.conditions import terms_of
from bench.studies.gathering import gather
from bench.studies.result import Group, StudyResult
from bench.studies.settings import StudySettings, files_beside, read_settings

MOST_GROUPS = 20


def answer_file(path: Path, db: str | Path | None = None) -> StudyResult:
    """Answer a STUDY.toml. The store is opened only if it names campaigns."""
    settings = read_settings(path)
    files = files_beside(settings, path)
    if not settings.campaigns:
        return answer(settings, None, files)
    with open_database(db) as database, database.read() as connection:
        return answer(settings, connection, files)


def answer(
    settings: StudySettings, connection: Connection | None, files: Mapping[str, Path]
) -> StudyResult:
    """Answer a study. `files` says where each of its files lies, by the name that it gives.

    Bad settings or data raise InputError. Data that allow no fit give groups that say why.
    """
    gathered = gather(settings, connection, files)
    curves = gathered.curves
    compare = ""
    members = {settings.name: curves}
    if settings.compare:
        compare = column_named(settings.compare, curves.facts, f"{settings.name}: compare")
        members = _split(curves, compare)
    terms = terms_of(settings, gathered, list(members.values()), files)
    question = terms.question
    groups = [
        Group(name, estimate_lifetime(replace(own, notes=()), question))
        for name, own in members.items()
    ]
    in_service = ranking.ranking_at(groups, question.mission or question.use)
    places = {name: place for place, name in enumerate(in_service.b10)}
    groups.sort(key=lambda group: places.get(group.name, len(places)))
    in_test = ranking.rankings_in_test(groups)
    with_laws = [law.column for law in question.laws]
    return StudyResult(
        settings=settings,
        compare=compare,
        question=question,
        limits=curves.limits,
        groups=groups,
        in_service=in_service,
        in_test=in_test,
        reversals=list(ranking.reversals(in_service, in_test)),
        shared_constants=list(ranking.shared_constants(groups, question.laws, question.confidence)),
        origins=gathered.origins,
        warnings=[*terms.warnings, *_unlike_tests(curves, compare, with_laws)],
        notes=curves.notes,
    )


def _split(curves: Curves, column: str) -> dict[str, Curves]:
    """The units of each value of the column, by that value."""
    members: dict[str, list[int]] = {}
    for index, value in enumerate(columns_of(curves.facts)[column]):
        members.setdefault(value, []).append(index)
    if len(members) > MOST_GROUPS:
        raise InputError(
            f"{curves.source}: compare: {column} has {len(members):,} values, and a study "
            f"compares up to {MOST_GROUPS}. Pick some with [where], or compare another column."
        )
    return {value: curves.only(units) for value, units in members.items()}


def _unlike_tests(curves: Curves, compare: str, with_laws: Sequence[str]) -> Iterator[str]:
    """What makes the comparison unfair: stresses that differ between the groups and have no law."""
    if not compare:
        return
    columns = columns_of(curves.facts)
    if unnamed := columns[compare].count(NOT_STATED):
        yield (
            f"The {words_for(compare)} of {unnamed:,} of the units is not stated, so they form a "
            "group of their own."
        )
    for stress in stress_names(curves.facts):
        tested: dict[str, dict[str, None]] = {}
        for group, level in zip(columns[compare], columns[stress], strict=True):
            tested.setdefault(group_name(compare, group), {})[level] = None
        if stress in (compare, *with_laws) or len(set(map(frozenset, tested.values()))) == 1:
            continue
        levels = "; ".join(f"{group}: {listed(list(own))}" for group, own in tested.items())
        yield (
            f"The groups were tested at different {words_for(stress)} ({levels}), and each life "
            "is at the group's own. So that is part of any difference between them."
        )
