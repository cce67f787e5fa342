"""Where a process that the service has launched begins: as a runner, or to make a bench safe.

`processes` starts it. It reads its order and hands over to `worker`, which may touch everything.
"""

import json
import os
import sys
from pathlib import Path

from bench.errors import InputError, StoreUnavailableError
from bench.service.processes import ORDER, VERDICT, ProcessLock


def main() -> None:
    """Run the job that the environment names, unless the bench has a runner already.

    It takes the bench's lock before the slow imports, so that a new service sees it at once.
    """
    folder = Path(sys.argv[2])
    stem = sys.argv[3]
    order = json.loads(os.environ.pop(ORDER))
    with ProcessLock.of_bench(folder, stem).taken() as ours:
        if ours:
            from bench.service import worker

            try:
                worker.carry_out(folder, stem, **order)
            except (InputError, StoreUnavailableError) as error:
                sys.exit(f"error: {error}")


def secure() -> None:
    """Make a bench safe, as the order on standard input says, and print how it stands."""
    from bench.service import worker

    verdict = worker.secure(**json.load(sys.stdin))
    print(f"\n{VERDICT}{json.dumps(verdict)}", flush=True)
