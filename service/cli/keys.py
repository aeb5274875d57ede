"""The `peses keys` commands, which create, list and revoke API keys directly in the database."""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from sqlalchemy import Engine

app = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)

_MAX_NAME_LENGTH = 100

Name = Annotated[str, Argument(help="The owner. Keys with the same name see the same fits.")]


@app.command()
def create(name: Name) -> None:
    """Print a new key, once. From the first key on, every request needs one."""
    from worker.store import keys

    with _open_database() as engine:
        key = keys.create(engine, _validated(name))
    print(key)


@app.command("list")
def list_keys() -> None:
    """List the keys by id. The keys themselves are not stored."""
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
    key_id: Annotated[str | None, Option("--id", help="Only this key, from `keys list`.")] = None,
) -> None:
    """Revoke an owner's keys. Its fits stay, for the next key with that name."""
    from service.errors import NotFoundError, quoted
    from worker.store import keys

    with _open_database() as engine:
        count = keys.revoke(engine, _validated(name), key_id and _validated(key_id))
    if not count:
        raise NotFoundError(f"{quoted(name)} has no such key in use. See `peses keys list`.")
    print(f"Revoked {count} key{'s' if count > 1 else ''}.")


def _validated(name: str) -> str:
    """Return an owner's name or a key's id without surrounding spaces, or raise a usage error."""
    if not (name.isprintable() and 0 < len(name.strip()) <= _MAX_NAME_LENGTH):
        raise typer.BadParameter(f"a name has 1 to {_MAX_NAME_LENGTH} printable characters.")
    return name.strip()


def _open_database() -> AbstractContextManager["Engine"]:
    from worker.job_settings import JobSettings
    from worker.store.database import open_database

    return open_database(JobSettings())
