"""Running a function that would be compiled as plain Python, for NUMBA_DISABLE_JIT=1.

Compiled code has IEEE arithmetic, in which 1/0 is inf and log(0) is -inf, where Python's floats
and its `math` raise errors. NumPy's floats and functions do not, so they stand in.
"""

import math
from collections.abc import Callable
from functools import cache, wraps
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

_ALIKE = "exp", "expm1", "log", "log1p", "log2", "sqrt", "hypot"
_IEEE_MATH = SimpleNamespace(
    **vars(math) | {name: getattr(np, name) for name in _ALIKE} | {"pow": np.float_power}
)


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function with IEEE arithmetic. A debugger can step through it."""

    @cache  # Not before the first call, as its module is still being defined.
    def with_ieee_math() -> Callable[..., Any]:
        names = function.__globals__ | {"math": _IEEE_MATH}
        return FunctionType(function.__code__, names, None, function.__defaults__)

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        with np.errstate(all="ignore"):
            result = with_ieee_math()(*_with_numpy_floats(arguments), **named)
        return _with_numpy_floats(result)

    return call


def _with_numpy_floats(thing: Any) -> Any:
    if isinstance(thing, tuple):
        return tuple.__new__(type(thing), map(_with_numpy_floats, thing))
    return np.float64(thing) if type(thing) is float else thing
