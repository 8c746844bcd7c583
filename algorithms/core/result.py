"""The result of a run. Importing this module imports scipy.optimize, so import it late."""

from __future__ import annotations

import html
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from algorithms.core.answer import active_constraints, residuals_of, uncertainty_of
from algorithms.core.course import Course
from algorithms.core.memory import check_memory
from algorithms.core.stopping import Status
from stochbn.support import plain_text

_MOST_VARIABLES = 20
_MOST_LINKS = 5
_MOST_CONSTRAINTS = 10
_MATRICES_FOR_A_NETWORK = 4  # of d x d floats, while it is built


class Result(OptimizeResult):
    """scipy's `OptimizeResult`, printed as a short summary in a terminal and in Jupyter."""

    def _summary(self) -> list[tuple[str, str]]:
        """Labelled lines of plain text; a line with no label continues the one before."""
        lines = [
            ("message", self.message),
            ("success", str(self.success)),
            ("fun", self._value()),
            *self._constraints(),
            *_listed("x", self._variables(), len(self.x)),
            *_listed("note", self.get("notes", []), 0),
            ("nfev", f"{self.nfev:,}"),
            ("nit", f"{self.nit:,}"),
            ("method", f"{self.method} ({self.preset} preset)"),
            *([] if self.network is None else self._links()),
        ]
        return [(label, plain_text(text)) for label, text in lines]

    def _value(self) -> str:
        error = self.get("fun_error", 0.0)
        if self.get("noisy") and np.isnan(error):
            return f"{self.fun:.10g} (the luckiest call of a noisy objective)"
        if self.get("noisy"):
            return f"{_with_error(self.fun, error)} (estimated, as the objective is noisy)"
        if self.get("residuals") is not None:
            return f"{self.fun:.10g} (the sum of {len(self.residuals):,} squared residuals)"
        return f"{self.fun:.10g}" + " (the highest found)" * self.get("maximize", False)

    def _constraints(self) -> list[tuple[str, str]]:
        lines = [("violation", f"{self.violation:.3g}")] if "violation" in self.history else []
        if (active := self.get("active")) is None:
            return lines
        names = [name for _, name in _listed("", active[:_MOST_CONSTRAINTS], len(active))]
        return [*lines, ("active", ", ".join(names) or "none of the constraints")]

    def _variables(self) -> list[str]:
        covariance = self.get("covariance")
        errors = np.zeros(len(self.x)) if covariance is None else np.sqrt(np.diag(covariance))
        return [
            f"{name} = {value:.10g}" + f" ± {error:.3g}" * bool(error)
            for name, value, error in zip(
                self.names[:_MOST_VARIABLES], self.x, errors, strict=False
            )
        ]

    def _links(self) -> list[tuple[str, str]]:
        try:
            table = self.network.edge_table(threshold=0.5)
        except MemoryError:
            return [("links", "too many pairs to list in the memory that is free")]
        strongest = table.head(_MOST_LINKS).itertuples()
        links = [f"{link.source} -- {link.target} ({link.strength:.2f})" for link in strongest]
        caveat = self.network.metadata.get("caveat")
        lines = _listed(
            "links", links or ["none found yet" if caveat else "none likely"], len(table)
        )
        return [*lines, ("", caveat)] if caveat else lines

    def __repr__(self) -> str:
        return "\n".join(
            f"{label + ':' if label else '':>10} {text}" for label, text in self._summary()
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th>{label}</th><td style="text-align: left">{html.escape(text)}</td></tr>'
            for label, text in self._summary()
        )
        return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'


def _with_error(value: float, error: float) -> str:
    """A value with no more digits than its standard error gives a meaning."""
    if not (0 < error < math.inf and 0 < abs(value) < math.inf):
        return f"{value:.10g} ± {error:.2g}"
    digits = 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(error))
    return f"{value:.{min(max(digits, 2), 10)}g} ± {error:.2g}"


def _listed(label: str, items: list[str], total: int) -> list[tuple[str, str]]:
    if total > len(items):
        items = [*items, f"and {total - len(items):,} more"]
    return [(label if index == 0 else "", item) for index, item in enumerate(items)]


def result_of(course: Course, with_network: bool = True) -> Result:
    """A run so far. If its network does not fit in memory, the rest is still returned."""
    ledger, method, variables = course.ledger, course.method, course.variables
    status, message = course.stopping.verdict(ledger, course.stop)
    network = edge_history = None
    try:
        if with_network:
            check_memory(_MATRICES_FOR_A_NETWORK * 8 * len(variables.names) ** 2)
            edge_history = course.edge_history()
            network = course.network()
    except MemoryError:
        message += "; the network is left out, as it does not fit in memory"
    answer, residuals = ledger.answer, residuals_of(ledger)
    covariance, notes = uncertainty_of(course, residuals) if with_network else (None, [])
    return Result(
        x=np.full(len(variables.names), np.nan) if answer.x is None else answer.x.copy(),
        fun=answer.fun,
        fun_error=answer.error,
        noisy=ledger.noisy,
        violation=answer.violation,
        active=active_constraints(course) if with_network else None,
        residuals=residuals,
        covariance=covariance,
        notes=notes,
        nfev=ledger.nfev,
        nit=ledger.nit,
        success=status == Status.SUCCESS,
        status=int(status),
        converged=with_network and bool(method._has_converged()),
        message=message,
        maximize=ledger.maximize,
        method=method.name,
        preset=method.preset,
        names=list(variables.names),
        history=ledger.history(),
        network=network,
        edge_history=edge_history,
    )


class Interim(OptimizeResult):
    """What a callback receives: cheap fields at once, the rest of a `Result` when first read."""

    def __init__(self, complete: Callable[[], Result], **fields: Any) -> None:
        super().__init__(fields)
        object.__setattr__(self, "_complete", complete)  # not one of the fields

    def __missing__(self, name: str) -> Any:
        if name.startswith("_"):
            raise KeyError(name)
        return self.setdefault(name, self._complete()[name])

    def __reduce__(self) -> tuple[Any, ...]:
        return OptimizeResult, (dict(self),)
