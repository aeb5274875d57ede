"""While an upload or a model is on its way to Postgres, nothing else waits for it."""

import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np
import pytest
from sqlalchemy import func, select, text

from tests.support.campaigns import SMALL_CSV, read
from tests.support.links import Link
from tests.support.processes import wait_until
from worker.fitting import run_fit
from worker.job_settings import JobSettings
from worker.store import jobs, keys, records
from worker.store.database import create_engine, migrate
from worker.store.tables import FIRST_OWNER, BlobKind, blobs

TIMEOUT = 2
LARGE = bytes(20_000_000)


class Database:
    """Reached directly, or over a link. It may be silent for `TIMEOUT` seconds."""

    def __init__(self, postgres, link):
        url, self._link = postgres.new_database(), link
        self.direct, self.far = (
            create_engine(JobSettings(database_url=each, database_timeout_seconds=TIMEOUT))
            for each in (url, url.replace(f":{postgres.port}", f":{link.port}"))
        )
        migrate(self.direct)

    @contextmanager
    def in_transit(self, write, *arguments, **options):
        """The write is under way during the block, and over after it."""
        with ThreadPoolExecutor(1) as pool, self._link.holding_after(1_000_000):
            outcome = pool.submit(write, self.far, *arguments, **options)
            wait_until(self._link.is_holding.is_set)
            yield outcome

    def scalar(self, query):
        with self.direct.connect() as db:
            return db.scalar(query)

    def has_waited_past_the_timeout(self):
        waits = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock'"
        return self.scalar(text(f"{waits} AND now() - query_start > '{TIMEOUT + 0.5} s'"))

    def close(self):
        self.direct.dispose()
        self.far.dispose()


@pytest.fixture
def database(postgres):
    with closing(Link(postgres.port)) as link, closing(Database(postgres, link)) as database:
        yield database


@pytest.fixture(scope="module")
def fitted():
    upload = read(SMALL_CSV)
    small = run_fit(upload.inputs, upload.options)
    return replace(small, model=replace(small.model, resampled_weights=np.zeros((2000, 1250))))


def submit(engine, content=b"data", key=None, most=100):
    figures = {BlobKind.FIGURES: content}
    submission = jobs.Submission(FIRST_OWNER, None, {}, {}, [], figures, key, "fingerprint")
    return jobs.submit(engine, submission, most)["id"]


def take(engine):
    submit(engine)
    return jobs.claim(engine, uuid.uuid4().hex, 3600)


def test_an_owners_other_uploads_are_stored_meanwhile(database):
    with database.in_transit(submit, LARGE) as slow:
        others = [submit(database.direct, content) for content in (LARGE, b"small")]
    listed = [fit["id"] for fit in records.list_newest(database.direct, FIRST_OWNER, 10)]
    assert listed[::-1] == [*others, slow.result()]


def test_a_retry_that_overtakes_its_original_leaves_one_fit(database):
    with database.in_transit(submit, LARGE, key="one") as original:
        retry = submit(database.direct, LARGE, key="one")
    assert original.result() == retry
    assert database.scalar(select(func.count()).select_from(blobs)) == 1


def test_the_cap_holds_for_an_upload_that_was_overtaken(database):
    with database.in_transit(submit, LARGE, most=1) as slow:
        submit(database.direct, most=1)
    assert isinstance(slow.exception(), jobs.QueueFullError)
    assert database.scalar(select(func.count()).select_from(blobs)) == 1


def test_the_first_key_waits_for_an_upload_and_gets_its_fit(database):
    with ThreadPoolExecutor(1) as pool, database.in_transit(submit, LARGE) as slow:
        key = pool.submit(keys.create, database.direct, "agency")
        wait_until(lambda: key.done() or database.has_waited_past_the_timeout())
    owner = keys.identify(database.direct, key.result()).owner
    assert records.get(database.direct, owner.id, slow.result())


def test_a_model_on_its_way_holds_up_no_heartbeat_no_other_fit_and_no_cancel(database, fitted):
    engine = database.direct
    claim, other = take(engine), take(engine)
    with database.in_transit(jobs.succeed, claim, fitted) as slow:
        assert jobs.renew(engine, claim, 3600, 1)
        assert jobs.succeed(engine, other, fitted)
        jobs.cancel(engine, FIRST_OWNER, claim.fit_id)
    assert slow.result() is False
    assert records.owned_blob(engine, FIRST_OWNER, claim.fit_id, BlobKind.MODEL) == (
        "canceled",
        None,
    )


def test_a_fit_can_be_deleted_while_its_model_is_on_its_way(database, fitted):
    claim = take(database.direct)
    with ThreadPoolExecutor(1) as pool, database.in_transit(jobs.succeed, claim, fitted) as slow:
        removed = pool.submit(jobs.remove, database.direct, FIRST_OWNER, claim.fit_id)
        wait_until(lambda: removed.done() or database.has_waited_past_the_timeout())
    assert (removed.result(), slow.result()) == (True, False)
    assert jobs.succeed(database.direct, claim, fitted) is False
    assert database.scalar(select(func.count()).select_from(blobs)) == 0
