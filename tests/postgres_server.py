"""A private PostgreSQL cluster on loopback, for tests and for CI.

`python -m tests.postgres_server COMMAND...` runs a command with CAPBENCH_TEST_POSTGRES set to one.
"""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

VARIABLE = "CAPBENCH_TEST_POSTGRES"


def programs():
    """The folder of the server's programs, or None. Debian keeps them off the PATH."""
    if found := shutil.which("pg_ctl"):
        return Path(found).resolve().parent
    installed = Path("/usr/lib/postgresql").glob("*/bin/pg_ctl")
    newest = max(installed, key=lambda path: float(path.parts[-3]), default=None)
    return newest and newest.parent


class Cluster:
    def __init__(self, folder):
        self._folder, self._data = folder, folder / "data"
        self._account = _unprivileged_account()
        password, port = secrets.token_hex(12), _free_port()
        self.url = f"postgresql://capbench:{password}@127.0.0.1:{port}/postgres"
        (folder / "password").write_text(password)
        if self._account:
            os.chown(folder, self._account["user"], self._account["group"])
            os.chown(folder / "password", self._account["user"], self._account["group"])
        options = "--username capbench --auth scram-sha-256 --encoding UTF8 --locale C --no-sync"
        self._run("initdb", "--pwfile", folder / "password", *options.split())
        with (self._data / "postgresql.conf").open("a") as settings:
            # A zone other than UTC, and commits that a crash loses: a store must bear both.
            settings.write(
                f"listen_addresses = '127.0.0.1'\nport = {port}\nunix_socket_directories = ''\n"
                "timezone = 'Asia/Kolkata'\nsynchronous_commit = off\n"
                "fsync = off\nshared_buffers = 32MB\n"  # only the server crashes, never the machine
            )

    def start(self):
        self._run("pg_ctl", "start", "--wait", "--log", self._folder / "log")

    def stop(self, mode="fast"):
        """`immediate` is a crash: the next start has to replay the log."""
        if (self._data / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--wait", "--mode", mode)

    def _run(self, program, *arguments):
        command = [programs() / program, "--pgdata", self._data, *arguments]
        with tempfile.TemporaryFile("w+") as said:  # on Windows the server would hold a pipe open
            done = subprocess.run(
                command, cwd=self._folder, stdout=said, stderr=said, **self._account
            )
            said.seek(0)
            if done.returncode:
                log = self._folder / "log"
                raise RuntimeError(said.read() + (log.read_text() if log.exists() else ""))


@contextmanager
def private_cluster():
    # Not under pytest's folder, which only its owner may enter.
    with tempfile.TemporaryDirectory(prefix="capbench-postgres-") as folder:
        cluster = Cluster(Path(folder))
        try:
            cluster.start()
            yield cluster
        finally:
            cluster.stop("immediate")


def _unprivileged_account():
    """PostgreSQL refuses to run as root."""
    if not hasattr(os, "geteuid") or os.geteuid() != 0:
        return {}
    import pwd

    try:
        account = pwd.getpwnam("postgres")
    except KeyError:
        account = pwd.getpwnam("nobody")
    return {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def main(command):
    if programs() is None:
        sys.exit("PostgreSQL's server programs (initdb, pg_ctl) are not installed")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that the server is stopped
    with private_cluster() as cluster:
        return subprocess.call(command, env=os.environ | {VARIABLE: cluster.url})


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
