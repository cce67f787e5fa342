"""Says which schema a store has, and takes it to a later one through Alembic's revisions."""

import threading
from typing import TYPE_CHECKING

import sqlalchemy as sa

from bench.resources import MIGRATIONS
from bench.store.db import schema

if TYPE_CHECKING:
    from alembic.config import Config

# Alembic keeps the migration that is under way in a global.
_ONE_AT_A_TIME = threading.Lock()


def newest() -> str:
    """Name the schema that this release reads and writes."""
    return schema.REVISIONS[-1]


def of_store(connection: sa.Connection) -> str:
    """Read which schema the store has."""
    return str(connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar())


def too_new(store: str, revision: str) -> str | None:
    """Word the refusal of a schema that this release does not know, or give None."""
    if revision in schema.REVISIONS:
        return None
    return (
        f"{store}: was written by a newer release of capbench (schema {revision}; this "
        f"one knows up to {newest()}). Upgrade capbench. The database is untouched."
    )


def alembic_config() -> "Config":
    """Make the configuration that points Alembic at the shipped revisions."""
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


def migrate(connection: sa.Connection, revision: str) -> None:
    """Run the revisions up to that one, within the connection's transaction."""
    from alembic import command

    config = alembic_config()
    config.attributes["connection"] = connection
    with _ONE_AT_A_TIME:
        command.upgrade(config, revision)


def build(connection: sa.Connection, revision: str) -> None:
    """Give an empty database the tables and views of that schema."""
    # Loading Alembic takes ten times as long as making a store from what its revisions made.
    outcome = MIGRATIONS / f"{connection.dialect.name}-{revision}.sql"
    if not outcome.exists():
        migrate(connection, revision)
        return
    for statement in outcome.read_text(encoding="utf-8").split(";")[:-1]:
        connection.exec_driver_sql(statement.strip())
