"""The arrays of a fit as stored: NumPy's .npz, without pickle."""

import io
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from estimator.effects import Effects
from estimator.functional.campaign import Campaign, log_impressions
from estimator.functional.result import grid_weights
from estimator.periods import Window
from estimator.types import Floats, Integers


@dataclass(frozen=True, eq=False)
class Model:
    """Enough of a fit to answer any period, scenario or prediction without refitting."""

    window: Window
    intercept: float
    beta: Floats  # (p,)
    beta_std_errors: Floats  # (p,)
    impact_indices: Integers  # (s,)
    impact_coefficients: Floats  # (s,)
    covariate_coefficients: Floats  # (c,)
    resampled_weights: Floats | None = None  # (N, p)
    stability: Floats | None = None  # (p,)

    @cached_property
    def effects(self) -> Effects:
        return Effects.of(self.window, self, self.resampled_weights)

    def log_clicks(self, impressions: Integers, covariates: Floats) -> Floats:
        weights = grid_weights(self.beta, self.impact_indices, self.impact_coefficients)
        from_curves = log_impressions(impressions) @ weights
        return self.intercept + from_curves + covariates @ self.covariate_coefficients


def pack_campaign(campaign: Campaign) -> bytes:
    return _pack(
        campaign.window,
        impressions=campaign.impressions,
        clicks=campaign.clicks,
        covariates=campaign.covariates,
        covariate_names=np.array(campaign.covariate_names, dtype=str),
    )


def unpack_campaign(content: bytes) -> Campaign:
    window, arrays = _unpack(content)
    return Campaign(window, covariate_names=tuple(arrays.pop("covariate_names").tolist()), **arrays)


def pack_model(model: Model) -> bytes:
    names = Model.__dataclass_fields__.keys() - {"window"}
    return _pack(model.window, **{name: getattr(model, name) for name in sorted(names)})


def unpack_model(content: bytes) -> Model:
    window, arrays = _unpack(content)
    return Model(window, intercept=float(arrays.pop("intercept")), **arrays)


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
