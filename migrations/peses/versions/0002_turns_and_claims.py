"""Add fair scheduling between owners, claim tokens, and the sweeper's `watched_at` stamp.

After this migration, fits store blobs that version 1.0 cannot read. A worker of that version sets
no claim token, so the new check constraint stops one that is still running from claiming any fit.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # Requeue the running fits, which have no token and would violate the new constraint.
    op.execute(
        "UPDATE fits SET status = 'queued', progress = 0, started_at = NULL, "
        "lease_expires_at = NULL WHERE status = 'running'"
    )
    # One statement adds both, since SQLite cannot add a constraint to an existing column.
    op.execute(
        "ALTER TABLE fits ADD COLUMN claim TEXT "
        "CONSTRAINT fits_claim_check CHECK (status <> 'running' OR claim IS NOT NULL)"
    )
    op.add_column("fits", sa.Column("watched_at", sa.DateTime(timezone=True)))
    op.create_index("fits_in_line", "fits", ["status", "owner_id", "created_at"])
    op.create_table(
        "turns",
        sa.Column("owner_id", sa.Integer, sa.ForeignKey("owners.id"), primary_key=True),
        sa.Column("latest", sa.BigInteger, nullable=False),
    )
