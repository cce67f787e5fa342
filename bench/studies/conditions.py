"""Settles which stresses get a law, and the condition at which the groups are compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bench.errors import InputError, suggest
from bench.files.options import ReadOptions
from bench.life.findings import describe_condition
from bench.life.fits.analysis import Law
from bench.life.paths.degradation import PathQuestion
from bench.life.sources.curves import Curves
from bench.life.sources.facts import USUAL_STRESSES, levels_of, stress_names, words_for
from bench.life.sources.usual_laws import laws_for_differences, usual_law
from bench.life.tables.profiles import read_profile
from bench.settings.forecasting import Forecasting
from bench.studies.gathering import Gathered, file_named
from bench.studies.settings import LawChoice, StudySettings
from prognostics.life import StressProfile

_PECK_EXPONENT = 2.7


@dataclass(frozen=True)
class Terms:
    """The question that every group is asked, and what the reader must know about it."""

    question: PathQuestion
    warnings: Sequence[str]


def terms_of(
    settings: StudySettings, gathered: Gathered, groups: Sequence[Curves], files: Mapping[str, Path]
) -> Terms:
    """Settle the laws and the condition in service that hold for every group.

    A stress gets a law if the study names it, or if it has several levels within a group. One that
    the condition in service leaves out is held at the mildest level of the test.
    """
    curves = gathered.curves
    service = _service_profile(settings, files)
    warnings = []
    named = list(dict.fromkeys([*service.steps[0], *settings.laws]))
    for stress in _untested(settings, curves, service):
        named.remove(stress)
        warnings.append(
            f"No unit was tested under {words_for(stress)}, so the lives leave out what it does "
            "in service."
        )
    varied = (law.column for group in groups for law in laws_for_differences(group.facts))
    stresses = list(dict.fromkeys([*named, *varied]))
    _need_known(settings, curves, stresses)

    held = {
        name: levels_of(curves.facts, name)[0] for name in stresses if name not in service.steps[0]
    }
    if held:
        warnings.append(
            f"The study gives no {' and no '.join(map(words_for, held))} in service, so the lives "
            f"are those at {describe_condition(held)}, the mildest in the test."
        )
    steps = tuple({name: (held | dict(step))[name] for name in stresses} for step in service.steps)
    service = StressProfile(service.hours, steps)

    laws, fallbacks = _laws_and_fallbacks(settings, gathered, stresses, service)
    question = PathQuestion(
        path=settings.path,
        laws=laws,
        use=steps[0] if service.is_steady else {},
        mission=None if service.is_steady else service,
        confidence=settings.confidence_pct / 100,
        fallbacks=fallbacks,
    )
    return Terms(question, warnings)


def _laws_and_fallbacks(
    settings: StudySettings, gathered: Gathered, stresses: Sequence[str], service: StressProfile
) -> tuple[tuple[Law, ...], dict[str, float]]:
    """A law for each stress, and the constants to assume for a group that had one level."""
    laws = []
    fallbacks = {}
    for stress in stresses:
        levels = [*levels_of(gathered.curves.facts, stress), *service.levels(stress)]
        choice = settings.laws.get(stress, LawChoice())
        law = _law_of(settings.name, stress, choice, levels)
        laws.append(law)
        constant = _constant_to_assume(law, choice, gathered.usual, levels)
        if constant is not None:
            fallbacks[stress] = constant
    return tuple(laws), fallbacks


def _service_profile(settings: StudySettings, files: Mapping[str, Path]) -> StressProfile:
    """The mission, with `[use]` filling its gaps; or else `[use]` as a single step."""
    steps = [(step.hours, step.levels) for step in settings.mission]
    if settings.mission_table:
        rows = read_profile(file_named(settings.mission_table, files), ReadOptions())
        stresses = set(USUAL_STRESSES)
        steps = [(row.hours, row.model_dump(include=stresses, exclude_none=True)) for row in rows]
    if not steps:
        return StressProfile.steady(settings.use.levels)
    filled = [settings.use.levels | levels for _, levels in steps]
    named = dict.fromkeys(name for levels in filled for name in levels)
    for number, levels in enumerate(filled, 1):
        if missing := [name for name in named if name not in levels]:
            raise InputError(
                f"{settings.name}: mission[{number}]: gives no {missing[0]}, as another step does. "
                "Give it here, or under [use]."
            )
    return StressProfile(tuple(hours for hours, _ in steps), tuple(filled))


def _untested(settings: StudySettings, curves: Curves, service: StressProfile) -> list[str]:
    """Stresses in service that no unit had. Every test has a temperature, so that is never one."""
    return [
        name
        for name in service.steps[0]
        if name in USUAL_STRESSES
        and name != "temperature_c"
        and not any(levels_of(curves.facts, name))
    ]


def _need_known(settings: StudySettings, curves: Curves, stresses: Sequence[str]) -> None:
    known = stress_names(curves.facts)
    for stress in stresses:
        if stress not in (*known, *USUAL_STRESSES):
            advice = suggest(stress, known or USUAL_STRESSES)
            raise InputError(f"{settings.name}: the data have no stress named {stress!r}. {advice}")
        for unit, facts in zip(curves.units, curves.facts, strict=True):
            if stress not in facts.stresses:
                origin = facts.labels.get("table") or facts.labels["campaign"]
                raise InputError(
                    f"{settings.name}: {origin} does not say at which {words_for(stress)} "
                    f"{unit.unit} was tested. A table needs a column {stress}, and a campaign "
                    "its phases."
                )


def _law_of(study: str, stress: str, choice: LawChoice, levels: Sequence[float]) -> Law:
    if choice.law:
        law = Law(stress, choice.law)
    elif stress in USUAL_STRESSES:
        law = usual_law(stress, levels)
    else:
        raise InputError(
            f'{study}: laws: {stress} needs a law. Under [laws], write {stress} = "power", '
            '"exponential" or "arrhenius".'
        )
    return law if choice.fit else replace(law, assumed=choice.assumed)


def _constant_to_assume(
    law: Law, choice: LawChoice, usual: Forecasting, levels: Sequence[float]
) -> float | None:
    """The constant for a group that was tested at one level, or None if there is no usual one."""
    if choice.assumed is not None:
        return choice.assumed
    customary = {
        ("temperature_c", "arrhenius"): usual.activation_energy_ev,
        ("voltage_v", "power"): usual.voltage_exponent,
        ("humidity_pct", "power"): _PECK_EXPONENT,
    }
    # Where service has the very level of the whole test, the constant makes no difference.
    return customary.get((law.column, law.name), 0.0 if len(set(levels)) == 1 else None)
