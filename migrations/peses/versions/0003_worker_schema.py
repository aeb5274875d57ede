"""Add `worker_schema`: the schema version of the worker that runs a fit.

After this migration, uploads are stored compressed, and a worker of version 1.1 would permanently
fail every such fit. The check constraint keeps such a worker from claiming any:

- A running fit must have a `worker_schema`, which that worker does not set.
- A queued fit must not have one. Otherwise an older API could requeue a fit without clearing the
  column, and the older worker's claim of that fit would pass the check.
"""

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    # Requeue the running fits, which would violate the new constraint.
    op.execute(
        "UPDATE fits SET status = 'queued', progress = 0, started_at = NULL, "
        "lease_expires_at = NULL, claim = NULL WHERE status = 'running'"
    )
    op.execute(
        "ALTER TABLE fits ADD COLUMN worker_schema INTEGER CONSTRAINT fits_worker_check CHECK "
        "(status <> CASE WHEN worker_schema IS NULL THEN 'running' ELSE 'queued' END)"
    )
