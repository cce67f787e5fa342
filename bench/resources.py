"""Where the shipped files are: inside the package once installed, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def _folder(name: str) -> Path:
    installed = _PACKAGE / f"_{name}"
    return installed if installed.is_dir() else _PACKAGE.parent / name


CONFIG = _folder("config")
MIGRATIONS = _folder("migrations")


def version() -> str:
    from importlib.metadata import version

    return version("capbench")
