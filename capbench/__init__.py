"""capbench from Python: run a campaign, read a store, and answer a study.

Each function here calls what the command of the same name calls, so the two always agree.

    import capbench

    capbench.run("campaigns/endurance-lcr.toml", "benches/simulated-lcr.toml", speed="max")
    with capbench.open_store() as store:
        print(store.verdict("endurance-lcr")["verdict"])

Bad input raises `InputError`, with the message that the command would print.
"""

from bench.errors import InputError, StoreUnavailableError
from capbench._running import run
from capbench._store import Store, open_store
from capbench._studies import Study, study

__all__ = ["InputError", "Store", "StoreUnavailableError", "Study", "open_store", "run", "study"]
