"""What `import` does with a data package, which needs none of the flags for a lab's own files.

It has `bench.datapackage` read the zip and write its contents to the store, and prints the result.
"""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import typer

from bench.cli.output import cell, print_json
from bench.datapackage.opening import is_package
from bench.errors import InputError

_FLAGS_THAT_APPLY = ("files", "campaign", "db", "dry_run", "as_json")


def imports_a_package(context: typer.Context, files: Sequence[Path]) -> bool:
    """Import the files as the command's flags say if they are a data package, and say if so."""
    package = next(filter(is_package, files), None)
    if package is None:
        return False
    if len(files) > 1:
        raise InputError(f"{package}: is a data package, which is imported on its own")
    _refuse_other_flags(context, package)

    from bench.datapackage.restoring import restore

    flags = context.params
    restored = restore(package, flags["db"], flags["campaign"], dry_run=flags["dry_run"])
    if flags["as_json"]:
        print_json(asdict(restored) | {"dry_run": flags["dry_run"]})
    else:
        for sentence in restored.sentences(flags["dry_run"]):
            print(cell(sentence))
    return True


def _refuse_other_flags(context: typer.Context, package: Path) -> None:
    for parameter in context.command.params:
        source = context.get_parameter_source(parameter.name or "")
        if source and source.name == "COMMANDLINE" and parameter.name not in _FLAGS_THAT_APPLY:
            raise InputError(
                f"{parameter.opts[0]}: does not apply to {package}. A data package brings its own "
                "settings, and is read whole."
            )
