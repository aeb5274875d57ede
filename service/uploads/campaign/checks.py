"""What a campaign must have for a method to fit it."""

from collections.abc import Sequence

import numpy as np

from estimator.campaign import Campaign
from estimator.functional.steady import SteadyKeywords, log_impressions
from estimator.periods import Period, Window
from service.errors import InvalidUploadError, quoted
from service.options import FitOptions
from service.uploads.campaign.received import Received
from service.uploads.campaign.summary import Dropped

MIN_DAYS = 14
MIN_KEYWORDS = 10


def require_days(window: Window, options: FitOptions) -> None:
    if window.days < MIN_DAYS:
        raise InvalidUploadError(
            f"The window has {window.days} days ({window}), and a fit needs at least {MIN_DAYS}. "
            "Send a longer report, ideally a year."
        )
    for day in options.known_dates:
        if not window.start <= day <= window.end:
            raise InvalidUploadError(f"The known date {day} is outside the window, {window}.")


def require_clicks_by_day(received: Received) -> None:
    if totals := received.record.timeline.totals:
        raise InvalidUploadError(
            f"{totals[0].file} gives total clicks, and method=daily needs clicks by day. Send a "
            "row for each keyword and day, or in JSON a list of clicks for every keyword. "
            "method=pes-es takes totals."
        )


def require_clicks(campaign: Campaign, ignored: Sequence[Period]) -> None:
    days = campaign.days[(campaign.clicks > 0) & (campaign.impressions > 0)]
    if len(days) and campaign.window.mask_of(ignored)[days].all():
        raise InvalidUploadError("ignore_dates leaves no day with a click. Ignore fewer days.")
    if not len(days):
        raise InvalidUploadError(
            f"There are no clicks on any day with impressions from {campaign.window}. Check that "
            "the right columns were read, or send a longer report."
        )


def require_keywords(fewest: int, campaign: Campaign, dropped: Dropped, needed: int) -> None:
    usable = campaign.size - dropped.too_few_days - dropped.no_clicks
    if usable >= fewest:
        return
    detail = (
        f"Too few keywords: {usable} of the {campaign.size:,} received are usable, and this fit "
        f"needs at least {fewest}."
    )
    daily = "Use method=daily, which takes any number of keywords"
    if campaign.undated_clicks is not None:
        daily += " if clicks come by day"
    if usable == campaign.size:
        raise InvalidUploadError(f"{detail} {daily}, or send a report with more keywords.")
    window = campaign.window
    if empty := window.days - len(np.unique(campaign.days[campaign.impressions > 0])):
        detail += f" {empty:,} days have no rows at all, so check for a stray date."
    raise InvalidUploadError(
        f"{detail} {dropped.too_few_days:,} have impressions on fewer than {needed} of the "
        f"{window.days} days ({window}), and {dropped.no_clicks:,} have no clicks. {daily}, or "
        "join keywords with group_by."
    )


def require_variation(campaign: SteadyKeywords, options: FitOptions) -> None:
    n, window = len(campaign.clicks), campaign.window
    if np.ptp(campaign.clicks) == 0:
        raise InvalidUploadError(
            f"The clicks do not vary: all {n:,} usable keywords have {campaign.clicks[0]}. Check "
            "that the right column was read."
        )
    if (campaign.impressions.max(0) <= np.maximum(campaign.impressions.min(0), 1)).all():
        raise InvalidUploadError(
            f"The impressions do not vary: all {n:,} usable keywords have the same on every day. "
            "Check that the right column was read."
        )

    known = [window.index_of(day) for day in options.known_dates]
    columns = np.hstack([campaign.covariates, log_impressions(campaign.impressions[:, known])])
    names = [f"The covariate {quoted(name)}" for name in campaign.covariate_names]
    names += [f"The known date {day}" for day in options.known_dates]
    centred = columns - columns.mean(0)
    left = np.abs(np.diagonal(np.linalg.qr(centred, mode="r")))
    redundant = (np.ptp(columns, axis=0) == 0) | (left <= 1e-4 * np.linalg.norm(centred, axis=0))
    if redundant.any():
        raise InvalidUploadError(
            f"{names[redundant.argmax()]} is the same for every keyword, or repeats other "
            "covariates or known dates, so it can have no coefficient. Leave it out."
        )
