"""Workers of a Dask cluster. All that they need travels with each batch."""

import logging
import queue
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from bidshare.mechanisms import InputError, SolveError
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import quoted
from bidshare.simulator.sweeps.work import Record, run_batch, version

from .executor import LARGEST_BATCH, Batch, Ended

_CONNECT_SECONDS, _RECOUNT_SECONDS = 10, 2


class Cluster:
    """Keeps two batches per thread with the scheduler, as workers come and go."""

    largest_batch = LARGEST_BATCH

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a scheduler needs the `cluster` extra. "
                'In the bidshare checkout, run: pip install ".[cluster]"'
            ) from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {quoted(address)} ({error}). Start one with "
                "`dask scheduler`, and give the address that it prints."
            ) from None
        # If the scheduler goes, Dask logs tracebacks for what `_explained` says in a line.
        logs = map(logging.getLogger, ("distributed", "distributed.client"))
        self._log_levels = {log: log.level for log in logs}
        for log in self._log_levels:
            log.setLevel(logging.CRITICAL)
        self._address = address
        self._batches: dict[Any, Batch] = {}
        self._finished = queue.SimpleQueue[Any]()
        self._threads, self._recount_at = -1, 0.0

    def has_room(self) -> bool:
        if time.monotonic() >= self._recount_at:
            self._recount()
        return len(self._batches) < 2 * max(self._threads, 1)

    def submit(self, batch: Batch) -> None:
        # As a partial, the batch is opaque to Dask, which would otherwise search it for tasks.
        task = partial(_run_remotely, version(), batch)
        with self._explained():
            future = self._client.submit(task, key=f"bidshare-{uuid.uuid4().hex}")
        self._batches[future] = batch
        future.add_done_callback(self._finished.put)

    def collect(self) -> list[Ended]:
        from distributed import KilledWorker

        try:
            future = self._finished.get(timeout=_RECOUNT_SECONDS)
        except queue.Empty:
            return []
        with self._explained():
            try:
                records = future.result()
            except KilledWorker:  # Dask has tried other workers already.
                records = None
            future.release()
        return [(self._batches.pop(future), records)]

    def close(self) -> None:
        self._client.close()
        for log, level in self._log_levels.items():
            log.setLevel(level)

    def _recount(self) -> None:
        with self._explained():
            threads = sum(self._client.nthreads().values())
        if self._threads and not threads:
            message = (
                f"The scheduler has no workers, so the sweep waits. Start some with: "
                f"dask worker {self._address} --nthreads 1 --nworkers auto"
            )
            warn(message)
        self._threads, self._recount_at = threads, time.monotonic() + _RECOUNT_SECONDS

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask passes on whatever the network or a worker raises.
            raise SolveError(
                f"the cluster at {self._address} failed ({type(error).__name__}: {error}). Check "
                f"that its scheduler is up, and that it and the workers have bidshare {version()}."
            ) from None


def _run_remotely(expected: str, batch: Batch) -> list[Record]:
    if version() != expected:
        raise SolveError(f"a worker has bidshare {version()}")
    return run_batch(batch)
