"""Ships the examples, the migrations and the manual inside the package `bench`.

So none of them becomes a top-level name. `bench/resources.py` finds them in either place.
"""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_SHIPPED = {
    "config": "bench/_config",
    "migrations": "bench/_migrations",
    "docs": "bench/_manual/docs",
    "mkdocs.yml": "bench/_manual/mkdocs.yml",
}


class ShipData(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # An editable install reads them from the checkout; a copy would shadow it.
        if version != "editable":
            build_data["force_include"].update(_SHIPPED)
