"""A running fit names the schema that its worker was written for.

From here on uploads are stored compressed. A worker of version 1.1 would fail every such fit for
good, so the check keeps one that was left running from taking any. It also keeps an older API from
putting a fit back in the queue with the name still on it, where such a worker could take it.
"""

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.execute(
        "UPDATE fits SET status = 'queued', progress = 0, started_at = NULL, "
        "lease_expires_at = NULL, claim = NULL WHERE status = 'running'"
    )
    op.execute(
        "ALTER TABLE fits ADD COLUMN worker_schema INTEGER CONSTRAINT fits_worker_check CHECK "
        "(status <> CASE WHEN worker_schema IS NULL THEN 'running' ELSE 'queued' END)"
    )
