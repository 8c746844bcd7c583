"""A study's figures: convergence, the distribution of run times, and scaling with dimension."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from algorithms.studies.frames import errors_at, scores
from algorithms.studies.plan import Experiment, Place
from algorithms.studies.results import Run
from stochbn.support import Floats, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Runs = dict[Place, list[Run]]

_SAMPLES = 200
_LEAST_ERROR = 1e-16
_EASIEST_TARGET = 1e2
_TARGETS = 51
_DASHES = ("-", "--", ":", "-.")
_METRIC_TITLES = {"error": "error", "evals": "evaluations", "seconds": "CPU seconds"}


def convergence_figure(experiment: Experiment, runs: Runs) -> Axes:
    """A panel a problem: each method's median error by evaluations, within its quartiles."""
    styles = _styles(place.method for place in runs)
    problems = list(dict.fromkeys(place[:2] for place in runs))
    panels = _panels([f"{name}, d = {dim}" for name, dim in problems], styles, "evaluations")
    for ax, problem in zip(panels, problems, strict=True):
        places = [place for place in runs if place[:2] == problem]
        evals = np.linspace(1, max(run.evals for p in places for run in runs[p]), _SAMPLES)
        known = runs[places[0]][0].optimum is not None
        floor = max(experiment.cells[places[0]].target, _LEAST_ERROR) if known else -np.inf
        for place in places:
            errors = np.maximum([errors_at(run, evals) for run in runs[place]], floor)
            _draw_quartiles(ax, evals, errors, styles[place.method])
        ax.set(ylabel="error" if known else "best value")
        ax.ticklabel_format(axis="x", scilimits=(-3, 4))
        _scale_values(ax)
    return panels[0]


def runtime_figure(experiment: Experiment, runs: Runs) -> Axes | None:
    """The share of (problem, run, target) triples reached by evaluations; None with no optimum."""
    runs = {place: cell for place, cell in runs.items() if cell[0].optimum is not None}
    if not runs:
        return None
    styles = _styles(place.method for place in runs)
    (ax,) = _panels(["Runtime distribution"], styles, "evaluations / dimension")
    most = max(run.evals / place.dim for place, cell in runs.items() for run in cell)
    effort = np.geomspace(min(1.0, most / 10), most * (1 + 1e-9), _SAMPLES)
    for method, style in styles.items():
        shares = [
            share_reached(run, effort * place.dim, experiment.cells[place].target)
            for place, cell in runs.items()
            if place.method == method
            for run in cell
        ]
        ax.plot(effort, np.mean(shares, axis=0), drawstyle="steps-post", **style)
    ax.set(xscale="log", ylim=(0, 1.02), ylabel="share of targets reached")
    return ax


def share_reached(run: Run, evals: Floats, target: float) -> Floats:
    """The share (k,) of 51 errors, from 100 down to `target`, reached after each of `evals`."""
    hardest = max(target, _LEAST_ERROR)
    targets = np.geomspace(max(_EASIEST_TARGET, hardest), hardest, _TARGETS)
    return np.asarray((errors_at(run, evals)[:, None] <= targets).mean(axis=1))


def scaling_figure(experiment: Experiment, frame: pd.DataFrame) -> Axes | None:
    """A panel for each problem that was run in several dimensions; None if there is none."""
    frame = frame.assign(score=scores(frame, experiment.metric))
    frame = frame[frame.groupby("problem")["dim"].transform("nunique") > 1]
    if frame.empty:
        return None
    styles = _styles(frame["method"])
    panels = _panels(list(frame["problem"].unique()), styles, "dimension")
    for ax, (_, block) in zip(panels, frame.groupby("problem", sort=False), strict=True):
        for method, cells in block.groupby("method", sort=False):
            table = cells.pivot(index="seed", columns="dim", values="score")
            style = {**styles[str(method)], "marker": "o"}
            _draw_quartiles(ax, table.columns.to_numpy(), table.to_numpy(), style)
        ax.set(ylabel=_METRIC_TITLES[experiment.metric], xticks=block["dim"].unique())
        _scale_values(ax)
    return panels[0]


def _styles(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Ten colours, then dashes too. Neighbours differ in both, so equal curves stay visible."""
    return {
        method: {"color": f"C{i % 10}", "linestyle": _DASHES[(i + i // 20) % len(_DASHES)]}
        for i, method in enumerate(dict.fromkeys(methods))
    }


def _panels(titles: list[str], styles: dict[str, dict[str, Any]], xlabel: str) -> list[Axes]:
    """A grid of titled panels over one legend."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    columns = math.ceil(math.sqrt(len(titles))) if len(titles) > 3 else len(titles)
    rows = math.ceil(len(titles) / columns)
    width = max(3.4 * columns, 7.0)
    labels = [plain_text(method) for method in styles]
    abreast = max(1, int(width / (0.8 + 0.085 * max(map(len, labels)))))
    height = max(2.5 * rows, 4.0) + 0.25 * math.ceil(len(labels) / abreast)
    figure = Figure(figsize=(width, height), layout="constrained")
    panels = [figure.add_subplot(rows, columns, i + 1, xlabel=xlabel) for i in range(len(titles))]
    for ax, title in zip(panels, titles, strict=True):
        ax.set_title(plain_text(title), fontsize="medium", parse_math=False)
        ax.grid(alpha=0.25)
    lines = [Line2D([], [], **style) for style in styles.values()]
    legend = figure.legend(lines, labels, loc="outside lower center", ncols=abreast, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return panels


def _draw_quartiles(ax: Axes, x: Floats, samples: Floats, style: dict[str, Any]) -> None:
    """The median and quartiles of `samples` (runs, k), where they are finite."""
    low, middle, high = np.quantile(samples, [0.25, 0.5, 0.75], axis=0, method="nearest")
    ax.plot(x, middle, **style)
    ax.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)


def _scale_values(ax: Axes) -> None:
    """Use a logarithmic axis for positive values that span more than a factor of ten."""
    low, high = ax.dataLim.intervaly
    if 0 < 10 * low < high:
        ax.set_yscale("log")
