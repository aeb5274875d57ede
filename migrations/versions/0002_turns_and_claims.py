"""Owners take turns, and a running fit names its claim.

From here on fits store blobs that version 1.0 cannot read. Its workers name no claim, so the
check keeps one that was left running from taking any fit.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.execute(
        "UPDATE fits SET status = 'queued', progress = 0, started_at = NULL, "
        "lease_expires_at = NULL WHERE status = 'running'"
    )
    # In one statement, since SQLite cannot add a constraint to a column that exists.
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
