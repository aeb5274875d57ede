"""The `peses fit` command, which fits a campaign in this process, without a server.

Most of its parameters are not read by name. Typer collects them in `context.params`, from where
`FitOptions` takes the options of the fit and `Outputs` takes the files to write.
"""

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option


def _option(panel: str, description: str, metavar: str = "TEXT") -> Any:
    """Declare a flag that `--help` lists under the heading `panel`.

    Numbers and dates are declared as text. The API's models validate them later, so that a mistake
    gets the same message as over HTTP.
    """
    return Option(help=description, metavar=metavar, rich_help_panel=panel)


def fit(
    context: typer.Context,
    files: Annotated[list[Path], Argument(help="Keyword reports by day, or - for standard input.")],
    as_json: Annotated[bool, Option("--json", help="Print the fit as the API does.")] = False,
    report: Annotated[Path | None, Option(help="Write the HTML report here.")] = None,
    full: Annotated[bool, Option("--full", help="Print every finding and table.")] = False,
    forecast: Annotated[
        Path | None, _option("Planning", "Write the forecast here, as CSV.", "FILE")
    ] = None,
    by: Annotated[str, _option("Planning", "Of the forecast: month (default), week or day.")] = "",
    level: Annotated[str, _option("Planning", "Of the forecast's limits: 0.8.", "SHARE")] = "",
    month: Annotated[
        str, _option("Planning", "Of the forecast or budget, such as 2026-11. Default: 400 days.")
    ] = "",
    budget: Annotated[
        str, _option("Planning", "Forecast for this total spend in --month.", "AMOUNT")
    ] = "",
    outlook: Annotated[
        Path | None, _option("Planning", "Write the outlook of rates here, as CSV.", "FILE")
    ] = None,
    measure: Annotated[
        str, _option("Planning", "Of the outlook: clicks (default), conversions, value or cost.")
    ] = "",
    google_adjustments: Annotated[
        Path | None, _option("Planning", "Write adjustments for Google Ads here.", "FILE")
    ] = None,
    microsoft_adjustments: Annotated[
        Path | None, _option("Planning", "Write adjustments for Microsoft here.", "FILE")
    ] = None,
    min_lift: Annotated[
        str, _option("Planning", "The least change to adjust for: 0.3.", "NUMBER")
    ] = "",
    google_exclusions: Annotated[
        Path | None, _option("Planning", "Write data exclusions for Google Ads here.", "FILE")
    ] = None,
    microsoft_exclusions: Annotated[
        Path | None, _option("Planning", "Write data exclusions for Microsoft here.", "FILE")
    ] = None,
    conversion_delay: Annotated[
        str, _option("Planning", "Start each exclusion this many days earlier: 0.", "DAYS")
    ] = "",
    channel: Annotated[
        list[str] | None,
        _option(
            "Planning",
            "To adjust or exclude: search (default), shopping, display, performance_max, or all.",
            "KIND,…",
        ),
    ] = None,
    campaign_ids: Annotated[
        list[str] | None, _option("Planning", "Single campaigns to adjust or exclude.", "ID,…")
    ] = None,
    customer_id: Annotated[
        str, _option("Planning", "The Google Ads account of those campaigns.", "ID")
    ] = "",
    # This flag has no effect. It is still accepted so that existing scripts keep working.
    time_zone: Annotated[str, Option(hidden=True)] = "",
    name: Annotated[str, Option(help="A label.")] = "",
    method: Annotated[
        str, _option("Model", "pes-es (default), daily, refined, pes, pes-2es, kps or cks.")
    ] = "",
    max_points: Annotated[
        str, _option("Model", "The most dates to add: 8, or 10 for kps.", "N")
    ] = "",
    known_dates: Annotated[
        list[str] | None, _option("Model", "Dates that are always in the model.", "DATE,…")
    ] = None,
    covariates: Annotated[
        list[str] | None, _option("Model", "Columns to control for.", "COLUMN,…")
    ] = None,
    rho: Annotated[str, _option("Model", "Fixed smoothing.", "NUMBER")] = "",
    standardize: Annotated[
        bool | None, Option(help="Standardise the curves for the search.", rich_help_panel="Model")
    ] = None,
    resamples: Annotated[str, _option("Model", "For limits and stability. Try 200.", "N")] = "",
    seed: Annotated[str, _option("Model", "Of the resamples.", "N")] = "",
    country: Annotated[str, _option("Model", "For daily: whose holidays, such as US.")] = "",
    ignore_dates: Annotated[
        list[str] | None,
        _option("Model", "For daily: days and ranges to leave out.", "DATE/DATE,…"),
    ] = None,
    events: Annotated[
        list[str] | None,
        _option(
            "Model", "For daily: a sale of your own, past or future. Repeat it.", "NAME:DATE/DATE"
        ),
    ] = None,
    find_incidents: Annotated[
        bool | None,
        Option(help="For daily: leave out pauses and broken tracking.", rich_help_panel="Model"),
    ] = None,
    start_date: Annotated[str, _option("Data", "The window's first day.", "DATE")] = "",
    end_date: Annotated[str, _option("Data", "The window's last day.", "DATE")] = "",
    min_active_share: Annotated[
        str, _option("Data", "The share of days on which a keyword needs impressions.", "SHARE")
    ] = "",
    group_by: Annotated[str, _option("Data", "Add up by keyword, ad_group or campaign.")] = "",
    campaigns: Annotated[list[str] | None, _option("Data", "Only these.", "NAME,…")] = None,
    date_format: Annotated[str, _option("Data", "Such as DD/MM/YYYY.")] = "",
    date_column: Annotated[str, _option("Data", "The header of the dates.")] = "",
    keyword_column: Annotated[str, _option("Data", "The header of the keywords.")] = "",
    impressions_column: Annotated[str, _option("Data", "The header of the impressions.")] = "",
    clicks_column: Annotated[str, _option("Data", "The header of the clicks.")] = "",
    match_type_column: Annotated[str, _option("Data", "The header of the match types.")] = "",
    ad_group_column: Annotated[str, _option("Data", "The header of the ad groups.")] = "",
    campaign_column: Annotated[str, _option("Data", "The header of the campaigns.")] = "",
    conversions_column: Annotated[str, _option("Data", "The header of the conversions.")] = "",
    value_column: Annotated[str, _option("Data", "The header of the conversions' value.")] = "",
    cost_column: Annotated[str, _option("Data", "The header of the cost.")] = "",
    encoding: Annotated[str, _option("Data", "A code page, such as cp1250.")] = "",
) -> None:
    """Fit a campaign here, with no server."""
    from service.cli.local_fit import fit_files
    from service.cli.outputs import Outputs
    from service.cli.tables import print_fit
    from service.options import from_fields

    outputs = Outputs.checked(context.params, files)
    finished, model, inputs = fit_files(files, from_fields(_option_fields(context.params)))
    # Write the files before printing, because a closed pipe (`| head`) ends the process. Print the
    # result even if writing fails, so that the fit is not lost.
    try:
        outputs.write(finished, model, inputs)
    finally:
        if as_json:
            sys.stdout.buffer.write(finished.model_dump_json(indent=2).encode() + b"\n")
        else:
            print_fit(finished, model, full, outputs.answerable_budget(model))


def _option_fields(flags: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the flags that are fit options as (name, text) pairs, like the fields of a form."""
    from service.options import FitOptions

    for name in FitOptions.model_fields:
        given = flags[name]
        values = given if isinstance(given, list | tuple) else [given]
        yield from ((name, str(value)) for value in values if value is not None)
