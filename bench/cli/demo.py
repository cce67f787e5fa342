"""What `demo` does beyond a run: it picks a campaign that can be shown, and writes its report.

It may create the store, and resume a simulated campaign there that was left paused.
"""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from bench.errors import InputError
from bench.resources import CONFIG
from bench.settings.campaign import load_campaign
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.control import steering
from bench.store.db.database import open_database

BENCH = CONFIG / "benches" / "nasa-replay.toml"
WATCHABLE_SPEED = 7200.0  # two hours a second
_CAMPAIGN = CONFIG / "campaigns" / "nasa-eos.toml"


@contextmanager
def demo_campaign(db: str | None, *, live: bool) -> Iterator[Path]:
    """Yield the shipped campaign file or, if its stored campaign will not do, a renamed copy.

    A `live` demo is to be watched, so a campaign that has finished will not do for it.
    """
    first = load_campaign(_CAMPAIGN).name
    spent = queries.ENDED_STATES if live else ("stopped", "imported")
    with open_database(db, create=True) as database:
        with database.read() as connection:
            stored = {row.name: row for row in queries.all_campaigns(connection)}
        names = (first if number == 1 else f"{first}-{number}" for number in count(1))
        name = next(each for each in names if each not in stored or stored[each].state not in spent)
        if name in stored and _left_paused(stored[name]):
            steering.send(database, name, "resume")
    if name == first:
        yield _CAMPAIGN
        return
    text = _CAMPAIGN.read_text(encoding="utf-8")
    with TemporaryDirectory() as folder:
        path = Path(folder) / _CAMPAIGN.name
        renamed = re.sub(r"(?m)^name = .*$", f"name = {json.dumps(name)}", text, count=1)
        path.write_text(renamed, encoding="utf-8")
        yield path


def _left_paused(row: StoredCampaign) -> bool:
    """Say whether a demo was paused from the dashboard and abandoned, and would wait for ever."""
    abandoned = row.state not in queries.ENDED_STATES and not queries.has_live_runner(row)
    return bool(row.simulated and abandoned and (row.progress or {}).get("paused"))


def write_demo_report(campaign: Path, db: str | None, as_json: bool) -> None:
    """Write the report beside the store. If that fails, the demo has still done its job."""
    from bench.report import write_report

    with open_database(db) as database:
        folder = database.path.parent if database.path else Path.cwd()
        try:
            path = write_report(database, load_campaign(campaign).name, folder=folder)
        except InputError as error:
            print(f"No report: {error}", file=sys.stderr)
        else:
            print(f"\nReport: {path}", file=sys.stderr if as_json else sys.stdout)
