"""Several owners on one service, and several APIs on one database."""

import asyncio

from sqlalchemy import delete, update

from service.api.access.lookups import CredentialLookups
from service.api.fair_semaphore import FairSemaphore
from tests.support.campaigns import LONG_RUNNING_OPTIONS, SLOW_CSV, SMALL_CSV
from tests.support.deployment import WAIT, problem
from worker.store import keys
from worker.store.tables import BlobKind, blobs


def test_a_second_owner_does_not_wait_for_the_first_ones_queue(deploy, mode):
    service = deploy(mode).start()
    with service.client_of("greedy") as greedy, service.client_of("modest") as modest:
        first, *rest = (
            greedy.post("/fits", content=SLOW_CSV, params=LONG_RUNNING_OPTIONS).json()["id"]
            for _ in range(4)
        )
        service.started(first)
        late = modest.post("/fits", content=SMALL_CSV).json()["id"]
        greedy.post(f"/fits/{first}/cancel")
        service.started(rest[0])
    assert [event["fit_id"] for event in service.events("fit started")] == [first, late, rest[0]]


def test_slots_go_round_the_owners_and_survive_cancelled_waiters():
    order, slots = [], FairSemaphore(1, 1)

    async def use(owner):
        async with slots.slot_for(owner):
            order.append(owner)
            await asyncio.sleep(0)

    async def everyone():
        tasks = [asyncio.create_task(use(owner)) for owner in (1, 1, 1, 1, 2, 2, 3, 4)]
        await asyncio.sleep(0)
        tasks[6].cancel()
        await asyncio.wait(tasks, timeout=60)

    asyncio.run(everyone())
    assert order == [1, 2, 4, 1, 2, 1, 1]


def test_a_kept_model_is_refused_at_once_on_every_api(deploy):
    service = deploy().start()
    fit_id = service.fit(SMALL_CSV)["id"]
    address, key = f"/fits/{fit_id}/elasticities", keys.create(service.engine, "agency")
    with service.start_another_api() as other, service.client_of("stranger") as stranger:
        service.client.headers["Authorization"] = other.headers["Authorization"] = f"Bearer {key}"
        answer = service.client.get(address).raise_for_status().json()
        with service.engine.begin() as db:  # from here on, only a kept model can answer
            db.execute(update(blobs).where(blobs.c.kind == BlobKind.MODEL).values(content=b""))
        assert service.client.get(address).json() == answer
        problem(stranger.get(address), 404)

        keys.revoke(service.engine, "agency")
        problem(service.client.get(address), 401)
        key = keys.create(service.engine, "agency")
        service.client.headers["Authorization"] = other.headers["Authorization"] = f"Bearer {key}"
        assert service.client.get(address).json() == answer
        assert other.delete(f"/fits/{fit_id}").status_code == 204
        problem(service.client.get(address), 404)


def test_requests_that_share_a_query_learn_only_of_their_own_fits(deploy):
    service, queries = deploy().start(), []
    first, second = (service.fit(SMALL_CSV)["id"] for _ in range(2))
    owner, stranger = (keys.create(service.engine, name) for name in ("owner", "stranger"))

    async def run(query):
        queries.append(query)
        return await asyncio.to_thread(query)

    async def ask(*requests):
        lookups = CredentialLookups(service.engine, run)
        return await asyncio.gather(*(lookups.access((key, None), i) for key, i in requests))

    found = asyncio.run(ask((owner, first), (stranger, first), (owner, second), ("no key", first)))
    both = {first, second}
    assert [access and access.succeeded for access in found] == [both, set(), both, None]
    assert len(queries) == 3


def test_a_cancelled_request_does_not_cancel_those_that_share_its_query(embedded):
    async def cancel_one_of_two():
        lookups = CredentialLookups(embedded.engine, asyncio.to_thread)
        cancelled, other = (asyncio.create_task(lookups.access((None, None), None)) for _ in "ab")
        await asyncio.sleep(0)  # both have joined the batch, whose query has not started
        cancelled.cancel()
        return await other, await lookups.access((None, None), None)

    shared, later = asyncio.run(cancel_one_of_two())
    assert shared is not None
    assert shared == later


def test_a_model_larger_than_the_cache_is_read_each_time(deploy):
    service = deploy(model_cache_bytes=100).start()
    fit_id = service.client.post("/fits", content=SMALL_CSV, headers=WAIT).json()["id"]
    assert service.client.get(f"/fits/{fit_id}/elasticities").status_code == 200
    with service.engine.begin() as db:
        db.execute(delete(blobs).where(blobs.c.kind == BlobKind.MODEL))
    problem(service.client.get(f"/fits/{fit_id}/elasticities"), 409)
