from tests.bench.store.conftest import db, finished_trial, new_db, other_db

__all__ = ["db", "finished_trial", "new_db", "other_db"]
