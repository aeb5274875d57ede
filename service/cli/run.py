"""The commands that operate the service: `peses serve`, `peses worker` and `peses migrate`."""

import threading
from typing import Annotated

import typer
from typer import Option


def serve(
    host: Annotated[str, Option(help="Any other than loopback needs a key first.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    demo: Annotated[bool, Option("--demo", help="Also fit the generated campaign.")] = False,
) -> None:
    """Serve the API and the pages. With no broker set, it runs its own worker."""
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
        int | None, Option(min=1, help="Fits at once.", show_default="one for each usable core")
    ] = None,
) -> None:
    """Run a Celery worker."""
    from service.errors import ServiceError
    from worker.job_settings import JobSettings
    from worker.runners.celery_worker import run_worker
    from worker.runners.cores import usable_cores

    settings = JobSettings()
    if not settings.broker_url:
        raise ServiceError("Set PESES_BROKER_URL. Without it, `peses serve` runs its own worker.")
    raise typer.Exit(run_worker(settings, concurrency or usable_cores()))


def migrate() -> None:
    """Bring the database up to date."""
    from worker.job_settings import JobSettings
    from worker.store import database

    with database.open_database(JobSettings()) as engine:
        database.migrate(engine)
    print("The database is up to date.")
