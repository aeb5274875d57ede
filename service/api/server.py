"""Starting the service, and the checks that come first."""

import logging
import socket
from types import FrameType

import uvicorn
from threadpoolctl import threadpool_limits
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from service.api.access.authentication import is_loopback
from service.api.app import create_app
from service.api.problems import unparsable
from service.errors import ForbiddenError
from service.settings import Settings
from worker import logs
from worker.store import keys
from worker.store.database import opened

log = logging.getLogger(__name__)

_SECONDS_TO_FINISH = 20


class _Http(HttpToolsProtocol):
    def send_400_response(self, msg: str) -> None:
        """A problem like every other error, where uvicorn would send plain text."""
        self.transport.write(unparsable())
        self.transport.close()


class Server(uvicorn.Server):
    """Listens from the moment it is made, so that its address is known also for port 0."""

    def __init__(self, settings: Settings, host: str, port: int) -> None:
        logs.configure(settings.log_level)
        with opened(settings) as engine:
            if not (is_loopback(host) or settings.allow_open or keys.are_required(engine)):
                raise ForbiddenError(
                    f"There are no keys, so anyone who can reach {host} could read every campaign. "
                    "Run `peses keys create NAME` first, or set PESES_ALLOW_OPEN=true."
                )
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._socket = socket.create_server((host, port), family=family, backlog=2048)
        reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        name = f"[{reachable}]" if ":" in host else reachable
        self.url = f"http://{name}:{self._socket.getsockname()[1]}"
        self._app = create_app(settings)
        super().__init__(
            uvicorn.Config(
                self._app,
                http=_Http,
                log_config=None,
                access_log=False,
                server_header=False,
                timeout_keep_alive=settings.keep_alive_seconds,
                timeout_graceful_shutdown=_SECONDS_TO_FINISH,
            )
        )

    def serve_until_stopped(self) -> None:
        threadpool_limits(1)
        log.info("listening", extra={"url": self.url})
        self.run([self._socket])

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Requests that wait for a fit answer now, with the fit as it stands."""
        super().handle_exit(sig, frame)
        if self.started:
            self._app.state.context.is_stopping = True
