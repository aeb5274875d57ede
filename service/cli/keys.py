"""The `peses keys` commands, which create, list and revoke API keys directly in the database."""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from sqlalchemy import Engine

app = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)

_MAX_NAME_LENGTH = 100

Name = Annotated[str, Argument(help="The key's owner. All of an owner's keys share its fits.")]


@app.command()
def create(name: Name) -> None:
    """Create an API key and print it. It cannot be shown again.

    Once the first key exists, the service requires a key for all access to fits.
    """
    from worker.store import keys

    with _open_database() as engine:
        key = keys.create(engine, _validated(name))
    print(key)


@app.command("list")
def list_keys() -> None:
    """List each key's id, dates and owner. The secret keys themselves are not stored."""
    from worker.store import keys

    with _open_database() as engine:
        found = keys.list_keys(engine)
    print(f"{'ID':10}{'CREATED':12}{'REVOKED':12}NAME")
    for key in found:
        revoked = str(key.revoked_at.date()) if key.revoked_at else "-"
        print(f"{key.id:10}{key.created_at.date()}  {revoked:12}{key.owner}")


@app.command()
def revoke(
    name: Name,
    key_id: Annotated[
        str | None, Option("--id", help="Revoke only the key with this id, from `peses keys list`.")
    ] = None,
) -> None:
    """Revoke all of an owner's keys, or one of them with --id.

    The owner's fits are kept, and a new key for the same owner gives access to them again.
    """
    from service.errors import NotFoundError, quoted
    from worker.store import keys

    with _open_database() as engine:
        count = keys.revoke(engine, _validated(name), key_id and _validated(key_id))
    if not count:
        raise NotFoundError(f"{quoted(name)} has no such active key. See `peses keys list`.")
    print(f"Revoked {count} key{'s' if count > 1 else ''}.")


def _validated(name: str) -> str:
    """Return an owner's name or a key's id without surrounding spaces, or raise a usage error."""
    if not (name.isprintable() and 0 < len(name.strip()) <= _MAX_NAME_LENGTH):
        raise typer.BadParameter(f"a name must have 1 to {_MAX_NAME_LENGTH} printable characters.")
    return name.strip()


def _open_database() -> AbstractContextManager["Engine"]:
    from worker.job_settings import JobSettings
    from worker.store.database import open_database

    return open_database(JobSettings())
