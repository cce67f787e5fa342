"""Reads the time at which an operator says that she did something, and checks that she can have.

With a manual instrument, that time starts or ends the aging hours. This reads only the PC's clock.
"""

import re
from datetime import UTC, datetime, timedelta

from bench.errors import InputError
from bench.local_time import local_time
from bench.store.campaigns.stored import StoredCampaign

_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)")
_ROUNDING = timedelta(minutes=1)  # people state whole minutes


def stated_time(campaign: StoredCampaign, text: str) -> datetime:
    """Read a stated time as a moment in UTC, for the campaign's open request.

    A time without a zone is in the PC's. A time of day is the last such time that has passed.
    Raises InputError for one that is still to come, or is earlier than the request allows.
    """
    request = (campaign.progress or {}).get("request")
    if not request or not (request["starts"] or request["ends"]):
        raise InputError(f"no hours of {campaign.name} depend on when that was done. Give no time")
    now = datetime.now(UTC)
    if campaign.simulated and campaign.heartbeat_at:  # its clock may be far ahead
        now = max(now, campaign.heartbeat_at)
    moment = _parse(text.strip(), now)
    earliest = datetime.fromisoformat(request["earliest"])
    if moment > now + _ROUNDING:
        raise InputError(f"{local_time(moment)} is still to come: it is {local_time(now)} now")
    if moment < earliest - _ROUNDING:
        since = "it was asked for" if request["starts"] else "it began"
        raise InputError(
            f"{local_time(moment)} is too early: {since} only at {local_time(earliest)}"
        )
    return moment


def _parse(text: str, now: datetime) -> datetime:
    if found := _TIME_OF_DAY.fullmatch(text):
        local = now.astimezone().replace(tzinfo=None)
        moment = local.replace(hour=int(found[1]), minute=int(found[2]), second=0, microsecond=0)
        if moment > local + _ROUNDING:
            moment -= timedelta(days=1)
        return moment.astimezone(UTC)
    try:
        if ":" in text and (moment := datetime.fromisoformat(text)).year > 1970:
            return moment.astimezone(UTC)
    except (ValueError, OverflowError, OSError):
        pass
    raise InputError(f'expected a time such as 14:30 or "2027-03-31 14:30", not {text[:60]!r}')
