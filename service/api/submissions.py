"""Creates fits: stores an upload as a queued job, and tells the workers about it.

A refit does the same with the upload of an earlier fit. These functions block on the database, so
routes call them in a thread.
"""

import logging

from service.api.access.caller import OwnedFits
from service.errors import (
    ConflictError,
    InvalidRequestError,
    ReusedKeyError,
    TooManyFitsError,
    quoted,
)
from service.options import READING_OPTIONS, FitOptions, RawOptions, validate_options
from service.schemas import DroppedKeywords, Fit
from service.uploads.campaign.fingerprints import fingerprint, legacy_fingerprint
from service.uploads.campaign.received import UploadedData
from service.uploads.campaign.upload import Upload, prepare_upload
from worker.store import jobs, records
from worker.store.arrays import pack_campaign, pack_selection, unpack_campaign
from worker.store.tables import BlobKind

log = logging.getLogger(__name__)


def submit(caller: OwnedFits, upload: Upload, idempotency_key: str | None) -> Fit:
    """Store an upload as a queued fit, and return the fit.

    If the caller has used `idempotency_key` before with the same data and options, the earlier fit
    is returned and nothing is stored.
    """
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
        legacy_fingerprint=lambda: legacy_fingerprint(upload),
    )
    context = caller.context
    max_waiting = context.settings.max_waiting_fits
    try:
        row = jobs.submit(context.engine, submission, max_waiting)
    except jobs.KeyReusedError:
        raise ReusedKeyError(
            "This Idempotency-Key was already used with other data or options. Use a new key."
        ) from None
    except jobs.QueueFullError:
        raise TooManyFitsError(
            f"You have {max_waiting:,} fits waiting, which is the limit (PESES_MAX_WAITING_FITS). "
            "Try again when some of them have started."
        ) from None
    fit = Fit.model_validate(dict(row))
    caller.request.state.fit_id = fit.id  # for the request's log line
    context.dispatcher.announce(fit.id)
    log.info("fit accepted", extra={"fit_id": fit.id})
    return fit


def refit(caller: OwnedFits, fit_id: str, given: RawOptions, idempotency_key: str | None) -> Fit:
    """Submit an earlier fit's upload again, with the options in `given` changed.

    The new fit stores its own copy of the data, so the earlier one can be deleted.
    """
    options = _refit_options(caller.get(fit_id).options, given)
    received = _stored_upload(caller, fit_id)
    stored_covariates = {name for values in received.covariates for name in values}
    missing = [name for name in options.covariates if name not in stored_covariates]
    if missing:
        raise ConflictError(
            f"The covariate {quoted(missing[0])} was not stored with this fit. Upload the data "
            "again, and name it in covariates."
        )
    upload = prepare_upload(received, options, caller.context.settings)
    return submit(caller, upload, idempotency_key)


def _refit_options(earlier: FitOptions, given: RawOptions) -> FitOptions:
    """Merge the options given for a refit into those of the earlier fit.

    A given value of None resets that option to its default. Earlier options that the new method
    does not accept are dropped.
    """
    inherited = earlier.model_dump(exclude_defaults=True, exclude={name for name, _ in given})
    # The default of max_points depends on the method, so the old method's default is not inherited.
    if earlier.max_points == FitOptions(method=earlier.method).max_points:
        inherited.pop("max_points", None)
    method = [(name, value) for name, value in (*inherited.items(), *given) if name == "method"]
    compatible = [option for option in inherited.items() if _is_valid([*method, option])]
    merged = validate_options([*compatible, *given])
    for name in READING_OPTIONS:
        if getattr(merged, name) != getattr(earlier, name):
            raise InvalidRequestError(
                f"{name} controls how a file is read, so a refit cannot change it. Leave it out, "
                "or upload the data again."
            )
    return merged


def _is_valid(given: RawOptions) -> bool:
    try:
        validate_options(given)
    except InvalidRequestError:
        return False
    return True


def _stored_upload(caller: OwnedFits, fit_id: str) -> UploadedData:
    """Load the whole upload of a fit, as it was before any keywords or days were selected."""
    kinds = BlobKind.FIGURES, BlobKind.NAMES
    blobs = records.owned_blobs(caller.context.engine, caller.owner.id, fit_id, kinds)
    if not blobs:
        caller.get(fit_id)  # raises a 404 if the blobs are missing because the fit was deleted
        raise ConflictError(
            "This fit was stored by version 1.0, which did not keep the data that a refit needs. "
            "Upload the data again."
        )
    return UploadedData.unpack(unpack_campaign(blobs[BlobKind.FIGURES]), blobs[BlobKind.NAMES])
