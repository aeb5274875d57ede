"""The arrays of a fit as stored: NumPy's .npz without pickle, and an upload's in Zstandard."""

import io
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import zstandard

from estimator.campaign import AMOUNTS, Campaign, compact
from estimator.functional.steady import SteadyKeywords
from estimator.periods import Window
from worker.inputs import Inputs, Selection
from worker.models import DailyModel, Model, PaperModel
from worker.store.serialization import OUTLINE, flattened, rebuilt
from worker.store.tables import BlobKind


def pack_campaign(campaign: Campaign) -> bytes:
    content = _pack(
        campaign.window,
        rows_by_keyword=np.diff(campaign.row_bounds()),
        days=compact(campaign.days),
        impressions=compact(campaign.impressions),
        clicks=compact(campaign.clicks),
        undated_clicks=campaign.undated_clicks,
        **{str(name): amounts for name, amounts in campaign.amounts.items()},
    )
    # It pays for itself: Postgres sends bytes as hex, and the driver holds several copies.
    return zstandard.compress(content, level=1)


def unpack_campaign(content: bytes) -> Campaign:
    if content.startswith(zstandard.FRAME_HEADER):  # version 1.1 did not compress
        content = zstandard.decompress(content)
    window, arrays = _unpack(content)
    rows = arrays.pop("rows_by_keyword")
    keywords = compact(np.arange(len(rows))).repeat(rows)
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
    if BlobKind.STEADY in blobs:
        return Inputs(None, unpack_steady(blobs[BlobKind.STEADY]))
    selection = unpack_selection(blobs[BlobKind.SELECTION])
    return selection.of(unpack_campaign(blobs[BlobKind.FIGURES]))


def unpack_steady(content: bytes) -> SteadyKeywords:
    window, arrays = _unpack(content)
    return SteadyKeywords(
        window, covariate_names=tuple(arrays.pop("covariate_names").tolist()), **arrays
    )


def pack_model(model: Model) -> bytes:
    return _pack(model.window, is_daily=isinstance(model, DailyModel), **flattened(model))


def unpack_model(content: bytes) -> Model:
    window, arrays = _unpack(content)
    if OUTLINE not in arrays:  # as version 1.0 stored it
        return PaperModel(window, intercept=float(arrays.pop("intercept")), **arrays)
    return rebuilt(DailyModel, arrays) if arrays["is_daily"] else rebuilt(PaperModel, arrays)


def _pack(window: Window, **arrays: Any) -> bytes:
    buffer = io.BytesIO()
    present = {name: array for name, array in arrays.items() if array is not None}
    np.savez(buffer, allow_pickle=False, window=[window.start.toordinal(), window.days], **present)
    return buffer.getvalue()


def _unpack(content: bytes) -> tuple[Window, dict[str, Any]]:
    with np.load(io.BytesIO(content), allow_pickle=False) as file:
        arrays = dict(file)
    start, days = arrays.pop("window").tolist()
    return Window(date.fromordinal(start), days), arrays
