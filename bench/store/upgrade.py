"""Creates or upgrades the schema with Alembic, in one transaction."""

import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from bench.resources import MIGRATIONS
from bench.store.database import Database

_UPGRADE_LOCK = 0x63617062  # any number, the same in every process


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


def upgrade(database: Database) -> None:
    config = alembic_config()
    with database.write() as connection:
        if database.path is None:
            # Several benches may meet an empty server at the same moment.
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_UPGRADE_LOCK)))
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
