"""Says what a campaign, a bench or a unit may be called. It does no I/O."""

import re
import unicodedata
from typing import Annotated

from pydantic import AfterValidator

from bench.settings.limits import unfit_text

_LONGEST = 100


def checked_name(name: str) -> str:
    """The name in its one spelling, without spaces around it. Raises ValueError if it is unfit."""
    # Composed and decomposed accents look the same, so they must be the same name.
    name = unicodedata.normalize("NFC", name).strip()
    if not 0 < len(name) <= _LONGEST or not name.isprintable():
        raise ValueError(f"a name must be 1 to {_LONGEST} printable characters, not {name!r}")
    return name


def in_natural_order(name: str) -> str:
    """A key by which C2 sorts before C10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())


def checked_new_name(name: str) -> str:
    """Like `checked_name`, but it also refuses a URL or a password. A stored name is exempt."""
    if cause := unfit_text("name", name):
        raise ValueError(f"the name {cause}")
    return checked_name(name)


Name = Annotated[str, AfterValidator(checked_name)]
