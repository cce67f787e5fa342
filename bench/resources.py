"""Where the shipped files are: inside the package once installed, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def _shipped(in_package: str, in_checkout: str) -> Path:
    installed = _PACKAGE / in_package
    return installed if installed.exists() else _PACKAGE.parent / in_checkout


CONFIG = _shipped("_config", "config")
MIGRATIONS = _shipped("_migrations", "migrations")
MANUAL_SETTINGS = _shipped("_manual/mkdocs.yml", "mkdocs.yml")


def version() -> str:
    """Give this release's number, whose one home is pyproject.toml."""
    from importlib.metadata import version

    return version("capbench")
