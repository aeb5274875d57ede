"""A limited number of places, which no owner can keep from the others."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager


class FairSemaphore:
    """A free slot goes to the waiting owner that holds the fewest, and among equals in turn."""

    def __init__(self, count: int, share: int) -> None:
        self._count, self._share = count, share
        self._held: Counter[int] = Counter()
        self._waiting: dict[int, deque[asyncio.Future[None]]] = {}

    @asynccontextmanager
    async def one_for(self, owner_id: int) -> AsyncIterator[None]:
        granted = asyncio.get_running_loop().create_future()
        self._waiting.setdefault(owner_id, deque()).append(granted)
        self._grant()
        try:
            await granted
            yield
        finally:
            if not granted.cancelled():
                self._held[owner_id] -= 1
                if line := self._waiting.pop(owner_id, None):
                    self._waiting[owner_id] = line  # behind the others, having had its turn
                self._grant()

    def _grant(self) -> None:
        while self._waiting and self._held.total() < self._count:
            owner_id = min(self._waiting, key=lambda each: self._held[each])
            if self._held[owner_id] >= self._share:
                return
            line = self._waiting[owner_id]
            if not (granted := line.popleft()).cancelled():
                granted.set_result(None)
                self._held[owner_id] += 1
            if not line:
                del self._waiting[owner_id]
