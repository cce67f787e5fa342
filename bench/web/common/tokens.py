"""The tokens that open a dashboard, and the file that gives each person a token of her own."""

import logging
import re
import threading
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from bench.errors import InputError, suggest
from bench.files.text import read_text

log = logging.getLogger("capbench.web")
_SECRET = re.compile(r"[!-~]{16,}")
_MAY_CHANGE = {"operators": True, "viewers": False}  # by the file's table
_LONGEST_NAME = 60
_MOST_BYTES = 100_000
_EXAMPLE = 'A line reads "Night shift" = "TOKEN", below [operators] or [viewers].'


@dataclass(frozen=True)
class Token:
    """A secret, what its holder may do, and the name under which her actions are logged."""

    secret: str = field(repr=False)
    may_change: bool
    name: str | None = None


def check_secret(secret: object, place: str) -> str:
    """Give the secret back, or raise InputError if it is unfit. The message never repeats it."""
    if not isinstance(secret, str) or not _SECRET.fullmatch(secret):
        raise InputError(f"{place}: needs 16 or more ASCII characters, and no spaces")
    return secret


class NamedTokens:
    """The tokens in a file, which is read again when it changes.

    So a colleague is let in, or shut out, without a restart of the server.
    """

    def __init__(self, path: Path, taken: frozenset[str] = frozenset()) -> None:
        """Raises InputError for a file with a mistake. `taken` are the secrets without a name."""
        self._path = path
        self._taken = taken
        self._lock = threading.Lock()
        self._version = self._present_version()
        self._tokens = self._read()

    def current(self) -> list[Token]:
        """List the tokens. A file that has gone or has a mistake lets nobody in."""
        with self._lock:
            version = self._present_version()
            if version != self._version:
                self._version = version
                try:
                    self._tokens = self._read()
                except InputError as error:
                    log.warning("No named token works until this is mended: %s", error)
                    self._tokens = []
            return self._tokens

    def _present_version(self) -> tuple[int, ...] | None:
        try:
            status = self._path.stat()
        except OSError:
            return None
        return status.st_mtime_ns, status.st_ctime_ns, status.st_size

    def _read(self) -> list[Token]:
        text = read_text(self._path)
        if len(text) > _MOST_BYTES:
            raise InputError(f"{self._path}: is larger than the limit of {_MOST_BYTES // 1000} kB")
        try:
            tables = tomllib.loads(text.replace("\u00a0", " "))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{self._path}: is not valid TOML: {error}. {_EXAMPLE}") from None
        tokens = list(self._tokens_in(tables))
        if not tokens:
            raise InputError(f"{self._path}: holds no token. {_EXAMPLE}")
        return tokens

    def _tokens_in(self, tables: dict[str, object]) -> Iterator[Token]:
        secrets = set(self._taken)
        for role, people in tables.items():
            if not isinstance(people, dict):
                raise InputError(f"{self._path}: {role!r} stands in no table. {_EXAMPLE}")
            if role not in _MAY_CHANGE:
                raise InputError(f"{self._path}: [{role}] is unknown. {suggest(role, _MAY_CHANGE)}")
            for name, given in people.items():
                place = f"{self._path}: [{role}] {name[:_LONGEST_NAME]!r}"
                if not name.strip() or not name.isprintable() or len(name) > _LONGEST_NAME:
                    raise InputError(f"{place}: a name has 1 to {_LONGEST_NAME} characters")
                secret = check_secret(given, place)
                if secret in secrets:
                    raise InputError(f"{place}: has another's token, so the log could not tell")
                secrets.add(secret)
                yield Token(secret, _MAY_CHANGE[role], name.strip())
