"""Runs the application under uvicorn, after checking that it is safe to listen on the address."""

import logging
import socket
from types import FrameType

import uvicorn
from threadpoolctl import threadpool_limits
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from service.api.access.authentication import is_loopback
from service.api.app import create_app
from service.api.problems import raw_bad_request_response
from service.errors import ForbiddenError
from service.settings import Settings
from worker import logs
from worker.store import keys
from worker.store.database import open_database

log = logging.getLogger(__name__)

# How long requests in progress may take to finish at shutdown. A judgement call.
_GRACEFUL_SHUTDOWN_SECONDS = 20
# The length of the queue of connections that are not yet accepted. This is uvicorn's default.
_LISTEN_BACKLOG = 2048
# A wildcard address cannot be opened in a browser, so the server's URL shows loopback instead.
_LOOPBACK_FOR_WILDCARD = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class _HttpProtocol(HttpToolsProtocol):
    def send_400_response(self, msg: str) -> None:
        """Answer invalid HTTP with a JSON problem, where uvicorn would send plain text."""
        self.transport.write(raw_bad_request_response())
        self.transport.close()


class Server(uvicorn.Server):
    """The API server. It refuses to listen beyond loopback without keys, unless that is allowed.

    The constructor opens the socket, so `url` is known before serving starts, even if port 0 asked
    the system to choose a port.
    """

    def __init__(self, settings: Settings, host: str, port: int) -> None:
        logs.configure(settings.log_level)
        with open_database(settings) as engine:
            if not (is_loopback(host) or settings.allow_open or keys.are_required(engine)):
                raise ForbiddenError(
                    f"No API key exists yet, so anyone who can reach {host} could read every "
                    "campaign. Run `peses keys create NAME` first. To serve without keys anyway, "
                    "set PESES_ALLOW_OPEN=true."
                )
        is_ipv6 = ":" in host
        family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
        self._socket = socket.create_server((host, port), family=family, backlog=_LISTEN_BACKLOG)
        reachable_host = _LOOPBACK_FOR_WILDCARD.get(host, host)
        url_host = f"[{reachable_host}]" if is_ipv6 else reachable_host
        bound_port = self._socket.getsockname()[1]
        self.url = f"http://{url_host}:{bound_port}"
        self._app = create_app(settings)
        super().__init__(
            uvicorn.Config(
                self._app,
                http=_HttpProtocol,
                log_config=None,
                access_log=False,
                server_header=False,
                timeout_keep_alive=settings.keep_alive_seconds,
                timeout_graceful_shutdown=_GRACEFUL_SHUTDOWN_SECONDS,
            )
        )

    def serve_until_stopped(self) -> None:
        threadpool_limits(1)  # requests already run in parallel, so BLAS gets one thread
        log.info("listening", extra={"url": self.url})
        self.run([self._socket])

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Begin to shut down, and make requests that wait for a fit return its current state."""
        super().handle_exit(sig, frame)
        if self.started:
            self._app.state.context.is_stopping = True
