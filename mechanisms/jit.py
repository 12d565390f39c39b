"""Compilation with Numba, cached on disk where a disk allows it."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from .progress import track

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILING = "Compiling"
"""The task that is announced, and at once ended, before a function is compiled."""


class _OptionalCache(FunctionCache):
    """Numba's cache, except that a damaged entry or a full disk only costs a compilation."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            if (found := super().load_overload(signature, context)) is not None:
                return found
        except Exception:  # Unpickling damaged bytes can raise anything.
            with suppress(OSError):
                self.flush()
        with track(COMPILING):
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, data)


def compiled(function: Function) -> Function:
    """Compile on first call, with IEEE arithmetic: 1/0 is inf and log(0) is -inf."""
    dispatcher = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError):  # Raised when no cache folder is writable.
        dispatcher._cache = _OptionalCache(function)
    return cast(Function, dispatcher)
