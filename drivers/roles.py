"""The roles that an instrument can have on a bench. Each is a table of the bench file.

These are only names, which the bench, the registry and the simulator all use.
"""

from typing import Literal

Role = Literal["source", "daq", "analyzer", "switch", "chamber", "ripple"]
ROLES: tuple[Role, ...] = ("source", "daq", "analyzer", "switch", "chamber", "ripple")

ONLY_SOURCE = "source"
"""The role of a bench's `[source]`. Each of its `[[sources]]` has its name after this word."""


def is_source(role: str) -> bool:
    """Say whether this is "source", or one of several sources such as "source A"."""
    return role.partition(" ")[0] == ONLY_SOURCE
