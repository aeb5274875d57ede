"""The commands that operate the service: `peses serve`, `peses worker` and `peses migrate`."""

import threading
from typing import Annotated

import typer
from typer import Option


def serve(
    host: Annotated[
        str,
        Option(help="The address to listen on. To accept other machines, create an API key first."),
    ] = "127.0.0.1",
    port: Annotated[
        int, Option(min=0, max=65535, help="The port to listen on. 0 picks a free port.")
    ] = 8000,
    demo: Annotated[
        bool, Option("--demo", help="Also fit two example campaigns and print the results.")
    ] = False,
) -> None:
    """Start the REST API and the web pages.

    It also runs the fits, unless PESES_BROKER_URL is set. Then `peses worker` runs them.
    """
    from service.api.server import Server
    from service.settings import Settings

    settings = Settings()
    if demo and "log_level" not in settings.model_fields_set:
        # Keep the log from burying the demo's output, unless the user chose a level.
        settings = settings.model_copy(update={"log_level": "WARNING"})
    server = Server(settings, host, port)
    if demo:
        from service.cli.demo import fit_example

        threading.Thread(target=fit_example, args=[server.url], daemon=True).start()
    server.serve_until_stopped()


def worker(
    concurrency: Annotated[
        int | None,
        Option(
            min=1, help="How many fits to run at once.", show_default="one for each usable core"
        ),
    ] = None,
) -> None:
    """Start a Celery worker, which runs the queued fits.

    Give it the same PESES_DATABASE_URL and PESES_BROKER_URL as `peses serve`.
    """
    from service.errors import ServiceError
    from worker.job_settings import JobSettings
    from worker.runners.celery_worker import run_worker
    from worker.runners.cores import usable_cores

    settings = JobSettings()
    if not settings.broker_url:
        raise ServiceError(
            "Set PESES_BROKER_URL to the URL of your Redis server. Without Redis you need no "
            "separate worker, because `peses serve` runs the fits itself."
        )
    raise typer.Exit(run_worker(settings, concurrency or usable_cores()))


def migrate() -> None:
    """Create the database's tables, or upgrade them to this version of peses."""
    from worker.job_settings import JobSettings
    from worker.store import database

    with database.open_database(JobSettings()) as engine:
        database.migrate(engine)
    print("The database is up to date.")
