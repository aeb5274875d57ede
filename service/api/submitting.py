"""Storing a campaign as a new fit. These functions block, so routes call them in a thread."""

import logging

from service.api.caller import OwnedFits
from service.errors import ReusedKeyError, TooManyFitsError
from service.schemas import DroppedKeywords, Fit
from service.uploads.campaign.fingerprints import fingerprint, former_fingerprint
from service.uploads.campaign.upload import Upload
from worker.store import jobs
from worker.store.arrays import pack_campaign, pack_selection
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
