"""Compares the groups' lives, in service and in the test, and the constants of their laws."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from bench.life.fits.analysis import Law
from bench.life.fits.summary import MOST_LEVELS_SHOWN
from bench.studies.result import Group, Ranking, Ratio, Reversal, SharedConstant
from prognostics.life import comparing
from prognostics.life.first_limit import Condition


def ranking_at(groups: Sequence[Group], condition: Condition) -> Ranking:
    """Ranks the groups that have a fit by their B10.

    Each ratio's bounds hold for that pair by itself. Whether two groups are called different is
    decided for all pairs together, so that more makers do not mean more false alarms.
    """
    models = {group.name: group.lifetime.model for group in groups if group.lifetime.model}
    lives = {name: model.b_life(10, condition) for name, model in models.items()}
    order = sorted(lives, key=lambda name: lives[name], reverse=True)
    pairs = list(combinations(order, 2))
    found = [
        comparing.b10_ratio(models[first], models[second], condition) for first, second in pairs
    ]
    p_values = comparing.holm([p_value for _, p_value in found])
    ratios = [
        Ratio(longer, shorter, ratio, p_value, p_value < 1 - models[longer].confidence)
        for (longer, shorter), (ratio, _), p_value in zip(pairs, found, p_values, strict=True)
    ]
    return Ranking(condition, {name: lives[name] for name in order}, ratios)


def rankings_in_test(groups: Sequence[Group]) -> list[Ranking]:
    """A ranking at each level, of the groups that were tested there."""
    tested: dict[tuple[tuple[str, float], ...], list[Group]] = {}
    for group in groups:
        for level in group.lifetime.levels if group.lifetime.model else ():
            tested.setdefault(tuple(level.items()), []).append(group)
    shared = sorted(level for level, own in tested.items() if level and len(own) > 1)
    if len(shared) > MOST_LEVELS_SHOWN:
        shared = [shared[0], shared[-1]]
    return [ranking_at(tested[level], dict(level)) for level in shared]


def reversals(in_service: Ranking, in_test: Sequence[Ranking]) -> Iterator[Reversal]:
    """Pairs that the test ranks the other way round, each at the level where that is clearest.

    A pair that the data tell apart neither in the test nor in service has no order to reverse.
    """
    for served in in_service.ratios:
        turned = [
            Reversal(ranking.condition, tested, served)
            for ranking in in_test
            if (tested := ranking.between(served.longer, served.shorter))
            and tested.longer == served.shorter
            and (tested.differs or served.differs)
        ]
        if turned:
            yield max(turned, key=lambda each: (each.in_test.differs, each.in_test.ratio.value))


def shared_constants(
    groups: Sequence[Group], laws: Sequence[Law], confidence: float
) -> Iterator[SharedConstant]:
    """A test for each law that was fitted in two groups or more, by the limit that ends life."""
    for law in laws:
        constants = {}
        for group in groups:
            path = group.lifetime.leading
            is_fitted = any(s.name == law.column and s.assumed is None for s in path.stresses)
            if path.fit and is_fitted:
                constants[group.name] = path.fit.constants[law.column]
        if len(constants) > 1:
            p_value = comparing.share_one_value(list(constants.values()), confidence)
            yield SharedConstant(law.column, law.name, constants, p_value, p_value < 1 - confidence)
