"""The schema. A change here needs a migration, and a test holds the two equal."""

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
    FIGURES = "figures"  # arrays: the whole upload
    NAMES = "names"  # JSON: its keywords' names, and how it was read
    SELECTION = "selection"  # arrays: the part of it that this fit takes
    STEADY = "campaign"  # arrays: all that version 1.0 kept of an upload
    MODEL = "model"  # arrays, from the worker
    DROPPED = "dropped"  # JSON: the keywords that were left out


SCHEMA = 3  # the latest migration

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
    }
)

# The first owner exists from the start, without a name. The first key names it, which both turns
# keys on for good and hands it the fits made until then.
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

sign_ins = Table(
    "sign_ins",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("key_digest", ForeignKey(api_keys.c.digest), nullable=False),
    Column("expires_at", Timestamp, nullable=False),
)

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
    Column("attempts", Integer, nullable=False, default=0),
    Column("lost_attempts", Integer, nullable=False, default=0),
    Column("lease_expires_at", Timestamp),
    # Nothing reads these two. They stay since SQLite before 3.35 cannot drop a column.
    Column("republished", Integer, nullable=False, default=0),
    Column("republish_at", Timestamp, nullable=False, default=NOW),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    Column("options", JSON, nullable=False),
    Column("data", JSON, nullable=False),
    Column("warnings", JSON, nullable=False),
    Column("result", JSON(none_as_null=True)),
    Column("error", JSON(none_as_null=True)),
    Column("claim", Text),  # the token of the attempt that runs it
    Column("watched_at", Timestamp),  # when a sweeper last looked at its lease
    Column("worker_schema", Integer),  # older workers name none, so they can claim nothing
    CheckConstraint(
        "status <> CASE WHEN worker_schema IS NULL THEN 'running' ELSE 'queued' END",
        name="fits_worker_check",
    ),
    CheckConstraint("status <> 'running' OR claim IS NOT NULL", name="fits_claim_check"),
    CheckConstraint("(status = 'succeeded') = (result IS NOT NULL)", name="fits_result_check"),
    CheckConstraint("(status = 'failed') = (error IS NOT NULL)", name="fits_error_check"),
    UniqueConstraint("owner_id", "idempotency_key"),
    Index("fits_by_owner", "owner_id", "created_at", "id"),
    Index("fits_by_status", "status", "created_at"),
    Index("fits_by_finish", "finished_at"),
    Index("fits_in_line", "status", "owner_id", "created_at"),
)

# Turns are numbered as they are taken. Apart from `owners`, whose rows submissions lock.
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

# Running totals for the metrics. They outlive deleted fits, so that counters never fall.
outcomes = Table(
    "outcomes",
    metadata,
    Column("status", Text, primary_key=True),
    Column("up_to_seconds", Double, primary_key=True),
    Column("fits", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)
