"""Settings that hold inside a `with` block, and that Ctrl-C cannot leave behind."""

import threading
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Generic, TypeVar

Value = TypeVar("Value")
Block = AbstractContextManager[object]


class Scoped(Generic[Value]):
    """A setting of the current thread, which a `with` block replaces while it runs.

    A context manager that is written in Python can be interrupted as it starts or ends, and then
    never restores what it changed. Entering and leaving a lock cannot be. So each block is a lock,
    and its value counts only while the lock is held.
    """

    def __init__(self, default: Value) -> None:
        self._default = default
        self._blocks: ContextVar[tuple[tuple[threading.Lock, Value], ...]]
        self._blocks = ContextVar("blocks", default=())

    def get(self) -> Value:
        """The value of the innermost block that is running."""
        for lock, value in reversed(self._blocks.get()):
            if lock.locked():
                return value
        return self._default

    def replaced_by(self, value: Value) -> Block:
        """A block, to be entered at once by `with`."""
        lock = threading.Lock()
        running = [(other, held) for other, held in self._blocks.get() if other.locked()]
        self._blocks.set((*running, (lock, value)))
        return lock
