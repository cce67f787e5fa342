"""The checks that every real driver makes before it connects, so that all fail in the same words.

They see that an address was filled in, and import the vendor's Python package.
"""

import importlib
from types import ModuleType

from drivers.errors import SetupError


def filled_in(value: str, key: str, example: str) -> str:
    """Return an option's text without outer spaces, or raise SetupError if it is empty."""
    if not value.strip():
        raise SetupError(
            f"`{key}` is empty, so nothing was connected. "
            f"In the bench file, fill in a value such as '{example}'"
        )
    return value.strip()


def vendor_module(name: str) -> ModuleType:
    """Import a module of the `hardware` extra, or raise SetupError to say how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise SetupError(
            f"the package {name.partition('.')[0]} is missing. Install capbench's `hardware` "
            'extra: pip install ".[hardware]"'
        ) from error
