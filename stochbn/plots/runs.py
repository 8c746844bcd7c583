"""An optimizer's run: how the value fell, how the links came and went, and how well it fits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from stochbn.errors import InputError
from stochbn.io.links import printable_names
from stochbn.plots import style
from stochbn.plots.canvas import CHART_SIZE, axes_for, tidy_chart
from stochbn.plots.heatmap import ROW_HEIGHT, add_color_bar, label_cells
from stochbn.plots.text import text_widths
from stochbn.support import Floats, check_count, check_number, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RUN_COLORS = style.BLUE, style.VERMILION, style.GREEN, style.PURPLE, style.ORANGE, style.SLATE
_RUN_DASHES = "-", "--", "-.", ":"
_MEDIAN = "_median"  # the underscore keeps a line out of legends
_MOST_POINTS = 2000
_MOST_STEMS = 150  # residuals that are joined to zero by a line
_MOST_PARAMETERS, _MOST_NUMBERED = 24, 7  # in the map of correlations, and with their numbers
_LARGEST = 1e150  # anything larger is a penalty, and would overflow the axis's arithmetic


def plot_convergence(result: Any, ax: Axes | None = None, *, optimum: float | None = None) -> Axes:
    """Draw the best value so far against evaluations, and faintly each generation's median.

    With `optimum`, the best possible value, the distance from it is drawn on a log scale.
    Draw several results on one `ax` to compare them.

    >>> from algorithms import minimize
    >>> from stochbn import plots
    >>> result = minimize(lambda x: x @ x, [(-5, 5)] * 3, max_evals=200, seed=0)
    >>> plots.plot_convergence(result, optimum=0).get_ylabel()
    'value above the optimum'
    """
    from matplotlib.ticker import EngFormatter, MaxNLocator

    history = _field(result, "history")
    offset = 0.0 if optimum is None else check_number("optimum", optimum, -_LARGEST, _LARGEST)
    values = history[["best", "median"]].to_numpy(float) - offset
    rising = getattr(result, "maximize", False)
    if rising and optimum is not None:
        values = -values
    values[~(np.abs(values) <= _LARGEST)] = np.nan
    if "violation" in history:
        values[history["violation"].to_numpy() > 0, 0] = np.nan
    ax = axes_for(ax, CHART_SIZE)
    label = plain_text(f"{result.method} ({result.preset} preset)")
    noisy = getattr(result, "noisy", False)
    _draw_run(ax, history["nfev"].to_numpy(), values, label + ", estimate" * noisy)
    if not (noisy or np.isfinite(values[:, 0]).any()):
        _note(ax, "no feasible point with a finite value")
    drawn = np.concatenate(
        [line.get_ydata() for line in ax.lines if line.get_transform() is ax.transData]
    )
    _choose_scale(ax, drawn[np.isfinite(drawn)], optimum is not None)
    ax.set_xlim(0, 1.02 * max(ax.dataLim.x1, result.nfev, 1))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    distance = f"value {'below' if rising else 'above'} the optimum"
    ax.set(xlabel="evaluations", ylabel="value" if optimum is None else distance)
    tidy_chart(ax)
    return ax


def _draw_run(ax: Axes, evaluations: Floats, values: Floats, label: str) -> None:
    """Add the lines of one run, whose `values` (n, 2) are the best and the median."""
    from matplotlib.lines import Line2D

    earlier = [line for line in ax.lines if line.get_label() == _MEDIAN]
    color, dashes = _RUN_COLORS[len(earlier) % 6], _RUN_DASHES[len(earlier) % 4]
    kept = np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS)).round().astype(int)
    evaluations, (best, median) = evaluations[kept], values[kept].T
    (line,) = ax.plot(evaluations, best, color=color, linestyle=dashes, label=label)
    line.set(drawstyle="steps-post", linewidth=1.6, zorder=3)
    if len(kept):
        line.set(marker="o", markersize=3.5, markevery=[-1])
    ax.plot(evaluations, median, color=color, alpha=0.35, linewidth=0.8, label=_MEDIAN)
    faint = Line2D([], [], color=style.SLATE if earlier else color, alpha=0.35, linewidth=0.8)
    faint.set_label("median of a generation")
    handles = [*ax.get_legend_handles_labels()[0], faint]
    ax.legend(handles=handles, frameon=False, fontsize="small", loc="best")


def _choose_scale(ax: Axes, values: Floats, errors: bool) -> None:
    """Logarithmic for errors and for values of many magnitudes; linear close to zero if met."""
    sizes = np.abs(values[values != 0])
    # Values that pass through zero are small by chance, so only the negative ones give a scale.
    least = (
        -values.min()
        if sizes.size and values.min() < 0 < values.max()
        else sizes.min(initial=np.inf)
    )
    if not sizes.size or not (errors or sizes.max() > 100 * least):
        ax.set_yscale("linear")
    elif values.min() > 0:
        ax.set_yscale("log")
    else:
        # Negative values lie in the linear part, or passing zero would look like a leap.
        linear = 10 ** np.ceil(np.log10(max(sizes.min(), -values.min(), sizes.max() * 1e-200)))
        decades = np.log10(sizes.max() / linear)
        ax.set_yscale("symlog", linthresh=linear, linscale=max(1, decades / 8))
        ax.yaxis.get_major_locator().set_params(numticks=8)  # type: ignore[call-arg]
    ax.autoscale(axis="y")


def plot_edge_history(result: Any, ax: Axes | None = None, *, count: int = 30) -> Axes:
    """Draw the probability of each link over the generations, for the `count` strongest.

    >>> from algorithms import minimize
    >>> from stochbn import plots
    >>> def valley(x):
    ...     return 100 * (x[0] - x[1]) ** 2 + x @ x
    >>> result = minimize(valley, [(-5, 5)] * 3, "egna", max_evals=1000, seed=0)
    >>> ax = plots.plot_edge_history(result, count=1)
    >>> ax.get_yticklabels()[0].get_text()
    'x0 – x1'
    """
    from matplotlib.ticker import MaxNLocator

    history, count = _field(result, "edge_history"), check_count("count", count)
    if history is None:
        raise InputError("this result has no history of links, as it did not fit in memory")
    names = printable_names(result.names)
    texts = [f"{names[first]} – {names[second]}" for first, second in history.pairs[:count]]
    width = CHART_SIZE[0] + text_widths(texts).max(initial=0)
    ax = axes_for(ax, (width, max(150, 1.1 * ROW_HEIGHT * len(texts) + 50)))
    ax.set_xlabel("generation")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if not texts:
        ax.set(yticks=[], xlim=(0, max(result.nit, 1)))
        _note(ax, "no links between variables were found")
        return ax
    moments = history.generations
    borders = np.concatenate(
        [moments[:1] - 0.5, (moments[1:] + moments[:-1]) / 2, moments[-1:] + 0.5]
    )
    rows, strengths = np.arange(len(texts) + 1) - 0.5, history.strengths[:, :count].T
    cells = ax.pcolormesh(borders, rows, strengths, cmap=style.PROBABILITY_COLORS, vmin=0, vmax=1)
    cells.set_rasterized(True)
    ax.set_ylim(rows[-1], rows[0])
    label_cells(ax, texts, both=False)
    if len(history.pairs) > count:
        ax.set_ylabel(f"the {count} strongest links at the end")
    add_color_bar(ax, cells, "probability of a link")
    return ax


def draw_residuals(result: Any, ax: Axes) -> None:
    """Draw a fit's residuals in their order, over the band of two root mean squares."""
    from matplotlib.ticker import MaxNLocator

    residuals = np.clip(result.residuals, -_LARGEST, _LARGEST)
    spread, few = np.sqrt(np.mean(residuals**2)), len(residuals) <= _MOST_STEMS
    ax.axhspan(-2 * spread, 2 * spread, color=style.SKY, alpha=0.15, linewidth=0)
    ax.axhline(0, color=style.SLATE, linewidth=0.8)
    if few:
        ax.vlines(np.arange(len(residuals)), 0, residuals, color=style.BLUE, alpha=0.4, linewidth=1)
    (dots,) = ax.plot(residuals, "o", color=style.BLUE, markersize=4 if few else 2)
    dots.set_rasterized(len(residuals) > _MOST_POINTS)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.set(xlabel="position among the residuals", ylabel="residual")
    tidy_chart(ax)


def correlated_parameters(result: Any) -> tuple[list[str], Floats]:
    """The names (k,) and correlations (k, k) of a fit's parameters that have a standard error.

    Of many, those with the strongest correlations are kept.
    """
    errors = np.sqrt(np.diag(result.covariance))
    known = np.flatnonzero((errors > 0) & np.isfinite(errors))
    matrix = result.covariance[np.ix_(known, known)] / np.outer(errors[known], errors[known])
    strongest = np.abs(matrix - np.eye(len(known))).max(axis=0, initial=0)
    kept = np.sort(np.argsort(-strongest, kind="stable")[:_MOST_PARAMETERS])
    names = printable_names(result.names)
    return [names[index] for index in known[kept]], matrix[np.ix_(kept, kept)]


def draw_correlations(names: list[str], matrix: Floats, ax: Axes) -> None:
    """Draw the correlations (k, k) of some parameters, with their values where there is room."""
    from matplotlib.colors import LinearSegmentedColormap

    colors = LinearSegmentedColormap.from_list("signs", [style.VERMILION, "white", style.BLUE])
    cells = ax.imshow(matrix, cmap=colors, vmin=-1, vmax=1)
    label_cells(ax, names, both=True)
    add_color_bar(ax, cells, "correlation")
    if len(names) <= _MOST_NUMBERED:
        for (row, column), value in np.ndenumerate(matrix):
            text = f"{value:z.2f}".replace("-", "−") if row != column else ""
            color = "white" if value > 0.7 else style.INK
            ax.text(column, row, text, ha="center", va="center", color=color, size=style.FONT_SIZE)


def _field(result: Any, name: str) -> Any:
    if not hasattr(result, name):
        raise InputError(f"expected the result of minimize, not a {type(result).__name__}")
    return getattr(result, name)


def _note(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center")
