"""The life-stress law that a stress gets unless the user names another."""

from collections.abc import Sequence

from bench.life.fits.analysis import Law
from bench.life.sources.facts import USUAL_STRESSES, UnitFacts, levels_of


def usual_law(stress: str, levels: Sequence[float]) -> Law:
    """Arrhenius' law for temperature, and else a power law; an exponential one if a level is 0."""
    if stress == "temperature_c":
        return Law(stress, "arrhenius")
    return Law(stress, "power" if min(levels) > 0 else "exponential")


def laws_for_differences(facts: Sequence[UnitFacts]) -> tuple[Law, ...]:
    """A law for each usual stress that every unit has, and that has several levels among them.

    Phases that change several stresses at once, such as a square wave and then an oven, are
    different ways of wear. No law relates them, so those stresses get none.
    """
    known = [name for name in USUAL_STRESSES if all(name in each.stresses for each in facts)]
    varied = [name for name in known if len(levels_of(facts, name)) > 1]
    histories = {each.history for each in facts}
    conditions = {tuple(step[name] for name in varied) for own in histories for step in own.steps}
    if len(conditions) <= len(varied):
        varied = [
            name for name in varied if all(own.reduced([name]).is_steady for own in histories)
        ]
    return tuple(usual_law(name, levels_of(facts, name)) for name in varied)
