"""Handing a compiled function's result to Python in a way that Ctrl-C cannot interrupt.

Python raises `KeyboardInterrupt` in whatever Python code runs next. After a compiled call that is
the code with which Numba makes an array or a named tuple of the result, which it calls boxing.
Numba does not check that code for errors, so the process would crash.
"""

from typing import Any

from numba.core import compiler, cpu, pythonapi, types

_PLAIN_TYPES = types.Number, types.Boolean, types.NoneType, types.Optional
_CONTAINERS = types.Array, types.BaseTuple, types.List


class UninterruptedCompiler(compiler.Compiler):
    """Compiles functions that hand their results to Python without running any Python code."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.targetctx.__class__ = _Context  # Each compilation has its own copy of it.


class _Context(cpu.CPUContext):
    def get_python_api(self, builder: Any) -> "_Boxer":
        return _Boxer(self, builder)


class _Boxer(pythonapi.PythonAPI):
    """Reads each class from the function's constants, where Numba would unpickle it each time."""

    _constants: Any = None

    def from_native_value(self, kind: Any, value: Any, constants: Any = None) -> Any:
        if not isinstance(kind, _PLAIN_TYPES + _CONTAINERS):
            raise TypeError(
                f"a compiled function returns {kind}, and Ctrl-C could interrupt its conversion. "
                "Return numbers, arrays, or tuples of them."
            )
        outer, self._constants = self._constants, constants
        try:
            return self._boxed(kind, value, constants)
        finally:
            self._constants = outer  # An exception's arguments are still unpickled.

    def _boxed(self, kind: Any, value: Any, constants: Any) -> Any:
        if not isinstance(kind, types.BaseNamedTuple):
            return super().from_native_value(kind, value, constants)
        fields = super().from_native_value(types.BaseTuple.from_types(kind.types), value, constants)
        # The class's own constructor is written in Python, and tuple's is not.
        arguments = self._constant(kind.instance_class), fields
        named = self.call_method(self._constant(tuple), "__new__", arguments)
        self.decref(fields)
        return named

    def serialize_object(self, thing: Any) -> Any:
        return thing if self._constants else super().serialize_object(thing)

    def unserialize(self, thing: Any) -> Any:
        if not self._constants:
            return super().unserialize(thing)
        found = self._constant(thing)
        self.incref(found)
        return found

    def _constant(self, thing: object) -> Any:
        return self._constants.read_const(self._constants.add_const(thing))
