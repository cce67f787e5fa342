"""Calls to the libraries that read binary formats."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bench.errors import InputError, missing_extra


def library(name: str, path: Path) -> Any:
    """Imports a module of the `files` extra, or says how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise missing_extra(f"{path}: reading it", "files") from error


@contextmanager
def reading_with(path: Path, kind: str) -> Iterator[None]:
    """Refuses the file if anything fails, since damaged bytes raise errors of every type."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(f"{path}: is cut short, damaged or not {kind}: {cause}") from error
