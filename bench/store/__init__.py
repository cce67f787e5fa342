"""The database. All SQL is here: callers ask for things by their names in the lab.

- `db` opens and upgrades a store, and defines its tables.
- `campaigns` finds campaigns and their units, and adds to their record.
- `measured` reads and revises what a campaign measured.
- `control` holds commands, queues and alerts.
- `documents` keeps what users save under a name: studies, layouts and tables of lives.
- `exports` turns a campaign into flat tables and files.
- `copies` backs up, copies and rescues.

Start at `db/database.py`, and then `db/schema.py`. A function that takes a `Connection` works
within its caller's transaction. One that takes a `Database` opens its own.
"""

import sqlalchemy as sa

Connection = sa.Connection
"""A transaction on the store. Other packages pass it on, and never execute on it."""
StatementError = sa.exc.DatabaseError
"""What the database raises when it refuses a statement."""
