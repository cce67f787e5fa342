"""Ships config/ and migrations/ inside the bench package, so neither is a top-level name."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ShipData(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # An editable install reads both folders from the checkout; a copy would shadow it.
        if version != "editable":
            build_data["force_include"].update(
                {"config": "bench/_config", "migrations": "bench/_migrations"}
            )
