"""Looks up credentials in the database, and coalesces concurrent lookups into one query.

Every request must check its API key or sign-in token. Requests that arrive with the same
credentials in the same iteration of the event loop share one query. Nothing is cached: a query
starts after all the requests that it answers have arrived, so a revoked key or a deleted fit is
refused at once.
"""

import asyncio
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from sqlalchemy import Engine

from worker.store import keys
from worker.store.keys import Access

Credentials = tuple[str | None, str | None]  # the API key and the sign-in token, if they were sent
Query = Callable[[], Access | None]


class _Batch(NamedTuple):
    """The requests that wait for one query, which has not started yet."""

    fit_ids: set[str]  # the fits that the requests name
    task: asyncio.Task[Access | None]


class CredentialLookups:
    """Batches lookups by credentials. `run_query` runs a blocking query off the event loop."""

    def __init__(
        self, engine: Engine, run_query: Callable[[Query], Awaitable[Access | None]]
    ) -> None:
        self._engine = engine
        self._run_query = run_query
        self._open_batches: dict[Credentials, _Batch] = {}

    async def access(self, credentials: Credentials, fit_id: str | None) -> Access | None:
        """Return the owner of the credentials, or None if they are not valid.

        The result also says whether `fit_id` is one of that owner's successful fits.
        """
        if credentials not in self._open_batches:
            # The task starts in the event loop's next iteration. Other requests can join till then.
            task = asyncio.create_task(self._run_batch(credentials))
            self._open_batches[credentials] = _Batch(set(), task)
        batch = self._open_batches[credentials]
        if fit_id:
            batch.fit_ids.add(fit_id)
        # Without the shield, cancelling one request would cancel the task that the others await.
        # A task cancelled before its start would also leave its batch open for ever.
        return await asyncio.shield(batch.task)

    async def _run_batch(self, credentials: Credentials) -> Access | None:
        # The batch closes before its query starts, so a later request cannot get a stale answer.
        fit_ids = self._open_batches.pop(credentials).fit_ids
        return await self._run_query(lambda: keys.identify(self._engine, *credentials, fit_ids))
