"""The optimizers as methods of `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from algorithms.core.inputs import as_floats, read_bounds
from algorithms.core.optimizer import Optimizer, options_of
from algorithms.core.stopping import SPENT, Status, Stop
from algorithms.minimizing import method_class, minimize
from stochbn.support import check_count

_DERIVATIVES = ("jac", "hess", "hessp")
_LAST_EVALUATION = "Maximum number of function evaluations has been exceeded."
_LAST_ITERATION = Stop(
    "Maximum number of iterations has been exceeded.", planned=False, status=Status.ITERATIONS
)


def scipy_method(method: str | type[Optimizer] = "sbn-es", **defaults: Any) -> Callable[..., Any]:
    """Return a method in the form that `scipy.optimize.minimize(method=...)` takes.

    >>> import scipy.optimize
    >>> from algorithms import scipy_method
    >>> method = scipy_method("sbn-es", seed=0)
    >>> scipy.optimize.minimize(lambda x: x @ x, [1, 2], method=method, options={"maxfev": 50}).nfev
    50

    `defaults` and scipy's `options` may hold any option of `algorithms.minimize`, and scipy's own
    `maxfev`, `maxiter` and `disp`. Constraints that are given in both places all hold.
    """
    kind = method_class(method)
    unusable = [*_DERIVATIVES, *({"tol"} - set(options_of(kind)))]

    def solve(fun: Callable[..., Any], x0: Any, **given: Any) -> Any:
        # scipy passes these two, empty, whether or not its caller gave them.
        args, constraints = given.pop("args", ()), _listed(given.pop("constraints", ()))
        options = defaults | {name: value for name, value in given.items() if value is not None}
        if len(args):
            options["args"] = tuple(args)
        if constraints:
            options["constraints"] = _listed(options.get("constraints")) + constraints
        if isinstance(own := options.get("constraints"), list) and own == ["returned"]:
            options["constraints"] = "returned"
        if unused := [name for name in unusable if options.pop(name, None) is not None]:
            message = f"{kind.name} does not use {', '.join(unused)}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        if "maxfev" in options:
            options["max_evals"] = options.pop("maxfev")
        options.setdefault("progress", options.pop("disp", False))
        callback = _callback(options.pop("callback", None), options.pop("maxiter", None))
        bounds = options.pop("bounds", None)
        x0 = as_floats("x0", x0)
        if isinstance(bounds, list | tuple | np.ndarray) and len(bounds) == 1:
            bounds = list(bounds) * x0.size  # one pair stands for all, as in scipy
        _, lower, upper = read_bounds(bounds, x0)
        if x0.shape == lower.shape and options.get("enforce_bounds", True):
            x0 = np.clip(x0, lower, upper)  # as scipy's own methods do
        result = minimize(fun, bounds, kind, x0=x0, callback=callback, **options)
        # To scipy a spent budget is a failure. Ours is spent on restarts even after convergence.
        if result.success and not result.converged and result.message.startswith(SPENT):
            result.update(success=False, status=int(Status.BUDGET), message=_LAST_EVALUATION)
        return result

    return solve


def _listed(constraints: Any) -> list[Any]:
    if isinstance(constraints, list | tuple):
        return list(constraints)
    return [] if constraints is None else [constraints]


def _callback(callback: Callable[..., Any] | None, maxiter: int | None) -> Callable[[Any], Any]:
    """Call back in either of scipy's two forms, and stop after `maxiter` generations."""
    last = np.inf if maxiter is None else check_count("maxiter", maxiter)
    try:
        wants_result = set(inspect.signature(callback or print).parameters) == {
            "intermediate_result"
        }
    except ValueError:  # some built-in functions have no signature
        wants_result = False

    def after_generation(result: Any) -> Stop | None:
        if callback is not None and wants_result:
            callback(intermediate_result=result)
        elif callback is not None:
            callback(result.x)
        return _LAST_ITERATION if result.nit >= last else None

    return after_generation
