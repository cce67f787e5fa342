"""Runs a campaign within a script or a notebook."""

import logging
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from bench.store.db.database import expanded
from capbench._plain import Db, FilePath, as_printed


def run(
    campaign: FilePath,
    bench: FilePath,
    db: Db = None,
    speed: float | Literal["max"] | None = None,
    *,
    amend: bool = False,
) -> dict[str, Any]:
    """Starts a campaign, or continues it, and returns when it has ended.

    `campaign` and `bench` are the two TOML files. `speed` runs a wholly simulated bench that many
    times faster than real time, or as fast as it can. `amend` adopts a changed campaign file.
    The result is what `capbench run --json` gives, and a campaign that has ended is not run again.

    The event log is written to standard error as the campaign goes on. A request to the operator
    is answered on the dashboard, or with `capbench confirm` in a terminal.

    Ctrl-C, or interrupting a notebook's kernel, makes the bench safe and then raises
    KeyboardInterrupt; the same call continues. RuntimeError says that the bench could not be
    seen to be safe.
    """
    from bench.cli.running import parse_speed, result_of
    from bench.runner.logs import logging_aside
    from bench.runner.start import drive, open_engine

    campaign_file = expanded(Path(campaign))
    bench_file = expanded(Path(bench))
    pace = parse_speed(None if speed is None else str(speed))
    opened = open_engine(campaign_file, bench_file, db, speed=pace, amending=amend)
    with logging_aside(_EventLog()), opened as engine:
        if engine is not None:
            if prompt := engine.journal.display.prompt:
                logging.getLogger("capbench").info("%s Then confirm.", prompt)
            drive(engine)
    if engine is not None and engine.mishaps.problems:
        raise RuntimeError(f"{engine.mishaps.unsafe_notice}. Look at the bench.")
    if engine is not None and not engine.ended:
        raise KeyboardInterrupt
    return as_printed(result_of(campaign_file, db))


class _EventLog(logging.Handler):
    """Shows the events, requests among them, however the program has set up its own logging."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError, ValueError):  # a closed stream must not end a campaign
            print(record.getMessage(), file=sys.stderr)
