"""`init`."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli.options import RUN
from bench.errors import InputError
from bench.resources import CONFIG


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RUN)(init)


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")]) -> None:
    """Write commented bench and campaign files to edit. Files that exist are kept."""
    for example in sorted(CONFIG.glob("*/*.toml")):
        target = folder / example.relative_to(CONFIG)
        if target.exists():
            print(f"kept   {target}")
            continue
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(example.read_bytes())
        except OSError as error:
            raise InputError(f"{target}: cannot be written: {error.strerror}") from error
        print(f"wrote  {target}")
    campaign, bench = folder / "campaigns" / "eos-12v.toml", folder / "benches" / "simulated.toml"
    print(f'\nTry one:\n  capbench run "{campaign}" --bench "{bench}" --speed max')
