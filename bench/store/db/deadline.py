"""A PostgreSQL connection that gives up on a server that has hung.

Such a server's machine still acknowledges every packet, so none of libpq's time-outs ends the
wait, and the runner would stop watching the bench.
"""

import time
from typing import Any

import psycopg


class ImpatientConnection(psycopg.Connection[Any]):
    """Raises OperationalError once the server has been silent for `longest_silence_s`."""

    longest_silence_s = 20.0

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        return super().wait(self._watched(gen), *arguments, **options)

    def _watched(self, exchange: Any) -> Any:
        """Pass an exchange with the server on, and time its silences.

        psycopg resumes an exchange several times a second, with 0 if nothing has happened.
        """
        heard_at = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    heard_at = time.monotonic()
                elif time.monotonic() - heard_at > self.longest_silence_s:
                    self.pgconn.finish()
                    raise psycopg.OperationalError(
                        f"the server has not answered for {self.longest_silence_s:g} s"
                    )
                wanted = exchange.send(ready)
        except StopIteration as done:
            return done.value
