"""Structures of Bayesian classifiers for two classes of equal size.

Each function takes the statistics of the two classes, with their rows, and returns the (d, d) DAG
among the variables. The class, a parent of them all, is left implicit.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from algorithms.operators.structures import cliques
from stochbn.gaussian import Statistics
from stochbn.learners import ChowLiu
from stochbn.support import Bools, Floats

# A smaller share of a variable's variance is rounding error.
_LEAST_VARIANCE = 1e-12


def naive(best: Statistics, worst: Statistics, rng: np.random.Generator) -> Bools:
    """No edges."""
    return np.zeros(best.correlation.shape, bool)


def tree_augmented(best: Statistics, worst: Statistics, rng: np.random.Generator) -> Bools:
    """The tree of greatest mutual information given the class, −¼ Σ ln(1 − r²) over classes."""
    unexplained = np.sqrt((1 - best.correlation**2) * (1 - worst.correlation**2))
    equivalent = replace(best, correlation=np.sqrt(1 - unexplained), rows=None)
    return ChowLiu().learn_structure(equivalent, rng)


def semi_naive(best: Statistics, worst: Statistics, rng: np.random.Generator) -> Bools:
    """Groups by forward selection and joining (Pazzani 1997), while more rows are classed rightly.

    Each step puts one unused variable in a group, or starts a group with it.
    """
    assert best.rows is not None
    assert worst.rows is not None
    rows = np.concatenate((best.rows, worst.rows))
    signs = np.repeat([1.0, -1.0], best.count)
    empty = _Group(np.stack([rows - best.mean, rows - worst.mean]), best.count)
    groups, evidence = [empty], [signs[:, None] * empty.log_ratios()]
    members, margins, correct = -1 - np.arange(best.dimension), np.zeros(len(rows)), best.count
    while True:
        counts = np.array([(offered > -margins[:, None]).sum(axis=0) for offered in evidence])
        counts[:, members >= 0] = 0
        group, variable = divmod(int(counts.argmax()), best.dimension)
        if counts[group, variable] <= correct:
            return cliques(members)
        correct, margins = counts[group, variable], margins + evidence[group][:, variable]
        if group == 0:
            group = len(groups)
            groups, evidence = [*groups, empty], [*evidence, evidence[0]]
        groups[group] = groups[group].joined_by(variable)
        evidence[group] = signs[:, None] * groups[group].log_ratios()
        members[variable] = group


class _Group:
    """What a group leaves unexplained of all rows (2, 2n, d), by the regressions of each class."""

    def __init__(self, residuals: Floats, count: int, floor: Floats | None = None) -> None:
        self._residuals, self._count = residuals, count
        self._own = np.stack((residuals[0, :count], residuals[1, count:]))
        variances = np.einsum("cnd,cnd->cd", self._own, self._own)[:, None] / count
        self._floor = _LEAST_VARIANCE * variances.max(axis=0) + 1e-300 if floor is None else floor
        self._variances = np.maximum(variances, self._floor)

    def log_ratios(self) -> Floats:
        """(2n, d) ln f(x | group, best) − ln f(x | group, worst), were a variable to join."""
        surprise = self._residuals**2 / self._variances + np.log(self._variances)
        return (surprise[1] - surprise[0]) / 2

    def joined_by(self, variable: int) -> "_Group":
        """The group with one more variable."""
        column = np.s_[:, :, variable, None]
        slopes = self._own[column].mT @ self._own / (self._count * self._variances[column])
        return _Group(self._residuals - self._residuals[column] * slopes, self._count, self._floor)


CLASSIFIERS: dict[str, Callable[[Statistics, Statistics, np.random.Generator], Bools]] = {
    "naive": naive,
    "semi-naive": semi_naive,
    "tree-augmented": tree_augmented,
}
