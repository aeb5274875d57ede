"""Checking keys. Requests that arrive together with the same key share one query."""

import asyncio
from collections.abc import Awaitable, Callable

from sqlalchemy import Engine

from worker.store import keys
from worker.store.keys import Access

Credentials = tuple[str | None, str | None]  # a key, and a sign-in token
Query = Callable[[], Access | None]


class Lookups:
    """A query starts after every request that it answers has arrived, so no answer is stale."""

    def __init__(self, engine: Engine, run: Callable[[Query], Awaitable[Access | None]]) -> None:
        self._engine, self._run = engine, run
        self._gathering: dict[Credentials, tuple[set[str], asyncio.Task[Access | None]]] = {}

    async def access(self, credentials: Credentials, fit_id: str | None) -> Access | None:
        if credentials not in self._gathering:  # the task starts on the event loop's next round
            self._gathering[credentials] = set(), asyncio.create_task(self._look_up(credentials))
        fit_ids, lookup = self._gathering[credentials]
        if fit_id:
            fit_ids.add(fit_id)
        return await lookup

    async def _look_up(self, credentials: Credentials) -> Access | None:
        fit_ids, _ = self._gathering.pop(credentials)
        return await self._run(lambda: keys.identify(self._engine, *credentials, fit_ids))
