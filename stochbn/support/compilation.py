"""Compilation of the few loops that arrays cannot express."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

F = TypeVar("F", bound=Callable[..., Any])


@overload
def jit(function: F, /) -> F: ...
@overload
def jit(**options: Any) -> Callable[[F], F]: ...
def jit(function: Any = None, /, **options: Any) -> Any:
    """Compile a function with numba on its first call, and keep the result on disk.

    Division by zero gives inf or NaN, as in numpy. Numba caches beside the source or else in the
    user's cache folder; where neither can be written, every process compiles for itself.
    Decorating imports numba, so import modules of kernels only where they are called.
    """
    import numba

    settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}

    def decorate(target: Any) -> Any:
        try:
            return numba.njit(cache=True, **settings)(target)
        except RuntimeError:
            return numba.njit(**settings)(target)

    return decorate if function is None else decorate(function)
