"""Hashes an upload, to tell a retry from a different request with the same Idempotency-Key.

Fingerprints are stored and compared across releases, so the bytes that are hashed must never
change. Options at their defaults are left out, so that adding an option keeps old fingerprints
valid.
"""

import hashlib
import json

import numpy as np

from estimator.campaign import to_narrowest_dtype
from service.uploads.campaign.upload import Upload


def fingerprint(upload: Upload) -> str:
    """Return a SHA-256 hash of all the uploaded data and the options.

    The hash does not depend on how the files were named or compressed, or on the order of the rows.
    """
    received = upload.received
    # Renumber the keywords in sorted order, to remove the order in which the files listed them.
    order = sorted(range(len(received.keywords)), key=received.keywords.__getitem__)
    campaign = received.campaign.grouped(np.argsort(order))
    description = [
        upload.options.model_dump_json(exclude_defaults=True),
        str(campaign.window),
        [(received.keywords[i], sorted(received.covariates[i].items())) for i in order],
        sorted(campaign.amounts),
    ]
    digest = hashlib.sha256(json.dumps(description).encode())

    integer_arrays = [campaign.keywords, campaign.days, campaign.impressions, campaign.clicks]
    if campaign.undated_clicks is not None:
        integer_arrays.append(campaign.undated_clicks)
    # With the narrowest integer type, equal values always give equal bytes.
    for array in map(to_narrowest_dtype, integer_arrays):
        digest.update(array.dtype.str.encode() + array.tobytes())
    for name in sorted(campaign.amounts):
        # Single precision drops the last digits of a sum, which depend on the order of its rows.
        digest.update(campaign.amounts[name].astype(np.float32).tobytes())
    return digest.hexdigest()


def legacy_fingerprint(upload: Upload) -> str | None:
    """Return the fingerprint that release 1.0 computed, so that its stored keys still match.

    That release hashed only the figures of the keywords that pass the paper's filter. The result is
    None for `method=daily`, which it did not have.
    """
    campaign, filtered = upload.inputs.campaign, upload.inputs.steady
    if campaign is None or filtered is None:
        return None
    order = sorted(range(len(upload.keywords)), key=upload.keywords.__getitem__)
    description = [
        upload.options.model_dump_json(exclude_defaults=True),
        str(filtered.window),
        sorted(upload.keywords),
        sorted(keyword.model_dump_json() for keyword in upload.dropped),
    ]
    digest = hashlib.sha256(json.dumps(description).encode())
    # Release 1.0 chose the integer type from the largest count of any keyword, even a dropped one.
    impressions = filtered.impressions.astype(to_narrowest_dtype(campaign.impressions).dtype)
    for array in (impressions, filtered.clicks, filtered.covariates):
        digest.update(array[order].tobytes())
    return digest.hexdigest()
