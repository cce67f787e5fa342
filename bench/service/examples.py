"""Copies the example files that come with capbench into a folder."""

from pathlib import Path

from bench.errors import InputError
from bench.resources import CONFIG


def write_examples(folder: Path) -> dict[Path, bool]:
    """Copy each example that is not there yet. Returns each file, and whether it was written."""
    written = {}
    for example in sorted(filter(Path.is_file, CONFIG.rglob("*"))):
        target = folder / example.relative_to(CONFIG)
        try:
            written[target] = not target.exists()
            if written[target]:
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(example.read_bytes())
        except OSError as error:
            raise InputError(f"{target}: cannot be written: {error.strerror}") from error
    return written
