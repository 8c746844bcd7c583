"""Models of one column given the others, for tables whose links do not say all that there is.

A sparse DAG leaves out weak dependence, and reading a child's model backward magnifies its misfit.
So each column is also fitted directly, and the two forecasts are stacked (Wolpert, 1992) where rows
that neither has seen show a gain. Predictors make no causal claim, and serve prediction alone.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from stochbn.fitting.screening import Screen
from stochbn.fitting.training import Training
from stochbn.inference.forecasts import Predictor
from stochbn.inference.posterior import infer
from stochbn.nodes.levels import LevelLaw, Table, fit_logistic
from stochbn.nodes.measurement_fitting import fit_measurement
from stochbn.nodes.measurements import Measurement
from stochbn.nodes.networks import Family, Network, Node
from stochbn.nodes.noise import STRATA, normal_grid
from stochbn.support import Bools, Floats

# These bound the time of a fit: a predictor's inputs, their linear features, and the inputs that
# get a prior of their own.
_MOST_INPUTS, _MOST_FEATURES, _MOST_STRONG = 24, 120, 12
_LEAST_ROWS, _JUDGED_ROWS = 40, 400  # To fit a predictor at all; and the most that it is judged on.
_WEIGHTS = np.linspace(0, 1, 11)
# The best weight is noisy, and too low since the network's errors are measured in sample. So it is
# mapped onto the range from this to 1.
_LEAST_WEIGHT = 0.4
# A column keeps its predictor from this z-score of its gain; from the second, if the columns
# together show that the network misses something.
_CLEAR_GAIN, _TOLERATED_GAIN = 3.0, -1.5
# With fewer rows the network's errors, which are measured in sample, flatter it too much to decide
# by, and a mixture does about as well as the better of the two.
_FEW_ROWS, _GAIN_WITH_FEW = 1500, -5.0
_LINEAR_SHARE = 0.7  # Chance gives some nodes of a linear table some other term.
_PILOT = 24  # If this many columns of a wide table show no gain, the others are not tried.


class _Trial(NamedTuple):
    """A predictor with the weight that did best, and the z-score of its gain at half weight."""

    node: Node
    weight: float
    gain: float


def fit_predictors(
    training: Training, network: Network, screen: Screen, rng: np.random.Generator
) -> dict[int, Predictor]:
    """The predictors that improve on a network whose trees have not seen the checked rows."""
    trials: list[_Trial] = []
    few = training.values.shape[1] < _FEW_ROWS * training.copies and not _is_parametric(network)
    for tried, node in enumerate(rng.permutation(len(network.nodes)).tolist()):
        if tried == _PILOT and not _misses_something(trials):
            break
        if trial := _try_predictor(training, network, *_inputs(network, screen, node), rng):
            trials.append(trial)
    least = _TOLERATED_GAIN if _misses_something(trials) else _CLEAR_GAIN
    least = _GAIN_WITH_FEW if few else least
    return {
        node.child: Predictor(node, _LEAST_WEIGHT + (1 - _LEAST_WEIGHT) * weight)
        for node, weight, gain in sorted(trials, key=lambda trial: trial.node.child)
        if gain > least
    }


def _is_parametric(network: Network) -> bool:
    """Whether all nodes are tables, or most linear and Gaussian; such networks are hard to beat."""
    models = [node.model for node in network.nodes]
    tables = sum(isinstance(model, Table) for model in models)
    linear = sum(isinstance(model, Measurement) and model.is_linear_gaussian for model in models)
    return tables == len(models) or linear >= _LINEAR_SHARE * len(models)


def _misses_something(trials: list[_Trial]) -> bool:
    """Whether the gains together are significant, by Stouffer's combined z-score above 2."""
    return sum(trial.gain for trial in trials) > 2 * np.sqrt(len(trials))


def _inputs(network: Network, screen: Screen, node: int) -> tuple[Family, Bools]:
    """The columns to predict from, and which are strong: the Markov blanket and what BIC adds."""
    dag, alone = network.dag, screen.gains(node, [])
    blanket = dag[node] | dag[:, node] | dag[:, dag[node]].any(axis=1)
    blanket[node] = False
    strong = np.flatnonzero(blanket).tolist()
    if len(strong) > _MOST_STRONG:
        strong = screen.additions(node, [], blanket, _MOST_STRONG)
    strong += screen.additions(node, strong, np.ones_like(blanket), 4)
    ranking = np.lexsort((-np.maximum(alone, screen.gains(node, strong)), ~blanket)).tolist()
    usable = (
        at for at in [*strong, *ranking] if at != node and len(network.marginals[at].knots) > 1
    )
    order = list(dict.fromkeys(usable))[:_MOST_INPUTS]
    widths = np.cumsum([len(network.marginals[at].lines) for at in order])
    inputs = sorted(order[: widths.searchsorted(_MOST_FEATURES, "right")])
    return Family(node, tuple(inputs)), np.isin(inputs, strong)


def _try_predictor(
    training: Training, network: Network, family: Family, strong: Bools, rng: np.random.Generator
) -> _Trial | None:
    node, marginal = family.child, training.marginals[family.child]
    usable = training.seen[node] & ~(np.isnan(training.values) | training.held).any(axis=0)
    rows = np.flatnonzero(usable)[: training.searched(len(marginal.lines))]
    if len(rows) < _LEAST_ROWS * training.copies or not family.parents or len(marginal.knots) < 2:
        return None
    sample = training.sample(family, rows, strong, rng).head(len(rows))
    fit = fit_logistic if marginal.column.is_discrete else partial(fit_measurement, for_mean=True)
    model, trial, shift = fit(marginal, sample, rng)
    around = [network.nodes[at].model for at in (node, *np.flatnonzero(network.dag[node]))]
    has_trees = any(getattr(other, "trees", None) for other in (trial, *around))
    judged = np.flatnonzero(sample.checked | (not has_trees))[:: training.copies][:_JUDGED_ROWS]
    if len(judged) < 2:
        return None
    values, target = training.values[:, rows[judged]], sample.target[judged]
    values[node] = np.nan
    posterior, places = infer(network, values, 2 * STRATA, rng), np.arange(len(judged))
    law = trial.law(sample.inputs[:, judged, None], shift[:, judged, None])
    if isinstance(law, LevelLaw):
        indirect = posterior.level_shares(node, places)[target.astype(np.intp), places]
        losses = -np.log(
            _mixed(indirect, np.exp(law.log_probability(target[:, None]))[:, 0]) + 1e-6
        )
    else:
        indirect, own = posterior.read(node, places), law.quantile(normal_grid(2 * STRATA))
        losses = ((_mixed(indirect.mean(axis=1), own.mean(axis=1)) - target) / marginal.scale) ** 2
    losses *= sample.weights[judged] / sample.weights[judged].mean()
    gains = losses[0] - losses[len(_WEIGHTS) // 2]
    score = gains.mean() * np.sqrt(len(gains)) / (gains.std() + 1e-4)
    return _Trial(Node(*family, model), float(_WEIGHTS[losses.sum(axis=1).argmin()]), float(score))


def _mixed(indirect: Floats, direct: Floats) -> Floats:
    """(w, n) the network's forecasts and the predictor's, mixed at each of the trial weights."""
    return indirect + _WEIGHTS[:, None] * (direct - indirect)
