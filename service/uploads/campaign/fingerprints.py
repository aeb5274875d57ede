"""What tells a retry from another request under the same Idempotency-Key.

Fingerprints are stored, so an option that is added later must not change one while at its default.
"""

import hashlib
import json

import numpy as np

from estimator.campaign import compact
from service.uploads.campaign.upload import Upload


def fingerprint(upload: Upload) -> str:
    """Of the whole upload and the options, however the files were named, packed or ordered."""
    received = upload.received
    order = sorted(range(len(received.keywords)), key=received.keywords.__getitem__)
    campaign = received.campaign.grouped(np.argsort(order))
    words = [
        upload.options.model_dump_json(exclude_defaults=True),
        str(campaign.window),
        [(received.keywords[row], sorted(received.covariates[row].items())) for row in order],
        sorted(campaign.amounts),
    ]
    digest = hashlib.sha256(json.dumps(words).encode())
    counts = [campaign.keywords, campaign.days, campaign.impressions, campaign.clicks]
    if campaign.undated_clicks is not None:
        counts.append(campaign.undated_clicks)
    for array in map(compact, counts):
        digest.update(array.dtype.str.encode() + array.tobytes())
    for name in sorted(campaign.amounts):
        # Rounded, since the last digits of a sum depend on the order of its rows.
        digest.update(campaign.amounts[name].astype(np.float32).tobytes())
    return digest.hexdigest()


def former_fingerprint(upload: Upload) -> str | None:
    """As version 1.0 took it, of the steady keywords alone."""
    campaign, steady = upload.inputs.campaign, upload.inputs.steady
    if campaign is None or steady is None:
        return None
    order = sorted(range(len(upload.keywords)), key=upload.keywords.__getitem__)
    words = [
        upload.options.model_dump_json(exclude_defaults=True),
        str(steady.window),
        sorted(upload.keywords),
        sorted(keyword.model_dump_json() for keyword in upload.dropped),
    ]
    digest = hashlib.sha256(json.dumps(words).encode())
    # As wide as the largest count of any keyword, the dropped ones included.
    impressions = steady.impressions.astype(compact(campaign.impressions).dtype)
    for array in (impressions, steady.clicks, steady.covariates):
        digest.update(array[order].tobytes())
    return digest.hexdigest()
