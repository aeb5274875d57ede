"""The state changes of a fit, especially where two of them race."""

import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.campaigns import SMALL_CSV, read
from worker.fitting import run_fit
from worker.model_options import ModelOptions
from worker.store import failures, jobs, keys, records, statistics
from worker.store.database import migrate
from worker.store.tables import FIRST_OWNER, BlobKind

FITTED = run_fit(read(SMALL_CSV).inputs, ModelOptions())
EXPIRED, LONG = -1, 3600  # lease durations in seconds


@pytest.fixture
def engine(empty_database):
    migrate(empty_database)
    return empty_database


def submit(engine, max_waiting=100, owner=FIRST_OWNER):
    submission = jobs.Submission(owner, None, {}, {}, [], {BlobKind.STEADY: b"data"})
    return jobs.submit(engine, submission, max_waiting)["id"]


def take(engine, lease=LONG):
    return jobs.claim(engine, uuid.uuid4().hex, lease)


def expire(engine, stall_seconds=LONG):
    return jobs.expire_leases(engine, LONG, stall_seconds)


def status(engine, fit_id):
    return records.get(engine, FIRST_OWNER, fit_id)["status"]


def concurrently(*calls):
    with ThreadPoolExecutor(len(calls)) as pool:
        return [pool.submit(call) for call in calls]


def test_one_of_many_claims_wins(engine):
    submit(engine)
    claims = concurrently(*[lambda: take(engine)] * 8)
    assert [claim.result().attempt for claim in claims if claim.result()] == [1]


def test_the_cap_holds_for_submissions_at_once(engine):
    results = concurrently(*[lambda: submit(engine, max_waiting=3)] * 8)
    assert sum(isinstance(result.exception(), jobs.QueueFullError) for result in results) == 5
    assert statistics.queue(engine).waiting == 3


def test_a_retry_may_match_by_its_former_fingerprint(engine):
    def retry(*fingerprints):
        submission = jobs.Submission(FIRST_OWNER, None, {}, {}, [], {}, "key", *fingerprints)
        return jobs.submit(engine, submission, 100)["id"]

    assert retry("old") == retry("new", lambda: "old") == retry("old", pytest.fail)
    with pytest.raises(jobs.KeyReusedError):
        retry("new", lambda: "other")


def test_several_blobs_are_read_for_their_owner_only(engine):
    fit_id, kinds = submit(engine), (BlobKind.STEADY, BlobKind.MODEL)
    assert records.owned_blobs(engine, FIRST_OWNER, fit_id, kinds) == {BlobKind.STEADY: b"data"}
    assert records.owned_blobs(engine, FIRST_OWNER, fit_id, kinds[1:]) == {}
    assert records.owned_blobs(engine, FIRST_OWNER + 1, fit_id, kinds) is None


def test_a_stale_claim_can_do_nothing(engine):
    fit_id = submit(engine)
    stale = take(engine, EXPIRED)
    assert expire(engine) == ([fit_id], [])
    fresh = take(engine)

    jobs.release(engine, stale)
    assert not jobs.renew(engine, stale, LONG, 0.5)
    assert not jobs.succeed(engine, stale, FITTED)
    assert not jobs.fail(engine, stale, failures.lost(1))
    assert (
        status(engine, fit_id),
        records.owned_blob(engine, FIRST_OWNER, fit_id, BlobKind.MODEL)[1],
    ) == (
        "running",
        None,
    )
    assert jobs.succeed(engine, fresh, FITTED)


def test_a_renewed_lease_does_not_expire(engine):
    submit(engine)
    claim = take(engine, EXPIRED)
    assert jobs.renew(engine, claim, LONG, 0.5)
    assert expire(engine) == ([], [])


def test_a_lease_starts_over_if_no_sweeper_could_watch_it(engine):
    fit_id = submit(engine)
    take(engine, EXPIRED)
    assert expire(engine, stall_seconds=-1) == expire(engine) == ([], [])
    assert status(engine, fit_id) == "running"


def test_a_claim_whose_answer_was_lost_is_found_by_its_token(engine):
    first, second = submit(engine), submit(engine)
    assert jobs.claim(engine, "token", LONG) == jobs.claim(engine, "token", LONG)
    assert [status(engine, first), status(engine, second)] == ["running", "queued"]


def test_owners_take_turns_and_those_with_fewer_running_go_first(engine):
    a, b, c = (keys.identify(engine, keys.create(engine, name)).owner.id for name in "abc")
    names = {submit(engine, owner=owner): owner for owner in (a, a, a, a, b, b, b, c)}
    order = [names[take(engine).fit_id]]  # and it keeps running
    while claim := take(engine):
        order.append(names[claim.fit_id])
        jobs.fail(engine, claim, failures.lost(1))
    assert order == [a, b, c, b, b, a, a, a]


def test_handing_back_costs_no_attempt_but_three_losses_fail(engine):
    fit_id = submit(engine)
    for _ in range(5):
        jobs.release(engine, take(engine))
    statuses = []
    for _ in range(3):
        take(engine, EXPIRED)
        expire(engine)
        statuses.append(status(engine, fit_id))
    assert statuses == ["queued", "queued", "failed"]


def test_racing_endings_leave_exactly_one(engine):
    for _ in range(10):
        fit_id = submit(engine)
        claim = take(engine)
        succeeded, failed, canceled = concurrently(
            lambda claim=claim: jobs.succeed(engine, claim, FITTED),
            lambda claim=claim: jobs.fail(engine, claim, failures.lost(1)),
            lambda claim=claim: jobs.cancel(engine, FIRST_OWNER, claim.fit_id),
        )
        canceled.result()
        assert succeeded.result() == (status(engine, fit_id) == "succeeded")
        assert succeeded.result() == bool(
            records.owned_blob(engine, FIRST_OWNER, fit_id, BlobKind.MODEL)[1]
        )
        assert failed.result() == (status(engine, fit_id) == "failed")
    assert sum(outcome.fits for outcome in statistics.all_outcomes(engine)) == 10
