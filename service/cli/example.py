"""The `peses example` command, which writes one of the synthetic campaigns."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def example(
    output: Annotated[
        Path | None, Argument(help="Where to write it.", show_default="standard output")
    ] = None,
    conversions: Annotated[
        bool, Option("--conversions", help="Two years, with conversions, value and cost.")
    ] = False,
    account: Annotated[
        bool, Option("--account", help="An account with a peak season, a pause and a tracking gap.")
    ] = False,
) -> None:
    """Write a generated campaign as CSV."""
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
