"""Says which benches read their units in tray mode. It does no I/O."""

from bench.settings.bench import Bench
from bench.settings.campaign import Campaign

_CANNOT_BE_POLLED = ("manual", "watched-folder")


def reads_trays(campaign: Campaign, bench: Bench) -> bool:
    """Whether the operator clips on unit after unit, with no request to confirm for each.

    A bench with a DAQ does not: it keeps its measured proof that each unit is discharged.
    """
    if campaign.spots is None or {"switch", "daq"} & bench.instruments.keys():
        return False
    return bench.instruments["analyzer"].name not in _CANNOT_BE_POLLED
