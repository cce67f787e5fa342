"""Whether every quantity that has a limit will get values: from the bench, or by typing.

It goes by the campaign's settings alone.
"""

from collections.abc import Iterator

import numpy as np

from bench.preflight.findings import Finding, Status
from bench.quantities.catalog import ESR, Quantity, frequency_label
from bench.quantities.spots import Spots
from bench.settings.campaign import Campaign
from bench.settings.study import Fit

_WIDEST_STEP = 2.0  # between neighbouring frequencies; wider, tan δ can come out 6 % high
_KEYS_OF_THE_FIT = ("circuit", "inductance", "min_hz", "max_hz")


def judge(campaign: Campaign) -> Iterator[Finding]:
    """Yield the findings on the sweep or the spots, and one for each quantity to be typed."""
    if campaign.spots:
        yield from _spots(campaign, campaign.spots)
    else:
        yield from _band(campaign)
    limited = campaign.limited_quantities()
    for quantity in campaign.typed_quantities:
        message = (
            f"the bench does not measure {quantity.name}, so it has to be typed after each "
            f"characterization: in the browser, or with `capbench enter --value {quantity.name}=…`"
        )
        status: Status = "warning" if quantity in limited else "ok"
        yield Finding("typed values", "operator", status, message)


def _band(campaign: Campaign) -> Iterator[Finding]:
    """Judge whether the sweep covers each frequency at which there is a limit."""
    hz = np.sort(campaign.sweep.request(1).frequency_hz)
    limited = campaign.limited_quantities()
    spots_hz = (each.frequency_hz for each in limited if each.from_impedance)
    for at_hz in sorted(set(filter(None, spots_hz))):
        if not hz[0] / 1.01 <= at_hz <= hz[-1] * 1.01:
            message = f"it misses {at_hz:g} Hz, so the verdict would stay incomplete. Widen [sweep]"
            yield Finding("acceptance", "sweep", "failed", message)
    if campaign.datasheet["tan_delta"] in limited and hz[1] / hz[0] > _WIDEST_STEP:
        message = "its points are too far apart to interpolate tan δ well. Raise `sweep.points`"
        yield Finding("acceptance", "sweep", "warning", message)


def _spots(campaign: Campaign, spots: Spots) -> Iterator[Finding]:
    """Judge whether the spot frequencies give each quantity that has a limit."""
    for quantity in campaign.limited_quantities():
        if quantity.from_impedance and not spots.gives(quantity):
            message = _why_not_given(quantity, spots)
            yield Finding("acceptance", "sweep", "failed", message, "sweep.frequencies_hz")
    if spots.capacitance_hz is None:
        message = (
            f"{spots.describe()} No loss of capacitance and no short will be seen in a reading. "
            'Add "120 Hz" to `sweep.frequencies_hz`'
        )
        yield Finding("spots", "sweep", "warning", message)
    else:
        yield Finding("spots", "sweep", "ok", spots.describe())
    for key in _KEYS_OF_THE_FIT:
        if getattr(campaign.fit, key) != getattr(Fit(), key):
            message = f"nothing is fitted at spot frequencies, so `fit.{key}` has no effect"
            yield Finding("spots", "fit", "warning", message)


def _why_not_given(quantity: Quantity, spots: Spots) -> str:
    assert quantity.frequency_hz is not None
    at = frequency_label(quantity.frequency_hz)
    if quantity.unit == ESR.unit or spots.shows_capacitance(quantity.frequency_hz):
        return (
            f"{quantity.full_label} has a limit, and {at} is not among the spots. "
            f'Add "{at}" to `sweep.frequencies_hz`'
        )
    return (
        f"{quantity.full_label} has a limit, but {at} is too near this part's resonance, or above "
        "it. Limit its ESR or |Z| there"
    )
