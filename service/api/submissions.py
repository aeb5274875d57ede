"""Storing a campaign as a new fit. These functions block, so routes call them in a thread."""

import logging

from service.api.access.caller import OwnedFits
from service.errors import (
    ConflictError,
    InvalidRequestError,
    ReusedKeyError,
    TooManyFitsError,
    quoted,
)
from service.options import READING_OPTIONS, FitOptions, Given, settle
from service.schemas import DroppedKeywords, Fit
from service.uploads.campaign.fingerprints import fingerprint, former_fingerprint
from service.uploads.campaign.received import Received
from service.uploads.campaign.upload import Upload, prepare
from worker.store import jobs, records
from worker.store.arrays import pack_campaign, pack_selection, unpack_campaign
from worker.store.tables import BlobKind

log = logging.getLogger(__name__)


def submit(caller: OwnedFits, upload: Upload, idempotency_key: str | None) -> Fit:
    dropped = DroppedKeywords(keywords=upload.dropped)
    submission = jobs.Submission(
        owner_id=caller.owner.id,
        name=upload.options.name,
        options=upload.options.model_dump(mode="json"),
        data=upload.summary.model_dump(mode="json"),
        warnings=[warning.model_dump() for warning in upload.warnings],
        blobs={
            BlobKind.FIGURES: pack_campaign(upload.received.campaign),
            BlobKind.NAMES: upload.received.pack_names(),
            BlobKind.SELECTION: pack_selection(upload.selection),
            BlobKind.DROPPED: dropped.model_dump_json().encode(),
        },
        idempotency_key=idempotency_key,
        fingerprint=fingerprint(upload) if idempotency_key else None,
        former_fingerprint=lambda: former_fingerprint(upload),
    )
    context = caller.context
    most = context.settings.max_waiting_fits
    try:
        fit = Fit.model_validate(dict(jobs.submit(context.engine, submission, most)))
    except jobs.KeyReusedError:
        raise ReusedKeyError(
            "This Idempotency-Key was used with other data or options. Use a new key."
        ) from None
    except jobs.QueueFullError:
        raise TooManyFitsError(
            f"You have {most:,} fits waiting, which is the limit (PESES_MAX_WAITING_FITS). "
            "Try again when some have run."
        ) from None
    caller.request.state.fit_id = fit.id
    context.dispatcher.announce(fit.id)
    log.info("fit accepted", extra={"fit_id": fit.id})
    return fit


def refit(caller: OwnedFits, fit_id: str, given: Given, idempotency_key: str | None) -> Fit:
    """Fit the upload of an earlier fit again. The new fit has a copy of it."""
    options = _changed(caller.get(fit_id).options, given)
    received = _stored_upload(caller, fit_id)
    stored = {name for values in received.covariates for name in values}
    if missing := [name for name in options.covariates if name not in stored]:
        raise ConflictError(
            f"The covariate {quoted(missing[0])} was not stored with this fit. Upload the data "
            "again, and name it in covariates."
        )
    return submit(caller, prepare(received, options, caller.context.settings), idempotency_key)


def _changed(options: FitOptions, given: Given) -> FitOptions:
    """The options of a refit. Null resets one, and what the new method cannot take is dropped."""
    kept = options.model_dump(exclude_defaults=True, exclude={name for name, _ in given})
    if options.max_points == FitOptions(method=options.method).max_points:
        kept.pop("max_points", None)
    method = [item for item in (*kept.items(), *given) if item[0] == "method"]
    new = settle([*(item for item in kept.items() if _is_valid([*method, item])), *given])
    for name in READING_OPTIONS:
        if getattr(new, name) != getattr(options, name):
            raise InvalidRequestError(
                f"{name} says how to read a file, and a refit reads none. Leave it out, or upload "
                "the data again."
            )
    return new


def _is_valid(given: Given) -> bool:
    try:
        settle(given)
    except InvalidRequestError:
        return False
    return True


def _stored_upload(caller: OwnedFits, fit_id: str) -> Received:
    kinds = BlobKind.FIGURES, BlobKind.NAMES
    blobs = records.owned_blobs(caller.context.engine, caller.owner.id, fit_id, kinds)
    if not blobs:
        caller.get(fit_id)  # a 404, if it has just been deleted
        raise ConflictError(
            "This fit was stored by version 1.0, which kept too little of an upload to fit it "
            "another way. Upload the data again."
        )
    return Received.unpack(unpack_campaign(blobs[BlobKind.FIGURES]), blobs[BlobKind.NAMES])
