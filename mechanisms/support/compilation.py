"""Compilation with Numba, cached on disk where a disk allows it."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from .boxing import UninterruptedCompiler
from .compiled_cache import CheckedCache
from .interpretation import interpreted
from .interrupts import held_interrupts

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first call, with IEEE arithmetic: 1/0 is inf and log(0) is -inf."""
    return _compiled(function, inline=False)


def inlined(function: Function) -> Function:
    """The same for a step of a hot loop, which may take arrays but must not make or return one.

    It is copied into its callers and counts no references to the arrays, as passing and counting
    them would be most of its work.
    """
    return _compiled(function, inline=True)


def _compiled(function: Function, *, inline: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return cast(Function, interpreted(function))
    # Both options are always given, as a function would otherwise inherit its first caller's.
    dispatcher = numba.njit(
        error_model="numpy",
        forceinline=inline,
        _nrt=not inline,
        no_cfunc_wrapper=True,
        pipeline_class=UninterruptedCompiler,
    )(function)
    dispatcher.compile = held_interrupts()(dispatcher.compile)
    with suppress(OSError):  # There is no source.
        dispatcher._cache = CheckedCache(function)
    return cast(Function, dispatcher)
