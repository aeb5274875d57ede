"""An asyncio semaphore with fair queuing, so that one busy owner cannot starve the others."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager


class FairSemaphore:
    """Gives each free slot to the waiting owner that holds the fewest. Ties go round robin.

    It is not thread-safe, so only the event loop may use it.
    """

    def __init__(self, slots: int, slots_per_owner: int) -> None:
        self._slots = slots
        self._slots_per_owner = slots_per_owner
        self._held: Counter[int] = Counter()  # the number of slots in use, by owner id
        # Each owner's waiting requests, oldest first. The order of the keys breaks ties.
        self._queues: dict[int, deque[asyncio.Future[None]]] = {}

    @asynccontextmanager
    async def slot_for(self, owner_id: int) -> AsyncIterator[None]:
        """Wait for a slot, and hold it in the owner's name until the `async with` block ends."""
        granted = asyncio.get_running_loop().create_future()
        self._queues.setdefault(owner_id, deque()).append(granted)
        self._grant_free_slots()
        try:
            await granted
            yield
        finally:
            # A request that was cancelled while it waited has no slot to release.
            if not granted.cancelled():
                self._held[owner_id] -= 1
                # The owner has had its turn, so its queue moves behind those of the others.
                if queue := self._queues.pop(owner_id, None):
                    self._queues[owner_id] = queue
                self._grant_free_slots()

    def _grant_free_slots(self) -> None:
        while self._queues and self._held.total() < self._slots:
            owner_id = min(self._queues, key=lambda waiting_owner: self._held[waiting_owner])
            if self._held[owner_id] >= self._slots_per_owner:
                return  # the other waiting owners hold at least as many
            queue = self._queues[owner_id]
            granted = queue.popleft()
            if not granted.cancelled():
                granted.set_result(None)
                self._held[owner_id] += 1
            if not queue:
                del self._queues[owner_id]
