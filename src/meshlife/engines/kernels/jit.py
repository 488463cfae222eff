"""The one way in which kernels are compiled: serial, without the GIL, and cached on disk.

This leans on private parts of Numba, so `pyproject.toml` bounds its version.
"""

from __future__ import annotations

import functools
import hashlib
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

#: A kernel has the signature of the function that it is compiled from.
Function = TypeVar("Function", bound=Callable[..., Any])

#: Makes any integer a signed 64-bit one, so that a kernel is compiled for one type alone.
#: Numba passes it on as it does an `int`.
wide = cast(Callable[[Any], int], np.int64)

_HEADROOM = 50_000_000  # bytes


class _Announcer(event.Listener):  # type: ignore[misc]  # Numba is untyped here
    """Says once that kernels are being compiled, since that takes seconds."""

    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            logging.getLogger("meshlife").info(
                "Compiling engines on their first use. That takes up to half a minute.",
                extra={"compiling": True},
            )

    def on_end(self, _: Any) -> None:
        """Compiling ends without a word."""


event.register("numba:compile", _Announcer())


class _OptionalCache(FunctionCache):  # type: ignore[misc]  # Numba is untyped here
    """A disk cache whose faults cost only the time to compile.

    A crash or a full disk leaves files empty or cut, and unpickling those can raise anything.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        np.empty(_HEADROOM, np.uint8)  # raises MemoryError, where the compiler would abort
        try:
            # Numba would first load its whole compiler, and SciPy. Only its runtime is needed.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:
            self._forget()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            self._forget()  # the index may point to a file that was never written

    def _forget(self) -> None:
        with suppress(OSError):
            self.flush()


_KERNEL_MODULES: set[str] = set()


def _callee_modules(name: str, found: set[str]) -> set[str]:
    for value in list(vars(sys.modules[name]).values()):
        home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
        if isinstance(home, str) and home in _KERNEL_MODULES and home not in found:
            found.add(home)
            _callee_modules(home, found)
    return found


@functools.cache
def _stamp(name: str) -> str:
    """Digest a module and those whose kernels it may call.

    Numba's cache misses an edit to a callee, and fails on an entry whose types were renamed.
    """
    digest = hashlib.sha256()
    for module in sorted(_callee_modules(name, {name})):
        digest.update(Path(sys.modules[module].__file__ or "").read_bytes())
    return digest.hexdigest()[:8]


@overload
def kernel(function: Function, **options: Any) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a function on first use. `options` go to `numba.njit`, as in `inline="always"`."""
    if function is None:
        return functools.partial(kernel, **options)
    _KERNEL_MODULES.add(function.__module__)
    function.__qualname__ += f"_{_stamp(function.__module__)}"  # names the cache file
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache can be written
        compiled._cache = _OptionalCache(function)  # as `cache=True` does, with Numba's own class
    return compiled


def outer(function: Function) -> Function:
    """Declare a kernel that Python calls. It cannot allocate, so its views cost nothing."""
    return kernel(function, _nrt=False)


def inner(function: Function) -> Function:
    """Declare the same for a kernel that only kernels call, which has no wrapper to compile."""
    return kernel(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Declare an inner kernel that is always compiled into its callers."""
    return kernel(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """Declare a Numba intrinsic, so that an edit to it reaches the kernels that call it."""
    _KERNEL_MODULES.add(function.__module__)
    return numba.extending.intrinsic(function)
