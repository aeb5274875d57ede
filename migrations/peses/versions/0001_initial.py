"""Create the tables for owners, API keys, browser sessions, fits, their blobs and the metrics."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TIMESTAMP = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "owners",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, unique=True),
    )
    # The first owner has no name until the first API key is created.
    op.execute("INSERT INTO owners (name) VALUES (NULL)")
    op.create_table(
        "api_keys",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("owner_id", sa.Integer, sa.ForeignKey("owners.id"), nullable=False),
        sa.Column("created_at", TIMESTAMP, nullable=False),
        sa.Column("revoked_at", TIMESTAMP),
    )
    op.create_table(
        "sign_ins",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("key_digest", sa.Text, sa.ForeignKey("api_keys.digest"), nullable=False),
        sa.Column("expires_at", TIMESTAMP, nullable=False),
    )
    op.create_table(
        "fits",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("owner_id", sa.Integer, sa.ForeignKey("owners.id"), nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("progress", sa.Double, nullable=False),
        sa.Column("created_at", TIMESTAMP, nullable=False),
        sa.Column("started_at", TIMESTAMP),
        sa.Column("finished_at", TIMESTAMP),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("lost_attempts", sa.Integer, nullable=False),
        sa.Column("lease_expires_at", TIMESTAMP),
        sa.Column("republished", sa.Integer, nullable=False),
        sa.Column("republish_at", TIMESTAMP, nullable=False),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("fingerprint", sa.Text),
        sa.Column("options", sa.JSON, nullable=False),
        sa.Column("data", sa.JSON, nullable=False),
        sa.Column("warnings", sa.JSON, nullable=False),
        sa.Column("result", sa.JSON),
        sa.Column("error", sa.JSON),
        sa.CheckConstraint("(status = 'succeeded') = (result IS NOT NULL)", "fits_result_check"),
        sa.CheckConstraint("(status = 'failed') = (error IS NOT NULL)", "fits_error_check"),
        sa.UniqueConstraint("owner_id", "idempotency_key"),
        sa.Index("fits_by_owner", "owner_id", "created_at", "id"),
        sa.Index("fits_by_status", "status", "created_at"),
        sa.Index("fits_by_finish", "finished_at"),
    )
    op.create_table(
        "blobs",
        sa.Column(
            "fit_id", sa.Text, sa.ForeignKey("fits.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    if op.get_bind().dialect.name == "postgresql":
        # The arrays are compact already, and compressing them costs about as much as a fit.
        op.execute("ALTER TABLE blobs ALTER COLUMN content SET STORAGE EXTERNAL")
    op.create_table(
        "outcomes",
        sa.Column("status", sa.Text, primary_key=True),
        sa.Column("up_to_seconds", sa.Double, primary_key=True),
        sa.Column("fits", sa.BigInteger, nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
    )
