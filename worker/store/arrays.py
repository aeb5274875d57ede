"""Packs a fit's campaign, selection and model into the blobs that the database stores.

Each blob is a NumPy .npz file, written and read without pickle. The campaign, which is by far the
largest, is also compressed with Zstandard.
"""

import io
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import zstandard

from estimator.campaign import AMOUNTS, Campaign, to_narrowest_dtype
from estimator.functional.steady import SteadyKeywords
from estimator.periods import Window
from worker.inputs import Inputs, Selection
from worker.models import Model
from worker.store.model_format import model_from_arrays, model_to_arrays
from worker.store.tables import BlobKind


def pack_campaign(campaign: Campaign) -> bytes:
    content = _pack(
        campaign.window,
        rows_by_keyword=np.diff(campaign.row_bounds()),
        days=to_narrowest_dtype(campaign.days),
        impressions=to_narrowest_dtype(campaign.impressions),
        clicks=to_narrowest_dtype(campaign.clicks),
        undated_clicks=campaign.undated_clicks,
        **{str(name): amounts for name, amounts in campaign.amounts.items()},
    )
    # Compression saves both time and memory: Postgres sends bytes as hex, and its driver holds
    # several copies of them.
    return zstandard.compress(content, level=1)


def unpack_campaign(content: bytes) -> Campaign:
    if content.startswith(zstandard.FRAME_HEADER):  # release 1.1 did not compress
        content = zstandard.decompress(content)
    window, arrays = _unpack(content)
    rows = arrays.pop("rows_by_keyword")
    keywords = to_narrowest_dtype(np.arange(len(rows))).repeat(rows)
    amounts = {name: arrays.pop(name) for name in AMOUNTS if name in arrays}
    return Campaign(window, len(rows), keywords, amounts=amounts, **arrays)


def pack_selection(selection: Selection) -> bytes:
    return _pack(
        selection.window,
        groups=selection.groups,
        steady=selection.steady,
        covariates=selection.covariates,
        covariate_names=np.array(selection.covariate_names, dtype=str),
    )


def unpack_selection(content: bytes) -> Selection:
    window, arrays = _unpack(content)
    names = tuple(arrays.pop("covariate_names").tolist())
    return Selection(window, covariate_names=names, **arrays)


def unpack_inputs(blobs: Mapping[BlobKind, bytes]) -> Inputs:
    """Return what a worker fits. Release 1.0 stored only the matrix of steady keywords."""
    if BlobKind.STEADY in blobs:
        return Inputs(None, unpack_steady(blobs[BlobKind.STEADY]))
    selection = unpack_selection(blobs[BlobKind.SELECTION])
    return selection.apply(unpack_campaign(blobs[BlobKind.FIGURES]))


def unpack_steady(content: bytes) -> SteadyKeywords:
    window, arrays = _unpack(content)
    names = tuple(arrays.pop("covariate_names").tolist())
    return SteadyKeywords(window, covariate_names=names, **arrays)


def pack_model(model: Model) -> bytes:
    return _pack(model.window, **model_to_arrays(model))


def unpack_model(content: bytes) -> Model:
    return model_from_arrays(*_unpack(content))


def _pack(window: Window, **arrays: Any) -> bytes:
    """Return an .npz file with the window and with each array that is not None."""
    buffer = io.BytesIO()
    present = {name: array for name, array in arrays.items() if array is not None}
    np.savez(buffer, allow_pickle=False, window=[window.start.toordinal(), window.days], **present)
    return buffer.getvalue()


def _unpack(content: bytes) -> tuple[Window, dict[str, Any]]:
    with np.load(io.BytesIO(content), allow_pickle=False) as file:
        arrays = dict(file)
    start, days = arrays.pop("window").tolist()
    return Window(date.fromordinal(start), days), arrays
