"""Names the process that runs a campaign, and tells whether it is still alive.

The name is kept in the campaign's row, as "host:process id:random token:id space". The id space
tells apart systems that share a host name. This asks the operating system, and never the store.
"""

import os
import socket
import sys
import uuid
from datetime import UTC, datetime, timedelta
from pathlib import Path

STALE_AFTER = timedelta(seconds=45)


def new_runner() -> str:
    """Make a name for this process that no other runner has had."""
    return f"{socket.gethostname()}:{os.getpid()}:{uuid.uuid4().hex[:8]}:{_id_space()}"


def host_of(runner: str) -> str:
    return runner.partition(":")[0]


def is_alive(runner: str | None, alive_at: datetime | None) -> bool:
    """Say whether a campaign's runner has lately given a sign of life, and may still exist."""
    if not runner or alive_at is None:
        return False
    is_fresh = abs(datetime.now(UTC) - alive_at) < STALE_AFTER
    return is_fresh and not is_known_dead(runner)


def is_known_dead(runner: str) -> bool:
    """Say whether the process is certainly gone. Only one on this PC can be looked for."""
    match runner.split(":"):
        case [host, pid, _, space] if (host, space) == (socket.gethostname(), _id_space()):
            import psutil

            try:  # an orphan that has died stays a zombie where nothing collects it
                return bool(psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE)
            except (psutil.Error, OSError):  # the second on Windows, as a process starts or ends
                return not psutil.pid_exists(int(pid))
    return False


def _id_space() -> str:
    """Identify the set of process ids that this process can see.

    A container, or Linux within Windows, may share the PC's name but not its process ids.
    """
    try:
        return str(Path("/proc/self/ns/pid").stat().st_ino)
    except OSError:
        return sys.platform
