"""Errors that reach the user without a traceback, and help with wording them."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause; the CLI exits with 2."""


class StoreUnavailableError(Exception):
    """The database is full, locked or out of reach; the same work may succeed later."""


class StoreLostError(StoreUnavailableError):
    """The database has been deleted or replaced, so waiting for it will not help."""


def suggest(name: str, choices: Iterable[str]) -> str:
    """Write a sentence that offers the nearest valid name, or all of them if none is near."""
    known = {choice.lower(): choice for choice in choices}
    if not known:
        return "There are none."
    with_unit = [key for key in known if key.rpartition("_")[0] == name.lower()]
    if near := with_unit or difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.6):
        return f"Did you mean '{known[near[0]]}'?"
    return f"Choose from: {', '.join(known.values())}."


def missing_extra(what: str, extra: str) -> InputError:
    """Make the error which says that `what` needs an optional extra, and how to add it."""
    hint = f'pip install ".[{extra}]" in capbench\'s folder'
    return InputError(f"{what} needs capbench's `{extra}` extra. Add it with {hint}.")
