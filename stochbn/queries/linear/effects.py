"""The total effect of one node on another."""

from __future__ import annotations

import numpy as np

from stochbn.gaussian.conditionals import Conditionals
from stochbn.graphs.walks import descendants
from stochbn.queries.arguments import tails
from stochbn.queries.linear.averaging import Average, Models
from stochbn.queries.linear.conditioning import JointNormal
from stochbn.queries.paths import draw_count
from stochbn.queries.results import Effect
from stochbn.support import Floats

_QUARTILES = np.array([-0.6744897501960817, 0.6744897501960817])


def total_effect(
    average: Average, cause: int, outcome: int, level: float, contrast: Floats | None
) -> Effect:
    """The effect of a unit rise in ``cause``, or of a move between two values, over all paths."""
    shares, draws = tails(level), draw_count(len(average.labels))
    best: Models = []
    plausible: Models = []
    no_path = 0.0
    for dag, weight in average.structures.weighted(draws, average.rng, causal=True):
        if descendants(dag, cause)[outcome]:
            best.append((average.parameters.conditionals(dag), weight))
            plausible += average.plausible(dag, weight, draws)
        else:
            no_path += weight
    if not best:
        return Effect(0.0, (0.0, 0.0), 0.0)

    def distribution(models: Models) -> tuple[Floats, Floats]:
        slopes = _changes(average, [model for model, _ in models], cause, outcome, contrast)
        return np.append(slopes, 0.0), np.array([*(weight for _, weight in models), no_path])

    slopes, weights = distribution(best)
    mean, probability = np.average(slopes, weights=weights), 1 - no_path / weights.sum()
    slopes, weights = distribution(plausible)
    low, high = np.quantile(slopes, shares, weights=weights, method="inverted_cdf")
    return Effect(float(mean), (float(low), float(high)), float(probability))


def _changes(
    average: Average, models: list[Conditionals], cause: int, outcome: int, contrast: Floats | None
) -> Floats:
    """(k,) each model's effect in the user's units.

    A transform makes the response curved; its slope is then taken between the cause's quartiles.
    """
    if average.parameters.transform is None:
        scale = average.parameters.statistics.scale
        impulse = np.eye(len(scale), 1, -cause)
        standard = np.array([model.propagate(impulse)[outcome, 0] for model in models])
        rise = 1.0 if contrast is None else contrast[1] - contrast[0]
        return rise * standard * scale[outcome] / (scale[cause] or 1.0)
    ends = average.restore(cause, _QUARTILES) if contrast is None else contrast
    responses = []
    for value in average.standardise(cause, ends):
        joints = (JointNormal(model.intervene({cause: value})) for model in models)
        moments = [(joint.mean[outcome], joint.covariance[outcome, outcome]) for joint in joints]
        mean, variance = np.transpose(moments)
        responses.append(average.restore(outcome, mean, np.sqrt(variance)))
    change = responses[1] - responses[0]
    return change / (ends[1] - ends[0] or 1.0) if contrast is None else change
