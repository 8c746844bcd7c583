"""Node models made readable: each link's partial dependence (Friedman, 2001), and equations."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from stochbn.fitting.parameters import GeneralParameters
from stochbn.graphs.labels import Labels
from stochbn.nodes.levels import LevelLaw, Table
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.measurements import Measurement
from stochbn.nodes.networks import Family, Node, families
from stochbn.nodes.noise import spread_scores
from stochbn.queries.results import LinkShape, equation_table, equation_text, trend
from stochbn.support import Bools, Floats, Ints, plain_text

_GRID = np.linspace(0.01, 0.99, 25)
_ROWS, _LINEAR_ROWS = 512, 8192
# One slope describes a link if it leaves less than this share of the link's variance, counting
# both bends and the differences from row to row that interactions make.
_STRAIGHT = 0.05
_SHOWN_LEVELS = 6


def link_shape(parameters: GeneralParameters, node: Node, source: int) -> LinkShape:
    """How a node responds to one of its parents."""
    cause, target = parameters.marginals[source], parameters.marginals[node.child]
    if cause.column.is_discrete:
        grid, weights, inputs = cause.knots, cause.shares, cause.column.levels
    else:
        grid, counts = np.unique(cause.quantile(_GRID), return_counts=True)
        weights, inputs = counts / counts.sum(), tuple(grid.tolist())
    rows = parameters.population[:, None, :_ROWS]
    law = node.model.law([grid[:, None] if at == source else rows[at] for at in node.parents])
    slope, form = np.nan, "table" if cause.column.is_discrete else "curve"
    if isinstance(law, LevelLaw):
        values = np.exp(law.log_shares).mean(axis=2).T
        means = values @ target.numbers
    else:
        responses = law.quantile(_scores()[None])
        values, means = responses.mean(axis=1, keepdims=True), responses.mean(axis=1)
        if is_quantity(cause) and np.isnan(
            slope := _exact_slope(law.model, node.parents.index(source))
        ):
            # Interactions are judged without the noise, whose spread may vary with the source, and
            # without the heaps, which would catch some rows' medians and not others'.
            smooth = law._replace(model=replace(law.model, recalibration=None))
            middles = np.broadcast_to(smooth.quantile(np.zeros(1)), responses.shape)
            numbers = cause.numbers if cause.column.is_discrete else grid
            slope = _fitted_slope(numbers, weights, means, middles, target.step)
    ordered = not (cause.is_category or target.is_category)
    sign = trend(means) if ordered else 0
    return LinkShape(
        form if np.isnan(slope) else "line", slope, inputs, target.column.levels, values, sign
    )


def is_quantity(marginal: Marginal) -> bool:
    """Whether a column's labels are numbers that a slope can refer to."""
    return not marginal.is_category and all(isinstance(v, Real) for v in marginal.column.levels)


def fitted_node(parameters: GeneralParameters, dag: Bools, source: int, target: int) -> Node | None:
    """The model in a DAG, or else the closest one fitted to the data, that holds a link."""
    wanted = {source, *np.flatnonzero(dag[:, target]).tolist()}
    if dag[source, target]:
        return parameters.node(Family(target, tuple(sorted(wanted))))
    nodes = (n for n in parameters.fitted.values() if n.child == target and source in n.parents)
    return min(nodes, key=lambda node: len(wanted ^ set(node.parents)), default=None)


def link_coefficients(
    parameters: GeneralParameters, dag: Bools, sources: Ints, targets: Ints
) -> Floats:
    """Each link's slope, or NaN. A link that no likely DAG holds gets a least-squares one."""
    marginals, slopes = parameters.marginals, np.full(len(sources), np.nan)
    unlikely: dict[int, list[int]] = {}
    for at, (source, target) in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
        if marginals[target].column.is_discrete or not is_quantity(marginals[source]):
            continue
        if node := fitted_node(parameters, dag, source, target):
            slopes[at] = link_shape(parameters, node, source).coefficient
        else:
            unlikely.setdefault(target, []).append(at)
    for target, links in unlikely.items():
        rows, parents = parameters.population[:, :_LINEAR_ROWS], np.flatnonzero(dag[:, target])
        lines = [
            marginals[at].line_features(rows[at]) for at in (target, *sources[links], *parents)
        ]
        wanted, known = np.split(np.vstack([*lines, np.ones(rows.shape[1])]), [len(links) + 1])
        left = wanted - (wanted @ known.T) @ np.linalg.pinv(known @ known.T, 1e-10) @ known
        scales = marginals[target].scale / np.array([marginals[at].scale for at in sources[links]])
        slopes[links] = scales * (left[1:] @ left[0]) / ((left[1:] ** 2).sum(axis=1) + 1e-6)
    return slopes


def equations(labels: Labels, parameters: GeneralParameters, dag: Bools) -> pd.DataFrame:
    """One row a node. A node with levels has no intercept, slope or deviation."""
    intercepts, deviations = np.full((2, len(labels)), np.nan)
    parents, texts, rows = [], [], parameters.population[:, :_ROWS]
    for node in map(parameters.node, families(dag)):
        child, name = node.child, labels.names[node.child]
        slopes = dict.fromkeys(node.parents, np.nan)
        if isinstance(node.model, Measurement):
            slopes = {at: link_shape(parameters, node, at).coefficient for at in node.parents}
            law = node.model.law([rows[at][:, None] for at in node.parents])
            draws, scale = law.quantile(_scores()[None]), node.model.marginal.scale
            lines = (
                slope * _numbers(parameters.marginals[at], rows[at]).mean()
                for at, slope in slopes.items()
                if not np.isnan(slope)
            )
            intercepts[child] = draws.mean() - sum(lines)
            deviations[child] = scale * np.sqrt((draws / scale).var(axis=1).mean())
        parents.append({labels.names[at]: slope for at, slope in slopes.items()})
        if isinstance(node.model, Measurement):
            texts.append(equation_text(name, intercepts[child], parents[-1], deviations[child]))
        else:
            texts.append(_level_text(labels, parameters.marginals[child], node))
    return equation_table(labels, intercepts, parents, deviations, texts)


def _level_text(labels: Labels, marginal: Marginal, node: Node) -> str:
    if node.parents:
        form = "table" if isinstance(node.model, Table) else "logistic"
        right = f"{form}({', '.join(str(labels.names[at]) for at in node.parents)})"
    else:
        assert isinstance(node.model, Table)
        pairs = list(zip(marginal.column.levels, node.model.shares[:, 0], strict=True))
        right = ", ".join(f"{level}: {share:.3g}" for level, share in pairs[:_SHOWN_LEVELS])
        right += ", ..." * (len(pairs) > _SHOWN_LEVELS)
    return plain_text(f"P({marginal.column.name}) = {right}")


def _scores() -> Floats:
    return spread_scores(1, _ROWS, np.random.default_rng(1))[0]


def _numbers(marginal: Marginal, values: Floats) -> Floats:
    return marginal.numbers[values.astype(np.intp)] if marginal.column.is_discrete else values


def _exact_slope(model: Measurement, at: int) -> float:
    """An input's slope if it enters the location only through its line, and otherwise NaN."""
    blocks = model.additive.blocks
    own = [t for t in blocks if t.first == at or (t.form == "product" and t.second == at)]
    in_trees = model.trees is not None and at in model.trees.splits[..., 0]
    if len(own) != 1 or in_trees or model.pile or model.axis.origin is not None:
        return np.nan
    return float(blocks[own[0]][0, 0] * model.axis.scale / model.additive.marginals[at].scale)


def _fitted_slope(x: Floats, weights: Floats, means: Floats, middles: Floats, step: float) -> float:
    """The slope of (g,) means, if it also serves the (g, m) responses of single rows; else NaN."""
    x, means, middles = x - weights @ x, means - weights @ means, middles - weights @ middles
    if not (spread := weights @ x**2):
        return 0.0
    slope = weights @ (x * means) / spread
    interaction = max(weights @ middles.var(axis=1) - step**2 / 12, 0.0)  # Less rounding's.
    left = weights @ (means - slope * x) ** 2 + interaction
    return float(slope) if left <= _STRAIGHT * (weights @ means**2 + interaction) else np.nan
