"""The arguments and flags that several commands share, and the headings of `capbench --help`."""

from pathlib import Path
from typing import Annotated

import typer

RUN = "Run a campaign"
STEER = "Steer a running campaign"
RESULTS = "See stored results"
ANALYSE = "Analyse files"
CORRECT = "Put a judgement right"

Db = Annotated[
    str | None,
    typer.Option(
        "--db",
        metavar="PATH_OR_URL",
        help="Use this store: a file or a postgresql:// URL. "
        "The default is CAPBENCH_DB, or else capbench.db.",
    ),
]
Overrule = Annotated[
    bool, typer.Option("--overrule", help="Let --amend undo an earlier amendment on purpose.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of a table.")]
CampaignName = Annotated[
    str | None,
    typer.Argument(metavar="CAMPAIGN", help="Name the campaign, unless there is only one."),
]
CampaignFile = Annotated[
    Path, typer.Argument(metavar="CAMPAIGN", help="Read the campaign from this file.")
]
BenchFile = Annotated[
    Path, typer.Option("--bench", metavar="BENCH", help="Read the bench from this file.")
]
