"""The API's side of Celery: publishing the messages that wake workers, through Redis.

The Celery app's common configuration is here too. `celery_worker` adds the worker's part.
"""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

from worker.addresses import broker_address
from worker.job_settings import JobSettings
from worker.runners.runner import RunnerUnavailableError

# Messages that an earlier release left in Redis carry these two names, so they must not change.
QUEUE = "peses"
TASK = "peses.fit"

_TIMEOUT_SECONDS = 2
"""How long a silent Redis can block a publisher or a readiness check. A judgement call."""

_BROKER_ERRORS = (KombuError, RedisError, OSError)

# Patterns in the text of a broker error, and how to explain each. The first match is used.
_CAUSES = {
    "certificate verify failed": "has a certificate that is not trusted, or is for another host. "
    "To trust your own, add ?ssl_ca_certs=/path/to/ca.pem to PESES_BROKER_URL",
    r"No such file|\[X509|PEM lib": "cannot be reached: a certificate file that PESES_BROKER_URL "
    "names is missing or damaged",
    r"\[SSL": "did not agree on TLS. Check PESES_BROKER_URL",
    "password|authenticat": "refused the user or the password. Check PESES_BROKER_URL",
    "read.?only": "is a read-only replica. PESES_BROKER_URL must lead to the primary",
    "DB index": "has no database of that number. Check PESES_BROKER_URL",
    "permission": "denies its user a permission",
}


class CeleryRunner:
    """The `Runner` that notifies Celery workers."""

    def __init__(self, settings: JobSettings) -> None:
        self._app = create_app(settings)
        # A failed publication needs no retry, since idle workers also poll the database.
        self._app.conf.broker_transport_options["max_retries"] = 0
        self._connection_lock = threading.Lock()
        self._connection = self._app.connection_for_write()

    def publish(self, fit_id: str) -> None:
        with self._connection_lock, _explain_broker_errors():
            try:
                self._app.send_task(TASK, [fit_id], connection=self._connection, retry=False)
            except _BROKER_ERRORS:
                # After a failover, the old connection still leads to the demoted server.
                failed_connection = self._connection
                self._connection = self._app.connection_for_write()
                failed_connection.collect()
                raise

    def check(self) -> None:
        with _explain_broker_errors(), self._app.connection_for_write() as connection:
            channel: Any = connection.default_channel
            # This write changes nothing. Unlike a PING, it fails on a read-only replica.
            channel.client.ltrim(QUEUE, 0, -1)

    def close(self) -> None:
        with suppress(*_BROKER_ERRORS):
            self._connection.collect()
        self._app.close()


def create_app(settings: JobSettings) -> Celery:
    """Create the Celery app, and remove all `CELERY_*` variables from this process's environment.

    Such variables are meant for another program on the machine, yet Celery would let them override
    the configuration given here.
    """
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    broker = broker_address(settings.broker_url or "")
    app = Celery("peses", broker=broker, set_as_current=False, fixups=[])
    app.conf.update(
        task_default_queue=QUEUE,
        task_ignore_result=True,
        broker_transport_options={
            "socket_timeout": _TIMEOUT_SECONDS,
            "socket_connect_timeout": _TIMEOUT_SECONDS,
            "socket_keepalive": True,
            # With emulation, each acknowledgement is a write to Redis. If that write fails, the
            # worker never gets the prefetch slot back and stops consuming. Without emulation a
            # message can be lost, which is harmless because workers also poll.
            "ack_emulation": False,
        },
    )
    return app


@contextmanager
def _explain_broker_errors() -> Iterator[None]:
    """Turn a broker error into a `RunnerUnavailableError` that names no host or password."""
    try:
        yield
    except _BROKER_ERRORS as error:
        message = f"The broker, Redis, {_cause_of(error)}. No fit is lost."
        raise RunnerUnavailableError(message) from error


def _cause_of(error: Exception) -> str:
    for pattern, cause in _CAUSES.items():
        if re.search(pattern, str(error), re.IGNORECASE):
            return cause
    return "does not answer"
