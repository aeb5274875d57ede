"""The `peses fit` command, which fits a campaign in this process, without a server.

Most of its parameters are not read by name. Typer collects them in `context.params`, from where
`FitOptions` takes the options of the fit and `Outputs` takes the files to write.
"""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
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
    files: Annotated[list[Path], Argument(help="Ad reports by day, or - for standard input.")],
    as_json: Annotated[
        bool, Option("--json", help="Print the fit as JSON, as the API does.")
    ] = False,
    report: Annotated[Path | None, Option(help="Write the HTML report to this file.")] = None,
    full: Annotated[bool, Option("--full", help="For daily: print every finding.")] = False,
    forecast: Annotated[
        Path | None, _option("Planning", "Write the forecast to this CSV file.", "FILE")
    ] = None,
    by: Annotated[
        str, _option("Planning", "Split the forecast by month (default), week or day.")
    ] = "",
    level: Annotated[
        str,
        _option(
            "Planning",
            "The chance that a total falls within its forecast range. Default: 0.8.",
            "SHARE",
        ),
    ] = "",
    month: Annotated[
        str,
        _option(
            "Planning", "Forecast only this month: November or 2026-11. Default: the next 400 days."
        ),
    ] = "",
    budget: Annotated[
        str,
        _option(
            "Planning", "Forecast what this total spend would bring. Use it with --month.", "AMOUNT"
        ),
    ] = "",
    outlook: Annotated[
        Path | None,
        _option("Planning", "Write the expected changes in a rate to this CSV file.", "FILE"),
    ] = None,
    measure: Annotated[
        str,
        _option(
            "Planning",
            "The rate for --outlook: clicks (per impression, the default), or conversions, "
            "value or cost (per click).",
        ),
    ] = "",
    google_adjustments: Annotated[
        Path | None,
        _option("Planning", "Write seasonality adjustments for Google Ads to this file.", "FILE"),
    ] = None,
    microsoft_adjustments: Annotated[
        Path | None,
        _option("Planning", "Write seasonality adjustments for Microsoft to this file.", "FILE"),
    ] = None,
    min_lift: Annotated[
        str,
        _option(
            "Planning",
            "The smallest change in conversion rate to adjust for. Default: 0.3, or 30%.",
            "NUMBER",
        ),
    ] = "",
    google_exclusions: Annotated[
        Path | None,
        _option("Planning", "Write data exclusions for Google Ads to this file.", "FILE"),
    ] = None,
    microsoft_exclusions: Annotated[
        Path | None,
        _option("Planning", "Write data exclusions for Microsoft to this file.", "FILE"),
    ] = None,
    conversion_delay: Annotated[
        str, _option("Planning", "Start each exclusion this many days earlier. Default: 0.", "DAYS")
    ] = "",
    channel: Annotated[
        list[str] | None,
        _option(
            "Planning",
            "The campaign types that adjustments and exclusions cover: search (default), "
            "shopping, display, performance_max, or all.",
            "KIND,…",
        ),
    ] = None,
    campaign_ids: Annotated[
        list[str] | None,
        _option(
            "Planning", "The ids of single campaigns that adjustments and exclusions cover.", "ID,…"
        ),
    ] = None,
    customer_id: Annotated[
        str, _option("Planning", "The Google Ads account of --campaign-ids.", "ID")
    ] = "",
    # This flag has no effect. It is still accepted so that existing scripts keep working.
    time_zone: Annotated[str, Option(hidden=True)] = "",
    name: Annotated[str, Option(help="A name for the fit, shown in its report.")] = "",
    method: Annotated[
        str,
        _option(
            "Model",
            "daily gives seasons, a forecast and tracking faults. The research paper's methods "
            "are pes-es (default), refined, pes, pes-2es, kps and cks.",
        ),
    ] = "",
    max_points: Annotated[
        str,
        _option(
            "Model", "The most dates to find. Default: 8, but 10 for kps and 50 for daily.", "N"
        ),
    ] = "",
    known_dates: Annotated[
        list[str] | None,
        _option("Model", "Dates to measure even if they do not stand out.", "DATE,…"),
    ] = None,
    covariates: Annotated[
        list[str] | None,
        _option("Model", "For the paper's methods: columns to control for.", "COLUMN,…"),
    ] = None,
    rho: Annotated[
        str,
        _option(
            "Model", "How much to smooth the seasonal curve. By default the data decides.", "NUMBER"
        ),
    ] = "",
    standardize: Annotated[
        bool | None,
        Option(
            help="For the paper's methods: standardise impressions before searching for dates.",
            rich_help_panel="Model",
        ),
    ] = None,
    resamples: Annotated[
        str,
        _option(
            "Model",
            "Refit on this many random samples of the keywords, to see which dates are found "
            "again and to get confidence intervals. Try 200.",
            "N",
        ),
    ] = "",
    seed: Annotated[str, _option("Model", "The random seed for --resamples.", "N")] = "",
    country: Annotated[
        str, _option("Model", "For daily: the country whose holidays to use, such as US.")
    ] = "",
    ignore_dates: Annotated[
        list[str] | None,
        _option("Model", "For daily: days and ranges to leave out.", "DATE/DATE,…"),
    ] = None,
    events: Annotated[
        list[str] | None,
        _option(
            "Model",
            "For daily: one of your own sales, past or planned. Repeat the flag for each, and "
            "give similar sales the same name.",
            "NAME:DATE/DATE",
        ),
    ] = None,
    find_incidents: Annotated[
        bool | None,
        Option(help="For daily: leave out pauses and broken tracking.", rich_help_panel="Model"),
    ] = None,
    start_date: Annotated[str, _option("Data", "The first day of data to use.", "DATE")] = "",
    end_date: Annotated[str, _option("Data", "The last day of data to use.", "DATE")] = "",
    min_active_share: Annotated[
        str,
        _option(
            "Data",
            "For the paper's methods: drop keywords that ran on less than this share of days.",
            "SHARE",
        ),
    ] = "",
    group_by: Annotated[
        str, _option("Data", "Combine rows by keyword, ad_group or campaign.")
    ] = "",
    campaigns: Annotated[
        list[str] | None, _option("Data", "Use only these campaigns, by name or id.", "NAME,…")
    ] = None,
    date_format: Annotated[str, _option("Data", "How dates are written, such as DD/MM/YYYY.")] = "",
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
    encoding: Annotated[
        str, _option("Data", "The text encoding, such as cp1250, if not Unicode.")
    ] = "",
) -> None:
    """Analyse an ad report on this computer, with no server.

    The flags under Planning need --method daily.
    """
    from service.cli.local_fit import fit_files
    from service.cli.outputs import Outputs
    from service.cli.tables import print_fit
    from service.options import from_fields

    outputs = Outputs.checked(context.params, files)
    finished, model, inputs = fit_files(files, from_fields(_option_fields(context.params)))

    def print_result() -> None:
        if as_json:
            sys.stdout.buffer.write(finished.model_dump_json(indent=2).encode() + b"\n")
        else:
            print_fit(finished, model, full, outputs.answerable_budget(model))
        sys.stdout.flush()

    # Write the files before printing, because a closed pipe (`| head`) ends the process. Print the
    # result even if writing fails, so that the fit is not lost.
    try:
        outputs.write(finished, model, inputs)
    except Exception:
        with _ignoring_closed_pipe():
            print_result()
        raise
    print_result()


@contextmanager
def _ignoring_closed_pipe() -> Iterator[None]:
    """Carry on if standard output's reader has gone, so that an earlier error is still reported."""
    try:
        yield
    except (BrokenPipeError, SystemExit):  # Rich answers a closed pipe by exiting.
        # Otherwise Python would fail again, when it flushes standard output on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _option_fields(flags: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the flags that are fit options as (name, text) pairs, like the fields of a form."""
    from service.options import FitOptions

    for name in FitOptions.model_fields:
        given = flags[name]
        values = given if isinstance(given, list | tuple) else [given]
        yield from ((name, str(value)) for value in values if value is not None)
