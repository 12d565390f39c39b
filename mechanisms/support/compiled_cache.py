"""A cache of machine code in which a stale or damaged entry costs only a compilation.

Numba's own cache looks at one function's file, though the code also holds every function that it
calls and every constant that it reads. It also runs whatever bytes it finds. So here an entry is
named after all the sources that went into it, and begins with a checksum.
"""

import glob
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumType
from functools import cache
from types import ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import is_jitted
from numba.misc.appdirs import user_cache_dir

from . import boxing
from .progress import notify

COMPILING = "Compiling for this machine. It takes some seconds, and only the first time."

_CHECKSUM_BYTES = hashlib.sha256().digest_size

_sources: dict[str, bytes] = {}
"""The source of each module with compiled functions, as it was when it was imported."""


class CheckedCache(NullCache):
    """The cache of one function. A full or read-only disk only costs time, too."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._function = function.__module__, function.__qualname__
        self._source = function.__code__.co_filename
        if self._module not in _sources:
            with open(self._source, "rb") as source:
                _sources[self._module] = source.read()

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for path in self._entries(signature, context.codegen()):
            with suppress(OSError), open(path, "rb") as entry:
                checksum, code = entry.read(_CHECKSUM_BYTES), entry.read()
                if checksum == _checksum(path, code):
                    return CompileResult._rebuild(context, *pickle.loads(code))
        notify(COMPILING)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # Its code holds addresses in this process.
            return
        code = dumps(compiled._reduce())
        for path in self._entries(signature, compiled.codegen):
            with suppress(OSError):
                _write(path, _checksum(path, code) + code)
                return

    def _entries(self, signature: Any, codegen: Any) -> list[str]:
        """The places for one entry, in the order in which they are read and written."""
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = codegen.magic_tuple(), numba.config.BOUNDSCHECK, _compiler_digest()
        types = str(getattr(signature, "args", signature))
        key = repr((types, settings, versions, _fingerprint(self._module)))
        name = f"{self._function}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.compiled"
        # With NUMBA_CACHE_DIR set, every copy of the same sources shares one entry.
        if shared := numba.config.CACHE_DIR:
            return [os.path.join(shared, "bidshare", name)]
        return [
            os.path.join(os.path.dirname(self._source), "__pycache__", name),
            os.path.join(user_cache_dir("numba", appauthor=False), "bidshare", name),
        ]


def _write(path: str, contents: bytes) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    try:
        with open(f"{path}.{uuid.uuid4().hex}", "xb") as draft:
            draft.write(contents)
        os.replace(draft.name, path)
    finally:
        # Also those of a write that was killed. One that is under way holds the same code.
        for leftover in glob.glob(f"{glob.escape(path)}.*"):
            with suppress(OSError):
                os.remove(leftover)


@cache
def _compiler_digest() -> str:
    """Our part of the compiler shapes the code as well."""
    with open(boxing.__file__, "rb") as source:
        return hashlib.sha256(source.read()).hexdigest()


def _checksum(path: str, code: bytes) -> bytes:
    """It covers the name, so that one entry's bytes do not pass for another's."""
    return hashlib.sha256(os.path.basename(path).encode() + code).digest()


@cache
def _fingerprint(module: str) -> str:
    """A digest of the module, and of every module that its compiled code can reach."""
    reached, pending = {module}, [module]
    while pending:
        found = set(_modules_used_by(pending.pop())) - reached
        reached |= found
        pending += found
    digest = hashlib.sha256(module.encode())
    for name in sorted(reached):
        digest.update(_sources.get(name, b""))
        digest.update(repr(list(_constants_of(name))).encode())
    return digest.hexdigest()


def _modules_used_by(module: str) -> Iterator[str]:
    for thing in vars(sys.modules[module]).values():
        if is_jitted(thing):
            yield thing.py_func.__module__
        elif isinstance(thing, ModuleType) and not hasattr(thing, "__path__"):
            is_ours = thing.__name__.startswith("bidshare.") or thing.__name__ in _sources
            if is_ours:
                yield thing.__name__


def _constants_of(module: str) -> Iterator[tuple[str, object]]:
    """What the compiler would copy into the code, wherever it was defined."""
    for name, thing in vars(sys.modules[module]).items():
        if isinstance(thing, np.ndarray):
            yield name, thing.tobytes()
        elif isinstance(thing, EnumType):
            yield name, list(thing)
        elif isinstance(thing, type) and issubclass(thing, tuple):
            yield name, getattr(thing, "_fields", None)
        elif _is_number(thing) or (isinstance(thing, tuple) and all(map(_is_number, thing))):
            yield name, thing


def _is_number(thing: object) -> bool:
    return isinstance(thing, int | float | np.number)
