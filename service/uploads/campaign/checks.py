"""Checks that a campaign has enough data, and enough variation, for the chosen method.

Each function raises `InvalidUploadError` with a message that tells the user what to change.
"""

from collections.abc import Sequence

import numpy as np

from estimator.campaign import Campaign
from estimator.functional.steady import SteadyKeywords, log_impressions
from estimator.periods import Period, Window
from estimator.types import Floats, Mask
from service.errors import InvalidUploadError, quoted
from service.options import FitOptions
from service.uploads.campaign.keyword_filter import KeywordFilter
from service.uploads.campaign.received import UploadedData

# Both minimums are judgement calls. Two weeks contain each weekday twice. In the paper's methods
# each keyword is one observation of the regression.
MIN_DAYS = 14
MIN_KEYWORDS = 10

# A column counts as collinear if the earlier columns explain all but this share of its norm. The
# value is a judgement call.
_COLLINEARITY_TOLERANCE = 1e-4


def require_days(window: Window, options: FitOptions) -> None:
    """Require a window that is long enough and contains all of the `known_dates`."""
    if window.days < MIN_DAYS:
        raise InvalidUploadError(
            f"The data to fit has only {window.days} days ({window}), and a fit needs at least "
            f"{MIN_DAYS}. Send a longer report, ideally a year, or widen start_date and end_date "
            "if you set them."
        )
    for day in options.known_dates:
        if not window.start <= day <= window.end:
            raise InvalidUploadError(
                f"The known date {day} is outside the window of the fit, {window}. Remove it from "
                "known_dates, or send data that includes it."
            )


def require_clicks_by_day(received: UploadedData) -> None:
    """Reject files that give only each keyword's total clicks, which `method=daily` cannot use."""
    if undated := received.metadata.timeline.totals:
        raise InvalidUploadError(
            f"{undated[0].file} gives total clicks for each keyword, but method=daily needs "
            "clicks by day. Send a row for each keyword and day, or in JSON a list of daily "
            "clicks for every keyword. Otherwise change the method: method=pes-es takes totals."
        )


def require_clicks(campaign: Campaign, ignored: Sequence[Period]) -> None:
    """Require a keyword-day with both impressions and clicks outside the ignored periods."""
    click_days = campaign.days[(campaign.clicks > 0) & (campaign.impressions > 0)]
    if not len(click_days):
        raise InvalidUploadError(
            f"There are no clicks on any day with impressions from {campaign.window}. Check that "
            "the right columns were read, or send a longer report."
        )
    if campaign.window.mask_of(ignored)[click_days].all():
        raise InvalidUploadError("ignore_dates leaves no day with a click. Ignore fewer days.")


def require_keywords(
    campaign: Campaign, keyword_filter: KeywordFilter, extra_coefficients: int
) -> None:
    """Require that enough keywords pass the filter for the paper's methods.

    `extra_coefficients` counts the covariate columns and known dates. Each needs one more keyword.
    """
    required = MIN_KEYWORDS + extra_coefficients
    usable = len(keyword_filter.used)
    if usable >= required:
        return
    problem = (
        f"Too few keywords: {usable} of the {campaign.size:,} received are usable, and this fit "
        f"needs at least {required}."
    )
    advice = "Use method=daily, which takes any number of keywords"
    if campaign.undated_clicks is not None:
        advice += " if clicks come by day"
    if usable == campaign.size:
        raise InvalidUploadError(f"{problem} {advice}, or send a report with more keywords.")

    window = campaign.window
    days_with_impressions = len(np.unique(campaign.days[campaign.impressions > 0]))
    if empty_days := window.days - days_with_impressions:
        problem += (
            f" {empty_days:,} days have no rows at all, so check whether a wrong date stretches "
            "the report."
        )
    dropped = keyword_filter.dropped_counts
    raise InvalidUploadError(
        f"{problem} {dropped.too_few_days:,} keywords have impressions on fewer than "
        f"{keyword_filter.min_active_days} of the {window.days} days ({window}), and "
        f"{dropped.no_clicks:,} have no clicks. {advice}, or combine keywords with group_by."
    )


def require_variation(campaign: SteadyKeywords, options: FitOptions) -> None:
    """Require that the response and every regressor of the paper's model vary across keywords."""
    keyword_count = len(campaign.clicks)
    if np.ptp(campaign.clicks) == 0:
        raise InvalidUploadError(
            f"The clicks do not vary: all {keyword_count:,} usable keywords have "
            f"{campaign.clicks[0]} clicks, so the model has nothing to explain. Check that the "
            "right column was read, or name it with clicks_column."
        )
    # The model takes log(max(impressions, 1)), so it cannot distinguish 0 impressions from 1.
    lowest_by_day = np.maximum(campaign.impressions.min(0), 1)
    if (campaign.impressions.max(0) <= lowest_by_day).all():
        raise InvalidUploadError(
            f"The impressions do not vary: on every day, all {keyword_count:,} usable keywords "
            "have the same number of impressions. Check that the right column was read, or name "
            "it with impressions_column."
        )

    known_days = [campaign.window.index_of(day) for day in options.known_dates]
    columns = np.hstack([campaign.covariates, log_impressions(campaign.impressions[:, known_days])])
    names = [f"The covariate {quoted(name)}" for name in campaign.covariate_names]
    names += [f"The known date {day}" for day in options.known_dates]
    is_redundant = _redundant_columns(columns)
    if is_redundant.any():
        raise InvalidUploadError(
            f"{names[is_redundant.argmax()]} is the same for every keyword, or is collinear with "
            "other covariates or known dates, so its effect cannot be estimated. Leave it out."
        )


def _redundant_columns(columns: Floats) -> Mask:
    """Return a mask of the columns that are constant or collinear with the columns before them."""
    centred = columns - columns.mean(0)
    # In a QR decomposition, |R[j, j]| is the norm of what the earlier columns leave of column j.
    residual_norms = np.abs(np.diagonal(np.linalg.qr(centred, mode="r")))
    is_collinear = residual_norms <= _COLLINEARITY_TOLERANCE * np.linalg.norm(centred, axis=0)
    is_redundant: Mask = (np.ptp(columns, axis=0) == 0) | is_collinear
    return is_redundant
