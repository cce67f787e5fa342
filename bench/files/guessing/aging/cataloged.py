"""Which columns hold a cataloged quantity, and what the user is told of those that nearly do."""

from collections.abc import Sequence

from bench.files.account import some
from bench.files.applying.table import Table
from bench.files.converting.circumstances import circumstance_in
from bench.files.converting.conditions import at_the_rows_frequency
from bench.files.guessing.aging.draft import AgingDraft
from bench.files.layout.meanings import UNIT_SYMBOL, Meaning
from bench.files.notation.cells import split_suffix
from bench.files.notation.lexicon import how_to_head, lexicon_of
from bench.files.notation.numbers import is_number
from bench.quantities.catalog import Quantity


def faulty_columns(draft: AgingDraft, said: dict[int, Meaning], title: Meaning) -> dict[int, str]:
    """The columns that name a cataloged quantity but cannot be read as it, each with the reason."""
    cataloged = {at: own.under(title) for at, own in said.items() if own.is_cataloged}
    if not cataloged:
        return {}
    table = draft.sample
    lexicon = lexicon_of(table.options)
    beside = {at: circumstance_in(table, at) for at in draft.free if at not in said}
    faults = {}
    for at, own in at_the_rows_frequency(cataloged, table, beside | draft.meanings).items():
        is_typed = any(split_suffix(cell)[1] for cell in table.cells(at))
        if not own.unit and (is_typed or at + 1 in draft.holding(UNIT_SYMBOL)):
            own = Meaning(unit=lexicon.quantities[own.holds].unit).under(own)
        if fault := lexicon.fault_of(own):
            faults[at] = fault
    return faults


def remark_on_unread(table: Table, unread: Sequence[int], faults: dict[int, str]) -> None:
    """Say how to head each column of numbers that speaks of a cataloged quantity in vain."""
    lexicon = lexicon_of(table.options)
    alike: dict[tuple[Quantity, str], list[str]] = {}
    for at in unread:
        quantity = lexicon.mentioned_in(table.names[at])
        if quantity and any(is_number(split_suffix(cell)[0]) for cell in table.cells(at)):
            fault = faults.get(at, "not clearly the one column of a unit's values")
            alike.setdefault((quantity, fault), []).append(repr(table.label(at)))
    for (quantity, fault), labels in alike.items():
        table.note(f"left out {some(labels)}, as {fault}. {how_to_head(quantity)}")
