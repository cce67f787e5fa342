"""The capbench application: it runs aging campaigns, stores their data and shows the results.

`open_store` is the way in for notebooks and scripts. To read the code, start with
`docs/architecture.md`, which lists the packages by layer, and then with `campaign/plan.py`.
"""

import os
from typing import TYPE_CHECKING

from bench.errors import InputError

if TYPE_CHECKING:
    from bench.store.exports.frames import Store

__all__ = ["InputError", "open_store"]


def open_store(db: "str | os.PathLike[str] | None" = None) -> "Store":
    """Open an existing store by path or URL; by default `CAPBENCH_DB`, or capbench.db."""
    from bench.store.db.database import open_database
    from bench.store.exports.frames import Store

    return Store(open_database(db))
