"""Turns uploaded files, or a stored upload, into the validated input of one fit.

`read_upload` is the entry point for new files, and `prepare_upload` for a refit. Both raise
`InvalidUploadError` or `InvalidRequestError`, with a message for the user, if the data cannot be
fitted with the given options.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from service.options import FitOptions, RawOptions, validate_options
from service.uploads.campaign import checks, covariates, warnings
from service.uploads.campaign.grouping import select_campaigns
from service.uploads.campaign.keyword_filter import KeywordFilter, required_active_days
from service.uploads.campaign.received import UploadedData, receive
from service.uploads.campaign.subset import Subset, span_of_keywords, take_subset
from service.uploads.campaign.summary import Covariate, DataSummary, DroppedKeyword
from service.uploads.campaign.totals import totals_of
from service.uploads.columns.keywords import Keyword
from service.uploads.formats.limits import Budget, Limits
from service.uploads.formats.source import Source
from service.uploads.tables.reader import read_files
from worker.inputs import Inputs, Selection
from worker.results import FitWarning


@dataclass(frozen=True, eq=False)
class Upload:
    """The uploaded data, together with the input that one set of options derives from it."""

    received: UploadedData
    """All of the data, whatever the options select."""
    options: FitOptions
    selection: Selection
    """What a worker needs in order to derive `inputs` from the stored data."""
    inputs: Inputs
    """The arrays that the estimator is given."""
    keywords: list[Keyword]
    """The keywords, or groups of keywords, that the fit uses."""
    dropped: list[DroppedKeyword]
    summary: DataSummary
    warnings: list[FitWarning]


def read_upload(sources: Sequence[Source], given: RawOptions, limits: Limits) -> Upload:
    """Parse the files and prepare them for a fit. `given` holds the options of the request."""
    budget = Budget(limits)
    reading = read_files(sources, given, budget)
    return prepare_upload(receive(reading, budget), reading.options, limits)


def prepare_upload(received: UploadedData, options: FitOptions, limits: Limits) -> Upload:
    """Apply the options to the data, and check that the chosen method can fit the result."""
    is_daily = options.method == "daily"
    if is_daily:
        checks.require_clicks_by_day(received)

    is_selected, campaign_names = select_campaigns(received, options.campaigns)
    options = options.model_copy(update={"campaigns": campaign_names})
    span = span_of_keywords(received, is_selected)
    timeline = received.metadata.timeline
    window = timeline.window(span, options.start_date, options.end_date, limits.max_days)
    checks.require_days(window, options)

    subset = take_subset(received, window, is_selected, options)
    min_active_days = required_active_days(options, window.days)
    keyword_filter = KeywordFilter(subset.campaign, min_active_days, needs_clicks=not is_daily)
    selection = Selection(window, subset.groups.positions)
    encodings: list[Covariate] = []
    if is_daily:
        checks.require_clicks(subset.campaign, options.ignored_periods())
    else:
        # The paper's methods build a dense matrix of keywords by days.
        Budget(limits).check("cells", subset.campaign.size * window.days)
        implicit = _implicit_covariates(received, subset, keyword_filter)
        if implicit and not options.covariates:
            # Start again, so that these are validated as if the request had named them.
            values = {**options.model_dump(), "covariates": implicit}
            return prepare_upload(received, validate_options(list(values.items())), limits)
        selection, encodings = _select_for_paper_methods(selection, subset, keyword_filter, options)

    inputs = selection.apply_to_grouped(subset.campaign)
    if inputs.steady:
        checks.require_variation(inputs.steady, options)

    summary = _summarise(received, subset, keyword_filter, encodings)
    return Upload(
        received=received,
        options=options,
        selection=selection,
        inputs=inputs,
        keywords=[subset.groups.keywords[index] for index in keyword_filter.used],
        dropped=keyword_filter.dropped_keywords(subset.groups.keywords),
        summary=summary,
        warnings=_collect_warnings(received, subset, keyword_filter, summary, options),
    )


def _implicit_covariates(
    received: UploadedData, subset: Subset, keyword_filter: KeywordFilter
) -> list[str]:
    """Return the covariates that came in a JSON body, which apply without being named.

    The columns of a table, in contrast, apply only if the option `covariates` names them.
    """
    values = subset.groups.covariates
    names = dict.fromkeys(name for index in keyword_filter.used for name in values[index])
    return [name for name in names if name not in received.metadata.covariate_columns]


def _select_for_paper_methods(
    selection: Selection, subset: Subset, keyword_filter: KeywordFilter, options: FitOptions
) -> tuple[Selection, list[Covariate]]:
    """Add the keywords that pass the filter, and their covariate matrix, to the selection.

    The second result says how each covariate was encoded.
    """
    # This first check keeps the user from being told about covariates when the real problem is
    # that hardly any keyword is left.
    checks.require_keywords(subset.campaign, keyword_filter, extra_coefficients=0)

    keywords = [subset.groups.keywords[index] for index in keyword_filter.used]
    values = [subset.groups.covariates[index] for index in keyword_filter.used]
    encodings = covariates.choose_encodings(options.covariates, keywords, values)
    matrix = covariates.covariate_matrix(encodings, keywords, values)
    names = covariates.column_names(encodings)
    extra_coefficients = len(names) + len(options.known_dates)
    checks.require_keywords(subset.campaign, keyword_filter, extra_coefficients)

    used = np.array(keyword_filter.used, dtype=np.int32)
    return replace(selection, steady=used, covariates=matrix, covariate_names=names), encodings


def _summarise(
    received: UploadedData,
    subset: Subset,
    keyword_filter: KeywordFilter,
    encodings: list[Covariate],
) -> DataSummary:
    window = subset.campaign.window
    files = received.metadata.files
    return DataSummary(
        start_date=window.start,
        end_date=window.end,
        days=window.days,
        unit=subset.groups.unit,
        keywords_received=subset.campaign.size,
        keywords_used=len(keyword_filter.used),
        clicks_used_share=keyword_filter.clicks_used_share,
        totals=totals_of(subset.campaign),
        dropped=keyword_filter.dropped_counts,
        rows_read=sum(file.rows_read for file in files),
        rows_skipped=sum(subset.skipped.model_dump().values()),
        skipped=subset.skipped,
        columns=files[0].columns,
        files=files,
        covariates=encodings,
    )


def _collect_warnings(
    received: UploadedData,
    subset: Subset,
    keyword_filter: KeywordFilter,
    summary: DataSummary,
    options: FitOptions,
) -> list[FitWarning]:
    """Return every warning about the data, in the order in which the user sees them."""
    campaign = subset.campaign
    keywords = subset.groups.keywords
    found = [*subset.warnings, *warnings.about_days(campaign, options)]
    if options.method == "daily":
        found += received.metadata.measure_warnings
        # This method keeps rare keywords, and two of those may never share a day by chance. Half
        # of the window is a judgement call for when a keyword is not rare.
        found += warnings.about_spellings(campaign, keywords, min_days=campaign.window.days // 2)
    else:
        found += warnings.about_dropped_keywords(summary, keyword_filter.min_active_days)
        if keyword_filter.unused:  # a second spelling may be why a keyword has too few days
            found += warnings.about_spellings(campaign, keywords, min_days=1)
    return found
