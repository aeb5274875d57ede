"""Gives a route access to the caller's own fits.

A route that declares a `Caller` parameter is authenticated, and receives an `OwnedFits`. Routes
reach stored fits only through that class, which restricts every query to the caller's fits. Another
owner's fit gives the same 404 as one that does not exist.
"""

import asyncio
import re
import time
from contextlib import suppress
from typing import Annotated

from fastapi import Depends, Path, Request
from sqlalchemy import RowMapping

from service.api.access.authentication import authenticate
from service.api.context import CachedModel, context_of
from service.api.parsing import cursors
from service.errors import ConflictError, NotFoundError, quoted
from service.schemas import Fit, FitPage
from worker.inputs import Inputs
from worker.models import Model
from worker.store import jobs, records
from worker.store.arrays import unpack_model
from worker.store.keys import Access
from worker.store.outages import OUTAGES
from worker.store.tables import BlobKind, Status

FitId = Annotated[str, Path(alias="id", description="The fit's `id`, from `POST /fits`.")]

_UUID = re.compile(r"[0-9a-f-]{36}")
# A request that waits for a fit polls the database with backoff: it sleeps for a tenth of the time
# waited so far, within two bounds. A quick fit is then noticed quickly, and a slow one costs few
# queries. The values are judgement calls.
_POLL_BACKOFF_DIVISOR = 10
_MIN_POLL_SECONDS = 0.008
_MAX_POLL_SECONDS = 0.25
_NO_RESULT_ADVICE = {Status.FAILED: "See its `error` field.", Status.CANCELED: "Submit it again."}


class OwnedFits:
    """The fits of one authenticated owner, for the duration of one request.

    A method that takes a fit's id raises `NotFoundError` if the owner has no such fit. Methods that
    are not `async` block on the database, so call them in a thread.
    """

    def __init__(self, request: Request, access: Access) -> None:
        self.context = context_of(request)
        self.owner = access.owner
        self.request = request
        self._succeeded_fit_ids = access.succeeded
        self._engine = self.context.engine

    def get(self, fit_id: str) -> Fit:
        if row := records.get(self._engine, self.owner.id, self._checked_id(fit_id)):
            return _fit_from_row(row)
        raise _not_found(fit_id)

    def page(
        self, limit: int, cursor: str | None, status: Status | None = None, name: str | None = None
    ) -> FitPage:
        """Return up to `limit` fits, newest first, starting after `cursor` if it is given."""
        before = cursors.decode(cursor) if cursor else None
        # One extra row shows whether there is a next page.
        rows = records.list_newest(self._engine, self.owner.id, limit + 1, before, status, name)
        items = [_fit_from_row(row) for row in rows[:limit]]
        next_cursor = cursors.encode(items[-1]) if len(rows) > limit else None
        return FitPage(items=items, next_cursor=next_cursor)

    def blob(self, fit_id: str, kind: BlobKind) -> bytes:
        """Return one of a fit's stored blobs, or raise `ConflictError` if it has none yet."""
        status, content = records.owned_blob(
            self._engine, self.owner.id, self._checked_id(fit_id), kind
        )
        if status is None:
            raise _not_found(fit_id)
        if content is None:
            advice = _NO_RESULT_ADVICE.get(
                status, "Poll the fit until `done` is true, or wait for it with `Prefer: wait=60`."
            )
            raise ConflictError(f"The fit has no result: its status is {status}. {advice}")
        return content

    def inputs(self, fit_id: str) -> Inputs:
        """Load the campaign data that the fit was given."""
        if inputs := records.inputs(self._engine, self.get(fit_id).id):
            return inputs
        raise _not_found(fit_id)

    def cancel(self, fit_id: str) -> Fit:
        """Cancel a fit, or raise `ConflictError` if it has already succeeded or failed."""
        jobs.cancel(self._engine, self.owner.id, self._checked_id(fit_id))
        fit = self.get(fit_id)
        if fit.status is not Status.CANCELED:
            raise ConflictError(
                f"The fit has already {fit.status}, so it cannot be canceled. You can delete it."
            )
        return fit

    async def remove(self, fit_id: str) -> None:
        """Delete a fit with its data, and evict its model from this process's cache."""
        self._checked_id(fit_id)
        if not await asyncio.to_thread(jobs.remove, self._engine, self.owner.id, fit_id):
            raise _not_found(fit_id)
        self.context.model_cache.pop(fit_id, None)

    async def model(self, fit_id: str) -> Model:
        """Return a fit's model, or raise `ConflictError` if the fit has not succeeded."""
        self._checked_id(fit_id)
        cache = self.context.model_cache
        # All owners share the cache. It may answer only if this request's authentication query
        # confirmed that the fit still exists and belongs to the caller.
        if fit_id in self._succeeded_fit_ids and (cached := cache.get(fit_id)):
            return cached.model

        def load() -> CachedModel:
            content = self.blob(fit_id, BlobKind.MODEL)
            return CachedModel(unpack_model(content), len(content))

        loaded = await asyncio.to_thread(load)
        if loaded.stored_bytes <= cache.maxsize:
            cache[fit_id] = loaded
        return loaded.model

    async def wait_until_done(self, fit: Fit, seconds: float) -> Fit:
        """Poll a fit for up to `seconds`, until it is done, and return its last known state.

        A deletion, a database outage or a shutdown ends the wait without an error. The fit was
        accepted, and an error would tell the client that it was not.
        """
        start = time.monotonic()
        with suppress(NotFoundError, *OUTAGES):
            while not (fit.done or self.context.is_stopping):
                waited = time.monotonic() - start
                if waited >= seconds:
                    break
                interval = max(waited / _POLL_BACKOFF_DIVISOR, _MIN_POLL_SECONDS)
                await asyncio.sleep(min(interval, _MAX_POLL_SECONDS))
                fit = await asyncio.to_thread(self.get, fit.id)
        return fit

    def _checked_id(self, fit_id: str) -> str:
        """Refuse a malformed id. Return a well-formed one, and record it for the request's log."""
        if not _UUID.fullmatch(fit_id):
            raise _not_found(fit_id)
        self.request.state.fit_id = fit_id
        return fit_id


async def _owned_fits(request: Request) -> OwnedFits:
    """Authenticate the request, and check the fit that its path names in the same query."""
    id_in_path = request.path_params.get("id", "")
    fit_id = id_in_path if _UUID.fullmatch(id_in_path) else None
    return OwnedFits(request, await authenticate(request, fit_id))


Caller = Annotated[OwnedFits, Depends(_owned_fits)]


def _fit_from_row(row: RowMapping) -> Fit:
    return Fit.model_validate(dict(row))


def _not_found(fit_id: str) -> NotFoundError:
    return NotFoundError(f"There is no fit {quoted(fit_id)}. GET /fits lists yours.")
