"""Let only a worker of this schema version, or a later one, claim a fit.

After this migration a fit can have the option `events`, which a worker of version 1.2 does not
know. No table changes. The new revision also keeps version 1.2 from starting on a database whose
models it cannot read.
"""

from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    # Requeue the running fits, which would violate the new constraint.
    op.execute(
        "UPDATE fits SET status = 'queued', progress = 0, started_at = NULL, "
        "lease_expires_at = NULL, claim = NULL, worker_schema = NULL WHERE status = 'running'"
    )
    if op.get_bind().dialect.name != "sqlite":
        op.create_check_constraint(
            "fits_schema_check", "fits", "status <> 'running' OR worker_schema >= 4"
        )
        return
    # SQLite can add a constraint only by rebuilding the table, which would delete the fits' blobs.
    op.execute(
        "CREATE TRIGGER fits_schema_check BEFORE UPDATE OF status ON fits "
        "WHEN NEW.status = 'running' AND NEW.worker_schema < 4 "
        "BEGIN SELECT RAISE(ABORT, 'fits_schema_check: this worker is too old'); END"
    )
