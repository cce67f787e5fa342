"""The command `init`, which copies the shipped examples into a folder and overwrites nothing."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli.options import RUN

_REHEARSALS = (
    ("An LCR meter, a DC supply and an oven", "endurance-lcr", "simulated-lcr"),
    ("A square-wave source, a DAQ and an analyzer", "eos-12v", "simulated"),
    ("The same with a source for each voltage", "eos-three-voltages", "simulated-three-sources"),
)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RUN)(init)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Write into this folder.")],
) -> None:
    """Write commented bench and campaign files to edit, and sample data. Nothing is replaced."""
    from bench.service.examples import write_examples

    for target, is_new in write_examples(folder).items():
        if target.suffix == ".toml":
            print(f"{'wrote' if is_new else 'kept '}  {target}")
    print(f"The manual's sample data is in {folder / 'data'} and {folder / 'examples'}.")
    print("\nWhich bench do you have? Rehearse on the simulated one that is most like it.")
    for instruments, campaign_stem, bench_stem in _REHEARSALS:
        campaign = folder / "campaigns" / f"{campaign_stem}.toml"
        bench = folder / "benches" / f"{bench_stem}.toml"
        print(f'{instruments}:\n  capbench run "{campaign}" --bench "{bench}" --speed max')
    print(f'Or do it all in a browser, also with a meter alone:\n  capbench service "{folder}"')
