"""An optimizer's answer: its best point, why it stopped, and its figures."""

import base64
import io
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from stochbn.io.links import printable_names
from stochbn.plots.canvas import CHART_SIZE, write_figure
from stochbn.plots.runs import (
    correlated_parameters,
    draw_correlations,
    draw_residuals,
    plot_convergence,
    plot_edge_history,
)
from stochbn.support import plain_text

_POINTS_AN_INCH = 66  # a little under 72, so that the charts' text is the size of the page's
_LINKS_IN_HISTORY = 20
_MOST_ACTIVE = 12


def run_data(result: Any, optimum: float | None) -> dict[str, Any]:
    """What the report says of the result of `minimize`."""
    facts = [("Evaluations", f"{result.nfev:,}"), ("Generations", f"{result.nit:,}")]
    if optimum is not None and np.isfinite(result.fun):
        facts.insert(0, ("From the optimum", f"{abs(result.fun - optimum):.3g}"))
    if "violation" in result.history:
        facts = [*_constraint_facts(result), *facts]
    extreme = "Highest" if getattr(result, "maximize", False) else "Lowest"
    history = partial(plot_edge_history, result, count=_LINKS_IN_HISTORY)
    linked = result.edge_history is not None and len(result.edge_history.pairs)
    found = not np.isnan(result.fun) and result.fun != (np.inf if extreme == "Lowest" else -np.inf)
    fitted = found and getattr(result, "residuals", None) is not None
    notes = [*_noise_notes(result), *getattr(result, "notes", [])]
    return {
        "headline": _headline(result, extreme, fitted) if found else "No value found",
        "success": bool(result.success),
        "message": plain_text(result.message),
        "facts": facts,
        "point": _point(result) if found else [],
        "notes": [plain_text(f"{note[0].upper()}{note[1:]}.") for note in notes],
        "convergence": _image(partial(plot_convergence, result, optimum=optimum)),
        "history": _image(history) if linked else None,
        "fit": _fit_figures(result) if fitted else [],
    }


def _headline(result: Any, extreme: str, fitted: bool) -> str:
    if getattr(result, "noisy", False) and np.isfinite(result.fun_error):
        size, error = abs(result.fun), result.fun_error
        digits = int(np.clip(np.log10(size / error) + 2, 2, 10)) if size and error else 10
        return f"Estimated {extreme.lower()} value: {result.fun:.{digits}g} ± {error:.2g}"
    return f"{extreme} {'sum of squares' if fitted else 'value'} found: {shown(result.fun)}"


def _noise_notes(result: Any) -> list[str]:
    if not getattr(result, "noisy", False):
        return []
    if np.isnan(result.fun_error):
        return ["the objective is noisy, and this is its luckiest call, so the value is too good"]
    return ["the objective is noisy, so point and value are estimates; ± is one standard error"]


def _constraint_facts(result: Any) -> list[tuple[str, str]]:
    active = getattr(result, "active", None)
    state = "met" if not result.violation else "not met" if active is None else "nearly met"
    amount = f": the violation is {result.violation:.3g}" if result.violation else ""
    if active is None:
        return [("Constraints", state + amount)]
    more = [f"and {len(active) - _MOST_ACTIVE:,} more"] * (len(active) > _MOST_ACTIVE)
    names = ", ".join(active[:_MOST_ACTIVE] + more)
    return [("Constraints", state + amount), ("Active", names or "none")]


def _point(result: Any) -> list[tuple[str, str]]:
    covariance = getattr(result, "covariance", None)
    errors = np.zeros(len(result.x)) if covariance is None else np.sqrt(np.diag(covariance))
    values = (
        f"{value:.6g} ± {error:.3g}".replace("inf", "∞") if error else shown(value)
        for value, error in zip(result.x.tolist(), errors, strict=True)
    )
    return list(zip(printable_names(result.names), values, strict=True))


def _fit_figures(result: Any) -> list[dict[str, str]]:
    """The title, caption and image of each figure of a least-squares fit."""
    figures = [
        {
            "title": "Residuals",
            "caption": "The band is twice their root mean square. A pattern that is more than "
            "scatter suggests that the model is wrong, and so are the standard errors.",
            "image": _image(partial(draw_residuals, result)),
        }
    ]
    names, matrix = (
        ([], np.empty(0)) if result.covariance is None else correlated_parameters(result)
    )
    if len(names) > 1:
        part = f" These are {len(names)} of the {len(result.x):,}." * (len(names) < len(result.x))
        figures.append(
            {
                "title": "Correlations of the parameters",
                "caption": f"Near 1 or −1, a change in one can be offset by the other.{part}",
                "image": _image(partial(draw_correlations, names, matrix)),
            }
        )
    return figures


def shown(value: Any) -> str:
    """A setting or a number as text."""
    if isinstance(value, float):
        return f"{value:.10g}"
    return "none" if value is None or (isinstance(value, list) and not value) else plain_text(value)


def _image(plot: Callable[[Any], Any]) -> str:
    """An address that holds the figure which `plot` draws on an axes."""
    from matplotlib.figure import Figure

    width, height = np.divide(CHART_SIZE, _POINTS_AN_INCH)
    figure = Figure((width, height), layout="constrained")
    plot(figure.add_subplot())
    write_figure(figure, file := io.BytesIO(), "svg")
    return f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"
