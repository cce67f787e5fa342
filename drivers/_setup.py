"""What every real driver checks before it connects, with the same plain words."""

import importlib
from types import ModuleType

from drivers.errors import SetupError


def filled_in(value: str, key: str, example: str) -> str:
    if not value.strip():
        raise SetupError(
            f"`{key}` is empty, so nothing was connected. "
            f"In the bench file, fill in a value such as '{example}'"
        )
    return value.strip()


def vendor_module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise SetupError(
            f"the package {name.partition('.')[0]} is missing. Install capbench's `hardware` "
            'extra: pip install ".[hardware]"'
        ) from error
