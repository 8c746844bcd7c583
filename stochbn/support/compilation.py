"""Compilation of the few loops that arrays cannot express."""

import contextlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, overload

F = TypeVar("F", bound=Callable[..., Any])


@overload
def jit(function: F, /) -> F: ...
@overload
def jit(**options: Any) -> Callable[[F], F]: ...
def jit(function: Any = None, /, **options: Any) -> Any:
    """Compile a function with numba on its first call, and keep the result on disk.

    Division by zero gives inf or NaN, as in numpy. Numba caches beside the source or else in the
    user's cache folder; where neither can be written, or the disk is full, every process compiles
    for itself. Decorating imports numba, so import modules of kernels only where they are called.
    """
    import numba

    settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}

    def decorate(target: Any) -> Any:
        if options.get("no_cpython_wrapper"):
            return numba.njit(**settings)(target)
        try:
            compiled = numba.njit(cache=True, **settings)(target)
        except (RuntimeError, OSError):
            return numba.njit(**settings)(target)
        if cache := getattr(compiled, "_cache", None):  # absent under NUMBA_DISABLE_JIT
            cache.save_overload = _tolerant(cache.save_overload)
            _forget_damaged(cache)
            _watch_callees(cache, target)
        return compiled

    return decorate if function is None else decorate(function)


def _watch_callees(cache: Any, function: Any) -> None:
    """Discard cached code when a kernel imported from another file changes, as numba does not.

    The stale code would go on computing the old result, or crash on arguments of a new shape.
    """
    files, namespaces = {function.__code__.co_filename}, [function.__globals__]
    stamps = []
    with contextlib.suppress(OSError, AttributeError):
        while namespaces:
            for value in list(namespaces.pop().values()):
                callee = value.py_func if type(value).__name__ == "CPUDispatcher" else None
                if callee is not None and (file := callee.__code__.co_filename) not in files:
                    files.add(file)
                    namespaces.append(callee.__globals__)
                    status = Path(file).stat()
                    stamps.append((status.st_mtime, status.st_size))
        cache._cache_file._source_stamp = (cache._cache_file._source_stamp, stamps)


def _forget_damaged(cache: Any) -> None:
    """Compile again when a cached file is empty or cut short, as a crash can leave it."""
    load = cache.load_overload

    def load_if_whole(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except (EOFError, pickle.UnpicklingError):
            with contextlib.suppress(OSError):
                cache.flush()  # writes an empty index, to which the new code can be added
            return None

    cache.load_overload = load_if_whole


def _tolerant(save: Callable[..., None]) -> Callable[..., None]:
    """Numba checks that it can create a file, but lets a failure to fill it end the program."""

    def save_if_possible(*arguments: Any) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            save(*arguments)

    return save_if_possible
