"""The database. All SQL is here: callers ask for things by their names in the lab.

- `db` opens and upgrades a store, and defines its tables.
- `campaigns` finds campaigns and their units, and adds to their record.
- `measured` reads and revises what a campaign measured.
- `control` holds commands, queues and alerts.
- `documents` keeps what users save under a name: studies, layouts and tables of lives.
- `exports` turns a campaign into flat tables and files.
- `copies` backs up, copies and rescues.
"""

import sqlalchemy as sa

Connection = sa.Connection
StatementError = sa.exc.DatabaseError
