"""Lookups that the requests of one moment share, so that reading a result costs no query."""

import asyncio
from collections.abc import Callable, Hashable, MutableMapping
from contextlib import suppress
from typing import Generic, TypeVar

from cachetools import TTLCache

from service.settings import STALE_SECONDS

T = TypeVar("T")


class Recent(Generic[T]):
    """A value's age counts from the start of its query. A refusal is never shared."""

    def __init__(self, size: int) -> None:
        self._lookups: MutableMapping[Hashable, asyncio.Future[T]] = TTLCache(size, STALE_SECONDS)

    async def get(self, key: Hashable, load: Callable[[], T]) -> T:
        with suppress(Exception):
            return await asyncio.shield(self._lookups[key])
        lookup = self._lookups[key] = asyncio.ensure_future(asyncio.to_thread(load))
        return await asyncio.shield(lookup)
