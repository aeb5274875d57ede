"""One owner's fits. Routes reach stored fits only through this, so none can see another's."""

import asyncio
import re
import time
from contextlib import suppress
from typing import Annotated

from fastapi import Depends, Path, Request
from sqlalchemy import RowMapping

from service.api.access.authentication import authenticate
from service.api.context import context_of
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

FitId = Annotated[str, Path(alias="id", description="The `id` that `POST /fits` answered with.")]

_ID = re.compile(r"[0-9a-f-]{36}")
_FIRST_POLL_SECONDS, _LAST_POLL_SECONDS = 0.008, 0.25
_ADVICE = {Status.FAILED: "Its `error` says why.", Status.CANCELED: "Submit it again."}


class OwnedFits:
    """Plain methods block, so routes call them in a thread."""

    def __init__(self, request: Request, access: Access) -> None:
        self.context = context_of(request)
        self.owner = access.owner
        self.request = request
        self._succeeded = access.succeeded
        self._engine = self.context.engine

    def get(self, fit_id: str) -> Fit:
        if row := records.get(self._engine, self.owner.id, self._checked(fit_id)):
            return _fit(row)
        raise _not_found(fit_id)

    def page(
        self, limit: int, cursor: str | None, status: Status | None = None, name: str | None = None
    ) -> FitPage:
        before = cursors.position(cursor) if cursor else None
        rows = records.newest(self._engine, self.owner.id, limit + 1, before, status, name)
        items = [_fit(row) for row in rows[:limit]]
        return FitPage(items=items, next_cursor=cursors.after(items[-1]) if rows[limit:] else None)

    def blob(self, fit_id: str, kind: BlobKind) -> bytes:
        status, content = records.owned_blob(
            self._engine, self.owner.id, self._checked(fit_id), kind
        )
        if status is None:
            raise _not_found(fit_id)
        if content is None:
            advice = _ADVICE.get(status, "Ask again when it is done, or use `Prefer: wait=60`.")
            raise ConflictError(f"The fit has no result: its status is {status}. {advice}")
        return content

    def inputs(self, fit_id: str) -> Inputs:
        if inputs := records.inputs(self._engine, self.get(fit_id).id):
            return inputs
        raise _not_found(fit_id)

    def cancel(self, fit_id: str) -> Fit:
        jobs.cancel(self._engine, self.owner.id, self._checked(fit_id))
        fit = self.get(fit_id)
        if fit.status is not Status.CANCELED:
            raise ConflictError(f"The fit has already {fit.status}. Delete it to remove it.")
        return fit

    async def remove(self, fit_id: str) -> None:
        self._checked(fit_id)
        if not await asyncio.to_thread(jobs.remove, self._engine, self.owner.id, fit_id):
            raise _not_found(fit_id)
        self.context.models.pop(fit_id, None)

    async def model(self, fit_id: str) -> Model:
        models = self.context.models
        if self._checked(fit_id) in self._succeeded and (kept := models.get(fit_id)):
            return kept[0]

        def load() -> tuple[Model, int]:
            content = self.blob(fit_id, BlobKind.MODEL)
            return unpack_model(content), len(content)

        model, size = await asyncio.to_thread(load)
        if size <= models.maxsize:
            models[fit_id] = model, size
        return model

    async def when_done(self, fit: Fit, seconds: float) -> Fit:
        """The fit once it is done, or as it was last seen. An accepted fit never gets an error."""
        start = time.monotonic()
        with suppress(NotFoundError, *OUTAGES):
            while not (fit.done or self.context.is_stopping):
                if (waited := time.monotonic() - start) >= seconds:
                    break
                await asyncio.sleep(min(max(waited / 10, _FIRST_POLL_SECONDS), _LAST_POLL_SECONDS))
                fit = await asyncio.to_thread(self.get, fit.id)
        return fit

    def _checked(self, fit_id: str) -> str:
        if not _ID.fullmatch(fit_id):
            raise _not_found(fit_id)
        self.request.state.fit_id = fit_id
        return fit_id


async def _owned_fits(request: Request) -> OwnedFits:
    named = request.path_params.get("id", "")
    return OwnedFits(request, await authenticate(request, named if _ID.fullmatch(named) else None))


Caller = Annotated[OwnedFits, Depends(_owned_fits)]


def _fit(row: RowMapping) -> Fit:
    return Fit.model_validate(dict(row))


def _not_found(fit_id: str) -> NotFoundError:
    return NotFoundError(f"There is no fit {quoted(fit_id)}. GET /fits lists yours.")
