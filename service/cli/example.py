"""The `peses example` command, which writes one of the synthetic campaigns."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def example(
    output: Annotated[
        Path | None, Argument(help="The file to write.", show_default="standard output")
    ] = None,
    conversions: Annotated[
        bool, Option("--conversions", help="Write two years, with conversions, value and cost.")
    ] = False,
    account: Annotated[
        bool,
        Option(
            "--account",
            help="Write a shop's whole account, for `peses fit --method daily`. It has a peak "
            "season, paused ads and a gap in its conversion tracking.",
        ),
    ] = False,
) -> None:
    """Write a made-up campaign as CSV, to try peses on.

    By default it has one year of daily impressions and clicks for each keyword.
    """
    from service.example import conversions_example_csv, example_csv
    from service.example_account import account_csv

    if account:
        content = account_csv()
    elif conversions:
        content = conversions_example_csv()
    else:
        content = example_csv()
    if output:
        output.write_bytes(content)
    else:
        sys.stdout.buffer.write(content)
