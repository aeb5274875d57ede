"""A network link on loopback that a test can slow down or hold up."""

import math
import socket
import threading
import time
from contextlib import contextmanager, suppress


class Link:
    """Forwards its own port to another. Only what the clients send is slowed."""

    def __init__(self, port, bytes_per_second=math.inf):
        self._target, self._rate = ("127.0.0.1", port), bytes_per_second
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._most, self._released = math.inf, threading.Event()
        self.is_holding = threading.Event()
        threading.Thread(target=self._accept, daemon=True).start()

    @contextmanager
    def holding_after(self, count):
        """A connection that has sent this many bytes sends no more until the block ends."""
        self._most = count
        try:
            yield
        finally:
            self._released.set()

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._connect, args=[client], daemon=True).start()

    def _connect(self, client):
        with client, suppress(OSError), socket.create_connection(self._target) as server:
            answers = threading.Thread(target=_forward, args=[server, client], daemon=True)
            answers.start()
            _forward(client, server, self._delay)
            answers.join()

    def _delay(self, size, sent):
        time.sleep(size / self._rate)
        if sent >= self._most:
            self.is_holding.set()
            self._released.wait()


def _forward(source, target, delay=lambda size, sent: None):
    sent = 0
    with suppress(OSError):
        while chunk := source.recv(1 << 16):
            target.sendall(chunk)
            sent += len(chunk)
            delay(len(chunk), sent)
    with suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)
