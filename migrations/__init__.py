"""Alembic migrations, for SQLite and Postgres alike. `peses migrate` runs them.

Other distributions also install a top-level `migrations`, and installers merge such folders. The
scripts are therefore in the subfolder `peses`, where no other distribution adds a revision or
overwrites `env.py` or `0001_initial.py`.
"""
