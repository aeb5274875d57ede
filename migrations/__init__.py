"""Alembic migrations, for SQLite and Postgres alike. `peses migrate` runs them."""
