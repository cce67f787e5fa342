"""Where a campaign's values came from, and how they were corrected, as tables."""

from collections.abc import Sequence

from bench.life.findings import Table
from bench.local_time import local_time
from bench.quantities.catalog import Catalog
from bench.quantities.readings import Value
from bench.store.campaigns.corrections import NO_REASON, Correction, side_words, subject_label
from bench.views.campaign.readings import ListedReading
from bench.views.campaign.view import CampaignView
from bench.views.wording import NOTHING, fixed

_HEADERS = ("Unit", "At h", "What", "Was", "Is now", "Corrected", "Why")


def table(view: CampaignView, unit: str | None = None) -> Table:
    """Every value that was replaced or taken away, by any route, oldest first; or one unit's."""
    catalog = view.study.catalog
    rows = [
        [
            each.unit,
            f"{each.aging_h:g}",
            _what(each.subject, catalog),
            _with_origin(each.subject, each.old, catalog),
            _with_origin(each.subject, each.new, catalog),
            " by ".join(filter(None, (local_time(each.at), each.who))),
            each.why or NO_REASON,
        ]
        for each in Correction.all_of(view.connection, view.row.id)
        if unit in (None, each.unit)
    ]
    return Table("Corrections", _HEADERS, rows)


def origins(view: CampaignView, listed: Sequence[ListedReading]) -> Table:
    """Each value of one unit that was typed or imported, and where it came from."""
    catalog = view.study.catalog
    rows = []
    for each in listed:
        reading = each.reading
        hours = f"{reading.aging_h:g}"
        if each.why_excluded is not None:
            hours += " (excluded)"
        for name, quantity in catalog.items():
            value = reading.own_values.get(name)
            if value is None or value.origin.how == "sweep":
                continue
            change = NOTHING if quantity.is_circumstance else fixed(value.change_pct, 2)
            described = (value.describe(quantity), change, value.origin.describe())
            rows.append([hours, quantity.full_label, *described])
        if "defect" in reading.detail and reading.defect_origin.how != "sweep":
            origin = reading.defect_origin.describe()
            rows.append([hours, "Defect", reading.detail["defect"], NOTHING, origin])
    return Table("", ("At h", "What", "Value", "Change, %", "Origin"), rows)


def _what(subject: str, catalog: Catalog) -> str:
    return catalog[subject].full_label if subject in catalog else subject_label(subject, catalog)


def _with_origin(subject: str, side: Value | str | None, catalog: Catalog) -> str:
    words = side_words(subject, side, catalog)
    return f"{words} ({side.origin.describe()})" if isinstance(side, Value) else words
