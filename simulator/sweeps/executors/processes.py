"""Worker processes on this machine.

The standard pool will not do: one death breaks it whole, it cannot tell which task was the cause,
and its workers outlive a parent that is killed.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from types import ModuleType
from typing import Any

from bidshare.mechanisms import SolveError
from bidshare.mechanisms.support.progress import notify, receiving_notices
from bidshare.simulator.sweeps.work import run_batch

from .executor import ATTEMPTS, LARGEST_BATCH, Batch, Ended

MAX_WORKERS = 60 if sys.platform == "win32" else 256
"""Each takes three file handles, of which a process often has 1,024; Windows waits on only 63."""


def available_cores() -> int:
    """The cores that this process may use, up to the limit on workers."""
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, MAX_WORKERS)


class Processes:
    """Each worker has a pipe of its own and one batch at a time. One that dies is replaced."""

    largest_batch = LARGEST_BATCH

    def __init__(self, count: int) -> None:
        self._workers: dict[Connection, Any] = {}
        self._idle: list[Connection] = []
        self._busy: dict[Connection, Batch] = {}
        self._count, self._false_starts = count, 0
        for _ in range(count):
            self._start()

    def has_room(self) -> bool:
        while not (self._idle or self._busy):
            self.collect()
        return bool(self._idle)

    def submit(self, batch: Batch) -> None:
        pipe = self._idle.pop()
        self._busy[pipe] = batch
        with suppress(OSError):  # If the worker has died, `collect` finds out.
            pipe.send(batch)

    def collect(self) -> list[Ended]:
        ended = []
        for pipe in wait([pipe for pipe in self._workers if pipe not in self._idle]):
            assert not isinstance(pipe, int)
            ended += self._hear(pipe)
        return ended

    def close(self) -> None:
        for pipe in list(self._workers):
            self._stop(pipe)

    def _hear(self, pipe: Any) -> list[Ended]:
        batch = self._busy.get(pipe)
        try:
            records = pipe.recv()
            if isinstance(records, str):  # A notice, which this process shows once for all workers.
                notify(records)
                return []
            self._idle.append(pipe)
            self._false_starts = 0
        except (EOFError, OSError):
            records = None
            self._false_starts += batch is None
            if self._false_starts >= self._count + ATTEMPTS:
                raise SolveError(
                    "the worker processes die as they start, perhaps for lack of memory. "
                    "Use fewer workers, or one."
                ) from None
            self._stop(pipe)
            self._start()
        self._busy.pop(pipe, None)
        return [(batch, records)] if batch else []

    def _start(self) -> None:
        # A fork saves seconds of imports, but is safe only on Linux and with no other thread.
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        context: Any = multiprocessing.get_context("fork" if can_fork else "spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with _interrupts_ignored(), _main_module_hidden():
            process.start()
        theirs.close()
        self._workers[ours] = process

    def _stop(self, pipe: Connection) -> None:
        process = self._workers.pop(pipe)
        process.kill()
        process.join()
        pipe.close()


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """A spawned worker would run the user's script again, though its jobs bring all they need."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """A worker inherits this, so Ctrl-C prints no traceback while it is still importing."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches all; the parent deals with it.
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    with suppress(EOFError, OSError), receiving_notices(pipe.send):
        pipe.send([])  # Ready.
        while True:
            pipe.send(run_batch(pipe.recv()))


def _leave_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
