"""How a command ends: warnings and errors as plain lines, and the exit status."""

import errno
import functools
import os
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import typer

from .streams import tolerate_closed_streams

_OUT_OF_MEMORY = (
    "error: out of memory. Close other programs, or raise this process's limit. "
    "A run needs less with fewer agents, or with dynamics.history=0."
)
# How the loader of libraries, threads and C++ say it.
_MEMORY_WORDS = re.compile(
    r"failed to map segment|cannot allocate memory|can't start new thread|bad_alloc",
    re.IGNORECASE,
)


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Show the command's progress, and turn what it raises into a message and an exit status."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        tolerate_closed_streams()
        try:
            _run_reporting(functools.partial(command, **arguments))
            sys.stdout.flush()
        except (KeyboardInterrupt, Exception) as error:
            # A library may have turned either of the first two into an error of its own.
            causes = list(_with_causes(error))
            if any(isinstance(cause, KeyboardInterrupt) for cause in causes):
                _end("Interrupted.", 130)
            if any(map(_is_lack_of_memory, causes)):
                _end(_OUT_OF_MEMORY, 1)
            _explain(error)

    return run


def _run_reporting(command: Callable[[], None]) -> None:
    from bidshare.mechanisms.support.progress import listening, receiving_notices
    from bidshare.mechanisms.support.warning import run_diverting_all

    from . import progress_display, terminal

    say_once = functools.cache(terminal.note)
    with receiving_notices(say_once), listening(progress_display.listener()):
        run_diverting_all(command, lambda message: say_once(f"warning: {message}"))


def _with_causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__context__


def _is_lack_of_memory(error: BaseException) -> bool:
    if isinstance(error, OSError) and error.errno is not None:
        return error.errno == errno.ENOMEM
    # Our own messages quote the user's files, which may say anything.
    may_say_it = isinstance(error, ImportError | OSError | RuntimeError)
    return isinstance(error, MemoryError) or bool(may_say_it and _MEMORY_WORDS.search(str(error)))


def _explain(error: BaseException) -> NoReturn:
    """End with the message of an error that the user can mend. Any other is raised again."""
    from bidshare.mechanisms import InputError, SolveError

    from .terminal import printable

    if isinstance(error, InputError | SolveError):
        _end(printable(f"error: {error}"), 2 if isinstance(error, InputError) else 1)
    if isinstance(error, OSError):
        _drop_output()
        message = (
            f"error: cannot write {error.filename or 'the output'}: {error.strerror or error}. "
            "Free some space, or choose a place that you can write to."
        )
        _end(printable(message), 1)
    raise error


def _end(message: str, status: int) -> NoReturn:
    """It imports nothing, since an import may be what was interrupted or ran out of memory."""
    print(message, file=sys.stderr)
    raise typer.Exit(status)


def _drop_output() -> None:
    """Keep Python from failing again as it flushes standard output on the way out."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
