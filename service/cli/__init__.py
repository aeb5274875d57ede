"""The `peses` command line, built with Typer.

Each command imports its heavy dependencies inside its function, so that `--help` starts quickly.
"""

import gc
import sys

import typer

from service.cli import example, fit, keys, run

app = typer.Typer(
    help="Find out which seasons and days drive a search campaign's clicks.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (fit.fit, example.example, run.serve, run.worker, run.migrate):
    app.command()(command)
app.add_typer(keys.app, name="keys")


def main() -> None:
    """Run the command line, and report an expected error as one line instead of a traceback."""
    # At the default threshold of 700, garbage collection makes importing the libraries much slower.
    gc.set_threshold(20_000)
    try:
        status = app(prog_name="peses", standalone_mode=False)
    except Exception as error:
        from service.cli.errors import explain

        message, status = explain(error)
        if message:
            print(f"peses: {message}", file=sys.stderr)
    sys.exit(status)
