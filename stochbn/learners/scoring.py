"""From a learner's options to a score."""

from collections.abc import Callable
from functools import partial

import numpy as np

from stochbn.errors import InputError
from stochbn.gaussian import Statistics
from stochbn.scores import gaussian as scores
from stochbn.scores.statistics import GeneralStatistics
from stochbn.support import Bools, Floats, Ints, check_choice, check_count, check_number

_LARGEST_PENALTY = 1e12


def check_scoring(penalty: float, max_parents: int | None, components: int, score: str) -> None:
    """Refuse options that name no score."""
    check_number("penalty", penalty, 0, _LARGEST_PENALTY)
    check_count("components", components)
    check_choice("score", score, ("bic", "bge"))
    if max_parents is not None:
        check_count("max_parents", max_parents, 0)
    if score == "bge" and components > 1:
        raise InputError("BGe has no mixture form: use score='bic' or components=1")


def make_score(
    statistics: Statistics, rng: np.random.Generator, penalty: float, components: int, score: str
) -> scores.Score:
    """Return the named score. BGe has a penalty of its own, so it gets only the excess over 1."""
    if score == "bge":
        plain = scores.bge(statistics.correlation, statistics.count)
        excess = (penalty - 1) * np.log(statistics.count) / 2
        return plain._replace(offsets=plain.offsets - excess * np.arange(len(plain.offsets)))
    if components == 1:
        return scores.bic(statistics, penalty)
    return scores.mixture_bic(statistics, cluster(statistics, components, rng), penalty)


def make_toggles(
    statistics: Statistics, score: scores.Score
) -> Callable[[Bools], tuple[Floats, Floats]]:
    """Return a function from a DAG to its nodes' scores (d,) and each toggle's gain (d, d)."""
    if not isinstance(statistics, GeneralStatistics):
        from stochbn.scores.gaussian_kernels import toggles

        return partial(toggles, score)
    from stochbn.scores.general_kernels import score_node

    size = statistics.dimension
    families = statistics.score.families(np.arange(size))

    def general_toggles(adjacency: Bools) -> tuple[Floats, Floats]:
        parents, gains = np.array(adjacency.T, bool, order="C"), np.empty((size, size))
        values = [score_node(score, j, parents[j], families, gains[j]) for j in range(size)]
        return np.array(values), gains.T

    return general_toggles


def cluster(statistics: Statistics, components: int, rng: np.random.Generator) -> Ints:
    """Label the rows by k-means on standardised columns."""
    from stochbn.gaussian.clustering import kmeans

    return kmeans(scores.standardised(statistics), min(int(components), statistics.count), rng)
