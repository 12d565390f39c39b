"""Long work says how far it is; whoever shows progress listens."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from .notebook import Status, in_notebook, showing_status
from .scoped import Block, Scoped

MOST_SHOWN = 2
"""Tasks that lie deeper within others come and go too fast to read."""


class Task(str):
    """What is being done, in the user's words. It also knows what its steps are called."""

    unit = ""

    def line(self, done: int, total: int | None) -> str:
        """How far it is, such as "Bidding: 12 rounds so far"."""
        if total:
            return f"{self}: {done:,} of {total:,} {self.unit}".rstrip()
        if self.unit and done > 1:
            return f"{self}: {done:,} {self.unit} so far"
        return f"{self}..."


Advance = Callable[[], None]
Listener = Callable[[Task, int | None], AbstractContextManager[Advance]]


def track(task: str, total: int | None = None, unit: str = "") -> AbstractContextManager[Advance]:
    """Announce long work, so that the command line or a notebook can show its progress.

    Parameters
    ----------
    task
        What is being done, in the user's words.
    total
        How many steps it takes, if that is known.
    unit
        What the steps are, in the plural, such as "rounds". Without a unit or a total, no count
        is shown.

    Returns
    -------
    context manager
        It gives a function to call after each step.

    Examples
    --------
    >>> from bidshare.mechanisms import track
    >>> with track("Clearing the market", 3, "prices") as advance:
    ...     for price in range(3):
    ...         advance()
    """
    listener, announced = _listener.get(), Task(task)
    announced.unit = unit
    return listener(announced, total) if listener else nullcontext(lambda: None)


def listening(listener: Listener | None) -> Block:
    """Send the tasks announced inside to `listener`, or to nobody."""
    return _listener.replaced_by(listener)


def notify(message: str) -> None:
    """Explain a wait that has no steps to count. It is not a warning about the result."""
    if receive := _receiver.get():
        receive(message)


def receiving_notices(receive: Callable[[str], None]) -> Block:
    """Send the notices given inside to `receive`."""
    return _receiver.replaced_by(receive)


@contextmanager
def _notebook_listener(task: Task, total: int | None) -> Iterator[Advance]:
    """In a notebook, show this task with the tasks and notices inside it. Elsewhere do nothing."""
    if not in_notebook():
        yield lambda: None
        return
    board = _Board()
    with (
        board.listen(task, total) as advance,
        showing_status(board.status),
        listening(board.listen),
        receiving_notices(_receiver.get() or board.notice),
    ):
        yield advance


class _Board:
    """The tasks under way, which one thread changes while another reads them."""

    def __init__(self) -> None:
        self._tasks: list[Callable[[], tuple[str, float | None]]] = []
        self._notice = ""

    @contextmanager
    def listen(self, task: Task, total: int | None) -> Iterator[Advance]:
        done = 0

        def advance() -> None:
            nonlocal done
            done += 1
            self._notice = ""

        self._tasks.append(lambda: (task.line(done, total), done / total if total else None))
        try:
            yield advance
        finally:
            self._tasks.pop()

    def notice(self, message: str) -> None:
        self._notice = message

    def status(self) -> Status:
        lines = [read() for read in self._tasks[:MOST_SHOWN]]
        return [*lines, (self._notice, None)] if self._notice else lines


_listener = Scoped[Listener | None](_notebook_listener)
_receiver = Scoped[Callable[[str], None] | None](None)
