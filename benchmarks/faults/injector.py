"""Random faults, for a service of the benchmark's own."""

import random
import signal
import threading
import time
from collections import Counter
from contextlib import suppress

import psutil

from tests.support.deployment import Deployment
from tests.support.processes import free_port
from worker.store.database import extend_timeout


class FaultInjector:
    """Each fault ends with whatever was stopped running again, as a supervisor would see to."""

    def __init__(self, service: Deployment, seed: int) -> None:
        self.done: Counter[str] = Counter()
        self._service, self._rng = service, random.Random(seed)
        self._workers = service.processes[:2]

    def run(self, stop: threading.Event) -> None:
        faults = [name for name in vars(FaultInjector) if not name.startswith(("_", "run"))]
        while True:
            for name in self._rng.sample(faults, len(faults)):
                if stop.wait(self._rng.uniform(0.5, 3.5)):
                    return
                getattr(self, name)()
                self.done[name.replace("_", " ")] += 1

    def kill_a_pool_child(self) -> None:
        for child in self._rng.choice(self._workers).children():
            with suppress(psutil.NoSuchProcess):
                child.kill()

    def kill_a_worker(self) -> None:
        self._workers.pop(self._rng.randrange(2)).kill()
        self._workers.append(self._service.start_worker())

    def terminate_a_worker(self) -> None:
        self._workers.pop(self._rng.randrange(2)).stop()
        self._workers.append(self._service.start_worker())

    def terminate_a_process_group(self) -> None:
        worker = self._workers.pop(self._rng.randrange(2))
        worker.signal_all(signal.SIGTERM)
        self._workers.append(self._service.start_worker())
        worker.popen.wait(60)

    def freeze_a_worker(self) -> None:
        worker = self._rng.choice(self._workers)
        worker.signal_all(signal.SIGSTOP)
        self._outlast_a_lease()
        worker.signal_all(signal.SIGCONT)

    def kill_the_api(self) -> None:
        self._service.api.kill()
        self._service.start_api()

    def flush_redis(self) -> None:
        self._service.redis.command("FLUSHALL")

    def freeze_redis(self) -> None:
        self._service.redis.process.signal_all(signal.SIGSTOP)
        time.sleep(self._rng.uniform(1, 4))
        self._service.redis.process.signal_all(signal.SIGCONT)

    def demote_redis(self) -> None:
        self._service.redis.command("REPLICAOF", "127.0.0.1", free_port())
        time.sleep(self._rng.uniform(1, 3))
        self._service.redis.command("REPLICAOF", "NO", "ONE")

    def kill_redis(self) -> None:
        self._service.redis.stop()
        time.sleep(self._rng.uniform(0, 2))
        self._service.redis.start()

    def crash_postgres(self) -> None:
        self._service.postgres.stop(crash=True)
        time.sleep(self._rng.uniform(0, 2))
        self._service.postgres.start()

    def freeze_postgres(self) -> None:
        with self._service.postgres.frozen():
            self._outlast_a_lease()

    def lock_the_fits(self) -> None:
        with self._service.engine.begin() as db:
            extend_timeout(db)  # a frozen worker's transaction may be in the way
            db.exec_driver_sql("LOCK TABLE fits")
            self._outlast_a_lease()

    def _outlast_a_lease(self) -> None:
        time.sleep(self._service.settings["lease_seconds"] + self._rng.uniform(1, 3))
