"""The optimizers as methods of `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from algorithms.core.inputs import as_floats, read_bounds
from algorithms.core.optimizer import Optimizer
from algorithms.minimizing import method_class, minimize
from stochbn.support import check_count

_UNUSED = ("jac", "hess", "hessp", "tol")


def scipy_method(method: str | type[Optimizer] = "sbn-es", **defaults: Any) -> Callable[..., Any]:
    """Return a method in the form that `scipy.optimize.minimize(method=...)` takes.

    >>> import scipy.optimize
    >>> method = scipy_method("sbn-es", seed=0)
    >>> scipy.optimize.minimize(lambda x: x @ x, [1, 2], method=method, options={"maxfev": 50}).nfev
    50

    `defaults` and scipy's `options` may hold any option of `algorithms.minimize`, and scipy's own
    `maxfev`, `maxiter` and `disp`.
    """
    kind = method_class(method)

    def solve(fun: Callable[..., Any], x0: Any, args: tuple[Any, ...] = (), **given: Any) -> Any:
        options = defaults | {name: value for name, value in given.items() if value is not None}
        if unused := [name for name in _UNUSED if options.pop(name, None) is not None]:
            message = f"{kind.name} does not use {', '.join(unused)}; it stops on maxfev or target"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        if "maxfev" in options:
            options["max_evals"] = options.pop("maxfev")
        options.setdefault("progress", options.pop("disp", False))
        callback = _callback(options.pop("callback", None), options.pop("maxiter", None))
        bounds = options.pop("bounds", None)
        x0, (_, lower, upper) = as_floats("x0", x0), read_bounds(bounds, x0)
        if x0.shape == lower.shape and options.get("enforce_bounds", True):
            x0 = np.clip(x0, lower, upper)  # as scipy's own methods do
        objective = (lambda x: fun(x, *args)) if args else fun
        return minimize(objective, bounds, kind, x0=x0, callback=callback, **options)

    return solve


def _callback(callback: Callable[..., Any] | None, maxiter: int | None) -> Callable[[Any], bool]:
    """Call back in either of scipy's two forms, and stop after `maxiter` generations."""
    last = np.inf if maxiter is None else check_count("maxiter", maxiter)
    try:
        wants_result = set(inspect.signature(callback or print).parameters) == {
            "intermediate_result"
        }
    except ValueError:  # some built-in functions have no signature
        wants_result = False

    def after_generation(result: Any) -> bool:
        if callback is not None and wants_result:
            callback(intermediate_result=result)
        elif callback is not None:
            callback(result.x)
        return bool(result.nit >= last)

    return after_generation
