"""Says which values an operator has to read off a manual analyzer. It does no I/O."""

from bench.quantities.catalog import (
    CAPACITANCE,
    ESR,
    Catalog,
    Quantity,
    capacitance_at,
    esr_at,
    tan_delta_at,
)
from bench.settings.study import Study


def read_by_eye(study: Study) -> list[Quantity]:
    """The fewest quantities that cover each frequency, both curves and every limit."""
    wanted = _at_each_frequency(study)
    wanted += curves_by_eye(study).values()
    wanted += (each for each in study.limited_quantities() if each.from_impedance)
    return list(dict.fromkeys(wanted))


def _at_each_frequency(study: Study) -> list[Quantity]:
    """What is read at the campaign's spot frequencies, or else at the datasheet's frequency."""
    spots = study.spots
    if spots is None:
        return [study.datasheet["capacitance_f"], study.datasheet["tan_delta"]]
    wanted = []
    for frequency_hz in spots.frequencies_hz:
        if spots.shows_capacitance(frequency_hz):
            wanted += [capacitance_at(frequency_hz), tan_delta_at(frequency_hz)]
        else:
            wanted.append(esr_at(frequency_hz))
    return wanted


def curves_by_eye(study: Study) -> Catalog:
    """The quantity that gives `capacitance_f`, if any does, and the one for `esr_ohm`."""
    if study.spots:
        return study.spots.curves
    return {name: study.datasheet[name] for name in (CAPACITANCE.name, ESR.name)}
