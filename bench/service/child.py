"""Where a process that the service has launched begins: as a runner, or to make a bench safe.

`processes` starts it. It reads its order and hands over to `worker`, which may touch everything.
"""

import json
import os
import sys
import traceback
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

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
        if not ours:
            return
        exit_code = 1
        try:
            from bench.service import worker

            worker.carry_out(folder, stem, **order)
            exit_code = 0
        except (InputError, StoreUnavailableError) as error:
            print(f"error: {error}", file=sys.stderr)
        except BaseException:
            traceback.print_exc()
        finally:
            _end_process(exit_code)


def _end_process(exit_code: int) -> NoReturn:
    """End at once, so that the system frees the runner's lock only when the process is gone.

    Python's own way out lets the lock go first, and may then take seconds, in which a driver's
    call that was given up can still land. A service would start the next runner meanwhile.
    """
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(exit_code)


def secure() -> None:
    """Make a bench safe, as the order on standard input says, and print how it stands."""
    from bench.service import worker

    verdict = worker.secure(**json.load(sys.stdin))
    print(f"\n{VERDICT}{json.dumps(verdict)}", flush=True)
