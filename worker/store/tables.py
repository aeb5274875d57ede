"""The database schema.

A change here needs a migration in `migrations/peses/versions`. A test checks that they agree.
"""

from enum import StrEnum

from sqlalchemy import (
    JSON,
    BigInteger,
    CheckConstraint,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

from worker.store.clock import NOW, Timestamp


class Status(StrEnum):
    """Where a fit is. The last three are final."""

    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELED = "canceled"


UNFINISHED = (Status.QUEUED, Status.RUNNING)


class BlobKind(StrEnum):
    """The large values that are stored beside a fit's row. The strings are in the database."""

    FIGURES = "figures"  # arrays: the numbers of the whole upload
    NAMES = "names"  # JSON: the names of the upload's keywords, and how the file was read
    SELECTION = "selection"  # arrays: the part of the upload that this fit uses
    STEADY = "campaign"  # arrays: the filtered keywords, which is all that version 1.0 stored
    MODEL = "model"  # arrays: the fitted model, written by the worker
    DROPPED = "dropped"  # JSON: the keywords that were left out of the fit


SCHEMA_VERSION = 4  # the number of the latest migration

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
    }
)

# The first owner exists from the start and has no name. Creating the first key names it. From then
# on every request needs a key, and the fits submitted earlier belong to that key's owner.
FIRST_OWNER = 1

owners = Table(
    "owners",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, unique=True),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("owner_id", ForeignKey(owners.c.id), nullable=False),
    Column("created_at", Timestamp, nullable=False),
    Column("revoked_at", Timestamp),
)

# Browser sessions. A session is valid until it expires or its key is revoked.
sign_ins = Table(
    "sign_ins",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("key_digest", ForeignKey(api_keys.c.digest), nullable=False),
    Column("expires_at", Timestamp, nullable=False),
)

# One row for each fit. The queued rows are the job queue: see `worker.store.jobs`.
fits = Table(
    "fits",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner_id", ForeignKey(owners.c.id), nullable=False),
    Column("name", Text),
    Column("status", Text, nullable=False),
    Column("progress", Double, nullable=False, default=0),
    Column("created_at", Timestamp, nullable=False),
    Column("started_at", Timestamp),
    Column("finished_at", Timestamp),
    Column("attempts", Integer, nullable=False, default=0),  # how often it was claimed
    Column("lost_attempts", Integer, nullable=False, default=0),  # how often its lease expired
    Column("lease_expires_at", Timestamp),
    # The next two columns are unused. They remain because SQLite before 3.35 cannot drop a column.
    Column("republished", Integer, nullable=False, default=0),
    Column("republish_at", Timestamp, nullable=False, default=NOW),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    Column("options", JSON, nullable=False),
    Column("data", JSON, nullable=False),  # a summary of the upload, whose numbers are in `blobs`
    Column("warnings", JSON, nullable=False),
    Column("result", JSON(none_as_null=True)),
    Column("error", JSON(none_as_null=True)),
    Column("claim", Text),  # the token of the attempt that runs it
    Column("watched_at", Timestamp),  # when a sweeper last looked at its lease
    Column("worker_schema", Integer),  # `SCHEMA_VERSION` of the worker that runs it
    # A running fit must have a `worker_schema`, and a queued fit must not. Workers from before that
    # column do not set it, so they cannot claim fits whose blobs they cannot read.
    CheckConstraint(
        "status <> CASE WHEN worker_schema IS NULL THEN 'running' ELSE 'queued' END",
        name="fits_worker_check",
    ),
    # Older workers do not know every option. In SQLite, this rule is a trigger.
    CheckConstraint("status <> 'running' OR worker_schema >= 4", name="fits_schema_check"),
    CheckConstraint("status <> 'running' OR claim IS NOT NULL", name="fits_claim_check"),
    CheckConstraint("(status = 'succeeded') = (result IS NOT NULL)", name="fits_result_check"),
    CheckConstraint("(status = 'failed') = (error IS NOT NULL)", name="fits_error_check"),
    UniqueConstraint("owner_id", "idempotency_key"),
    Index("fits_by_owner", "owner_id", "created_at", "id"),
    Index("fits_by_status", "status", "created_at"),
    Index("fits_by_finish", "finished_at"),
    Index("fits_in_line", "status", "owner_id", "created_at"),
)

# Round-robin state for `worker.store.queue`. Claims are numbered in order, and `latest` is the
# number of the owner's last one. As a column of `owners`, it would make claims wait for the lock
# that each submission takes on its owner's row.
turns = Table(
    "turns",
    metadata,
    Column("owner_id", ForeignKey(owners.c.id), primary_key=True),
    Column("latest", BigInteger, nullable=False),
)

blobs = Table(
    "blobs",
    metadata,
    Column("fit_id", ForeignKey(fits.c.id, ondelete="CASCADE"), primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

# The histogram of fit durations in `worker.store.statistics`. It is not computed from `fits`,
# because a Prometheus counter must not fall when fits are deleted.
outcomes = Table(
    "outcomes",
    metadata,
    Column("status", Text, primary_key=True),
    Column("up_to_seconds", Double, primary_key=True),
    Column("fits", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)
