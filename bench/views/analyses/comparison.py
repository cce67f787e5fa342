"""Which of several lots ages faster, and how surely. The tests are those of `life differ`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bench.analysis.measuring.methods import unlike_methods
from bench.figures import life_lots
from bench.life.findings import Findings, number, percent
from bench.life.fits import differing
from bench.life.sources import stored
from bench.life.sources.curves import curves_of_campaigns
from bench.life.sources.sample import Criterion, from_units
from bench.quantities.catalog import Quantity
from bench.quantities.limits import Limit, describe_limits
from bench.views.analyses.lots import Lot, change_heading, change_words, measured_quantities
from bench.views.plot import Plot
from bench.views.wording import NOTHING

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Pair:
    """One lot set against the reference."""

    lot: Lot
    found: Findings

    @property
    def outcome(self) -> str:
        data = self.found.data
        if data["faster"] == "second":
            return "ages faster"
        if data["faster"] == "first":
            return "ages more slowly"
        return "wears in another way" if data["significant"] else "cannot be told apart"

    @property
    def p_value(self) -> str:
        p_value = self.found.data["p_value"]
        return NOTHING if p_value is None else f"{p_value:.2g}"

    @property
    def life_ratio(self) -> str:
        if not (lives := self.found.data["life"]):
            return NOTHING
        value, low, high = (number(each, 3) for each in lives["ratio"].values())
        return f"{value} ({low} to {high})"


@dataclass(frozen=True)
class Comparison:
    """All that the Compare page shows of the chosen lots."""

    lots: Sequence[Lot]
    reference: Lot
    pairs: dict[str, Pair]
    """By the name of each lot but the reference."""
    findings: Findings
    plots: list[Plot]

    @property
    def has_life_ratios(self) -> bool:
        return any(pair.found.data["life"] for pair in self.pairs.values())


def compare(lots: Sequence[Lot], against: str, quantity_name: str) -> Comparison:
    """Set each lot against the one named `against`, or else against the first.

    The plots are of the named quantity, or else of each one that can end a life.
    """
    reference = next((lot for lot in lots if lot.name == against), lots[0])
    campaigns = list({lot.view.name: lot.view.row for lot in lots}.values())
    limits, notes = stored.common_limits(campaigns, Criterion())
    pairs = _pairs(lots, reference, limits) if len(lots) > 1 else {}
    measured = measured_quantities(lots)
    names = [limit.quantity.name for limit in limits]
    if quantity_name in measured:
        names = [quantity_name]
    shown = [measured[name] for name in dict.fromkeys(names) if name in measured]
    plots = [plot for each in shown for plot in _plots(lots, each, limits)]

    sentences = [_headline(reference, list(pairs.values()))]
    if len(pairs) == 1:
        [pair] = pairs.values()
        sentences += pair.found.sentences[1:]
    if quantity_name in measured:
        told = _in_one_quantity(lots, reference, measured[quantity_name])
        sentences += [sentence for sentence in told if sentence not in sentences]
    warnings = list(_unlike_tests(lots))
    if methods := unlike_methods(campaigns):
        warnings.append(methods)
    notes += _notes(lots, list(pairs.values()), limits)
    return Comparison(lots, reference, pairs, Findings({}, sentences, [], notes, warnings), plots)


def _pairs(lots: Sequence[Lot], reference: Lot, limits: Sequence[Limit]) -> dict[str, Pair]:
    criterion = Criterion(common=tuple(limits))
    views = {lot.view.name: lot.view for lot in lots}
    curves = {
        name: curves_of_campaigns(view.connection, [view.row], (), criterion).units
        for name, view in views.items()
    }
    groups = {}
    for lot in lots:
        own = [curve for curve in curves[lot.view.name] if curve.unit in lot.units]
        lives = {curve.unit: curve.life for curve in own}
        sample = from_units(lot.name, lives, {}, [], lot.view.row.simulated, interpolate=False)
        groups[lot.name] = differing.Group(lot.name, sample, own, limits)
    first = groups[reference.name]
    return {
        lot.name: Pair(lot, differing.differ(first, groups[lot.name], confidence=CONFIDENCE))
        for lot in lots
        if lot is not reference
    }


def _headline(reference: Lot, pairs: Sequence[Pair]) -> str:
    if not pairs:
        return "Choose a second campaign to see which ages faster."
    if len(pairs) == 1:
        return _of_two(reference, pairs[0])
    by_outcome: dict[str, list[str]] = {}
    for pair in pairs:
        by_outcome.setdefault(pair.outcome, []).append(pair.lot.name)
    told = [
        f"{names[0]} {outcome}" if len(names) == 1 else f"{len(names)} lots {_of_many(outcome)}"
        for outcome, names in by_outcome.items()
    ]
    return f"Against {reference.name}: {'; '.join(told)}."


def _of_many(outcome: str) -> str:
    return outcome.replace("ages", "age").replace("wears", "wear")


def _of_two(reference: Lot, pair: Pair) -> str:
    data = pair.found.data
    first = reference.name
    second = pair.lot.name
    if data["p_value"] is None:
        return f"These data cannot tell {second} from {first}."
    sure = f"with {percent(CONFIDENCE)} confidence (p = {pair.p_value})"
    if data["faster"]:
        faster, slower = (first, second) if data["faster"] == "first" else (second, first)
        return f"{faster} ages faster than {slower}, {sure}."
    if data["significant"]:
        return f"{first} and {second} differ, {sure}: each wears faster in some way."
    return (
        f"These data cannot tell which of {first} and {second} ages faster (p = {pair.p_value}). "
        "That does not show that they are alike."
    )


def _in_one_quantity(lots: Sequence[Lot], reference: Lot, measured: Quantity) -> Iterator[str]:
    first = list(reference.changes(measured).units.values())
    words = change_words(measured)
    for lot in lots:
        if lot is reference:
            continue
        second = list(lot.changes(measured).units.values())
        if test := differing.wear_difference(first, second, CONFIDENCE):
            yield differing.wear_sentence(test, words, reference.name, lot.name, CONFIDENCE)


def _unlike_tests(lots: Sequence[Lot]) -> Iterator[str]:
    stresses = {lot.stress for lot in lots}
    if len(stresses - {""}) > 1:
        yield (
            "These lots had different stresses, so a difference need not lie in the parts. "
            "A study carries them to one condition."
        )
    elif "" in stresses and len(lots) > 1:
        yield "Not every lot's stress is recorded. This compares the parts only if it was the same."


def _notes(lots: Sequence[Lot], pairs: Sequence[Pair], limits: Sequence[Limit]) -> Iterator[str]:
    if pairs:
        yield f"A unit's life ends at {describe_limits(limits)}, or when it shorts or opens."
    if len(pairs) > 1:
        yield (
            f"Each lot is tested by itself with {percent(CONFIDENCE)} confidence. Among many that "
            "are alike, one in twenty is called different."
        )
    yield from dict.fromkeys(note for pair in pairs for note in pair.found.notes)
    if any(lot.is_thinned for lot in lots):
        yield "The plots of a long campaign show an even sample of its readings."


def _plots(lots: Sequence[Lot], measured: Quantity, limits: Sequence[Limit]) -> Iterator[Plot]:
    """Draw the lots' mean curves, and their units at the last age that all of them reached."""
    heading = change_heading(measured)
    changes = [lot.changes(measured) for lot in lots]
    title = f"{heading} (%)"
    on_the_change = (
        limit.full_wear
        for limit in limits
        if limit.quantity == measured and limit.basis == "change"
        if limit.is_ceiling == (measured.worse != "lower")
    )
    figure = life_lots.mean_curves(changes, title, next(on_the_change, None))
    yield Plot(heading, figure, "Each lot's mean, in a band from its lowest unit to its highest.")
    reached_h = [differing.reached_h(list(each.units.values())) for each in changes]
    aging_h = min(filter(None, reached_h), default=0.0)
    if aging_h and len(lots) > 1:
        figure = life_lots.units_at_age(changes, aging_h, title, CONFIDENCE)
        note = "A marker for each unit, at the last age that every lot reached."
        yield Plot(f"{heading} at {number(aging_h)} h", figure, note)
