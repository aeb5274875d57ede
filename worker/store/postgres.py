"""Connections to Postgres that give up on a silent server, and keep no state for a pooler."""

import select
import time
from contextlib import suppress
from typing import Any, TypeVar

import psycopg
import sqlalchemy
from psycopg.abc import PQGen
from sqlalchemy import URL, Engine, event, exc
from sqlalchemy.engine import ExceptionContext

T = TypeVar("T")

_DEFAULTS = {"connect_timeout": "3", "tcp_user_timeout": "15000", "keepalives_idle": "10"}
_SECONDS_TO_CANCEL = 1


class _Connection(psycopg.Connection[Any]):
    """A frozen server enforces no `statement_timeout`, and its kernel still answers keep-alives."""

    patience = 5.0
    """For how many seconds the server may be silent. A long transfer is no silence."""

    def wait(self, gen: PQGen[T], *arguments: Any, **options: Any) -> T:
        try:
            return super().wait(_until_silent(gen, self.patience), *arguments, **options)
        except TimeoutError:
            # A server that only waits for a lock would keep the connection's place.
            with suppress(psycopg.Error):
                if psycopg.capabilities.has_cancel_safe():
                    self.cancel_safe(timeout=_SECONDS_TO_CANCEL)
            self.pgconn.finish()
            raise psycopg.OperationalError(f"no answer within {self.patience:g} s") from None


def _until_silent(exchange: PQGen[T], seconds: float) -> PQGen[T]:
    """psycopg resumes an exchange whenever its socket is ready, and ten times a second if not."""
    deadline = time.monotonic() + seconds
    try:
        awaited = next(exchange)
        while True:
            if ready := (yield awaited):
                deadline = time.monotonic() + seconds
            elif time.monotonic() > deadline:
                raise TimeoutError
            awaited = exchange.send(ready)
    except StopIteration as end:
        result: T = end.value
        return result


def create_engine(url: URL, patience: float, **pool: Any) -> Engine:
    defaults = dict(_DEFAULTS)
    hosts = url.query.get("host", "")
    if isinstance(hosts, tuple) or "," in hosts:
        defaults["target_session_attrs"] = "read-write"
    engine = sqlalchemy.create_engine(url.set(query={**defaults, **url.query}), **pool)

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: Any, _record: Any, arguments: Any, options: Any) -> _Connection:
        # Behind a pooler, the next transaction may reach a session that has prepared nothing.
        connection = _Connection.connect(*arguments, **options, prepare_threshold=None)
        connection.patience = patience
        return connection

    @event.listens_for(engine, "checkout")
    def check(connection: _Connection, *_: Any) -> None:
        connection.patience = patience
        if _was_hung_up(connection):
            raise exc.DisconnectionError

    event.listen(engine, "handle_error", _leave_a_standby)
    return engine


def _was_hung_up(connection: _Connection) -> bool:
    """An idle connection has nothing to read but its end. Unlike a ping, this costs no trip."""
    poll = select.poll()
    poll.register(connection.fileno(), select.POLLIN)
    return bool(poll.poll(0))


def _leave_a_standby(context: ExceptionContext) -> None:
    """After a failover, only a new connection finds the new primary."""
    if isinstance(context.original_exception, psycopg.errors.ReadOnlySqlTransaction):
        context.is_disconnect = True
