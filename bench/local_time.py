"""How a time of day is written for people: by the PC's clock, and always with its zone.

The zone is given as its offset, since names such as CST and IST stand for several zones, and
Windows has no short names at all. The dashboard's `times.js` knows this form wherever it stands in
a page, and turns it into the reader's own time.
"""

from datetime import datetime, timezone


def local_time(at: datetime, *, seconds: bool = False) -> str:
    """Write a moment as this PC's clock showed it, such as "2027-03-31 14:30 UTC+02:00"."""
    local = at.astimezone()
    clock = f"{local:%H:%M:%S}" if seconds else f"{local:%H:%M}"
    return f"{local:%Y-%m-%d} {clock} {local_zone(at)}"


def local_zone(at: datetime) -> timezone:
    """Give this PC's offset at that moment. As text it reads "UTC+02:00", or just "UTC"."""
    offset = at.astimezone().utcoffset()
    assert offset is not None
    return timezone(offset)
