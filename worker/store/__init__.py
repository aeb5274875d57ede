"""The database layer, in SQLAlchemy Core, for both SQLite and Postgres.

`tables` defines the schema and `database` opens connections. `jobs` changes the state of fits,
`records` reads them, and `keys` holds owners and their credentials. `arrays` serialises uploads and
fitted models.
"""
