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
    """Write commented bench and campaign files to edit, and sample data. Nothing is replaced."""
    for example in sorted(filter(Path.is_file, CONFIG.rglob("*"))):
        target = folder / example.relative_to(CONFIG)
        try:
            done = "kept " if target.exists() else "wrote"
            if done == "wrote":
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(example.read_bytes())
        except OSError as error:
            raise InputError(f"{target}: cannot be written: {error.strerror}") from error
        if example.suffix == ".toml":
            print(f"{done}  {target}")
    print(f"The manual's sample data is in {folder / 'data'} and {folder / 'examples'}.")
    campaign, bench = folder / "campaigns" / "eos-12v.toml", folder / "benches" / "simulated.toml"
    print(f'\nTry one:\n  capbench run "{campaign}" --bench "{bench}" --speed max')
