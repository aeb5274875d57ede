"""The Postgres engine: a client-side timeout, failover, and compatibility with poolers.

A frozen server enforces no `statement_timeout`, and its kernel still answers TCP keep-alives. So
the client itself gives up when the server has been silent for too long. Connections keep no session
state, so they work through a transaction pooler such as PgBouncer.
"""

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

# These libpq options detect an unreachable host in seconds, where the system would take minutes.
# The values are judgement calls, and the database's URL can override them.
_LIBPQ_DEFAULTS = {
    "connect_timeout": "3",  # seconds
    "tcp_user_timeout": "15000",  # milliseconds
    "keepalives_idle": "10",  # seconds
}
_CANCEL_TIMEOUT_SECONDS = 1  # short, since a frozen server does not answer a cancellation either


class _Connection(psycopg.Connection[Any]):
    """A connection that closes and raises `OperationalError` when the server stays silent."""

    timeout_seconds = 5.0
    """How long the socket may be inactive. A transfer that makes progress never times out."""

    def wait(self, gen: PQGen[T], *arguments: Any, **options: Any) -> T:
        try:
            return super().wait(
                _with_inactivity_timeout(gen, self.timeout_seconds), *arguments, **options
            )
        except TimeoutError:
            # If the server is only waiting for a lock, it does not notice a closed socket and keeps
            # the connection slot. Cancel the statement first.
            with suppress(psycopg.Error):
                if psycopg.capabilities.has_cancel_safe():
                    self.cancel_safe(timeout=_CANCEL_TIMEOUT_SECONDS)
            self.pgconn.finish()
            message = f"no answer within {self.timeout_seconds:g} s"
            raise psycopg.OperationalError(message) from None


def _with_inactivity_timeout(exchange: PQGen[T], seconds: float) -> PQGen[T]:
    """Wrap a psycopg I/O generator so that it raises `TimeoutError` after `seconds` of inactivity.

    The generator yields the socket events that it waits for. psycopg sends back those that are
    ready, or an empty value ten times a second while none is.
    """
    deadline = time.monotonic() + seconds
    try:
        awaited = next(exchange)
        while True:
            ready = yield awaited
            if ready:
                deadline = time.monotonic() + seconds
            elif time.monotonic() > deadline:
                raise TimeoutError
            awaited = exchange.send(ready)
    except StopIteration as end:
        result: T = end.value
        return result


def create_engine(url: URL, timeout_seconds: float, **engine_options: Any) -> Engine:
    """Create an engine whose connections give up after `timeout_seconds` of silence."""
    defaults = dict(_LIBPQ_DEFAULTS)
    hosts = url.query.get("host", "")
    if isinstance(hosts, tuple) or "," in hosts:
        # Of several hosts, libpq would otherwise take the first that answers, even a standby.
        defaults["target_session_attrs"] = "read-write"
    engine = sqlalchemy.create_engine(url.set(query={**defaults, **url.query}), **engine_options)

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: Any, _record: Any, arguments: Any, options: Any) -> _Connection:
        # Prepared statements are off. Behind a pooler, the next transaction may run in another
        # server session, which does not have them.
        connection = _Connection.connect(*arguments, **options, prepare_threshold=None)
        connection.timeout_seconds = timeout_seconds
        return connection

    @event.listens_for(engine, "checkout")
    def on_checkout(connection: _Connection, *_: Any) -> None:
        connection.timeout_seconds = timeout_seconds  # its last user may have extended it
        if _was_closed_by_server(connection):
            raise exc.DisconnectionError  # the pool then opens a new connection

    event.listen(engine, "handle_error", _disconnect_if_read_only)
    return engine


def _was_closed_by_server(connection: _Connection) -> bool:
    """Detect a closed connection without the round trip of a ping.

    The socket of an idle connection becomes readable only when the server closes it.
    """
    poll = select.poll()
    poll.register(connection.fileno(), select.POLLIN)
    return bool(poll.poll(0))


def _disconnect_if_read_only(context: ExceptionContext) -> None:
    """Discard connections to a server that became read-only, so that new ones find the primary."""
    if isinstance(context.original_exception, psycopg.errors.ReadOnlySqlTransaction):
        context.is_disconnect = True
