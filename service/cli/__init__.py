"""The command line. Commands import what they need when they run, so that --help is quick."""

import gc
import sys

import typer

from service.cli import fit, keys, run

app = typer.Typer(
    help="Which seasons and which single days drive a search campaign's clicks.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (fit.fit, fit.example, run.serve, run.worker, run.migrate):
    app.command()(command)
app.add_typer(keys.app, name="keys")


def main() -> None:
    gc.set_threshold(20_000)  # at the default of 700, importing the libraries is much slower
    try:
        status = app(prog_name="peses", standalone_mode=False)
    except Exception as error:
        from service.cli.errors import explain

        message, status = explain(error)
        if message:
            print(f"peses: {message}", file=sys.stderr)
    sys.exit(status)
