"""Messages for Celery workers, through Redis."""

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

QUEUE = "peses"
TASK = "peses.fit"
_TIMEOUT_SECONDS = 2
_FAILURES = (KombuError, RedisError, OSError)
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
    def __init__(self, settings: JobSettings) -> None:
        self._app = create_app(settings)
        # A publisher gives up at once, since idle workers poll.
        self._app.conf.broker_transport_options["max_retries"] = 0
        self._publishing = threading.Lock()
        self._connection = self._app.connection_for_write()

    def publish(self, fit_id: str) -> None:
        with self._publishing, _translated():
            try:
                self._app.send_task(TASK, [fit_id], connection=self._connection, retry=False)
            except _FAILURES:  # after a failover, only a new connection finds the new primary
                failed, self._connection = self._connection, self._app.connection_for_write()
                failed.collect()
                raise

    def check(self) -> None:
        with _translated(), self._app.connection_for_write() as connection:
            channel: Any = connection.default_channel
            channel.client.ltrim(QUEUE, 0, -1)  # changes nothing, but a replica refuses it

    def close(self) -> None:
        with suppress(*_FAILURES):
            self._connection.collect()
        self._app.close()


def create_app(settings: JobSettings) -> Celery:
    # They are meant for another program on this machine, and Celery ranks them above our settings.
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
            # Otherwise an ack is a write to Redis, and one that fails takes its slot with it for
            # good: the worker stops consuming. A lost message loses no fit.
            "ack_emulation": False,
        },
    )
    return app


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except _FAILURES as error:
        causes = (cause for sign, cause in _CAUSES.items() if re.search(sign, str(error), re.I))
        cause = next(causes, "does not answer")
        raise RunnerUnavailableError(f"The broker, Redis, {cause}. No fit is lost.") from error
