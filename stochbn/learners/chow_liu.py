"""The best tree."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from stochbn.graphs.constraints import Constraints
from stochbn.learners.base import BaseLearner
from stochbn.scores.gaussian import cluster, cluster_moments, standardised
from stochbn.scores.protocol import Score
from stochbn.scores.terms import RIDGE
from stochbn.search.space import search_space
from stochbn.support import Bools, Floats, Ints, check_count

_MOST_ROWS = 2000  # over which the mixture's mutual information is averaged


@dataclass(eq=False)
class ChowLiu(BaseLearner):
    """The spanning tree of greatest mutual information (Chow and Liu 1968), with a random root.

    Args:
        components: Above 1, the mutual information is that of a Gaussian mixture over so many
            k-means clusters of the rows, which also sees dependence that is not linear.

    >>> import numpy as np
    >>> chain = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    >>> found = ChowLiu().fit(chain).adjacency_matrix_
    >>> (found + found.T).to_numpy().tolist()
    [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    """

    _: KW_ONLY
    components: int = 1

    def __post_init__(self) -> None:
        check_count("components", self.components)

    @property
    def needs_rows(self) -> bool:
        """Whether the mutual information is a mixture's."""
        return self.components > 1

    def _search(
        self, score: Score, rng: np.random.Generator, constraints: Constraints | None
    ) -> Bools:
        """Return the tree's (d, d) adjacency; constraints and constant columns may split it."""
        from stochbn.search.tree_kernels import grow_tree

        space = search_space(score, rng, constraints)
        if self.components > 1:
            labels = cluster(statistics := score.statistics, self.components, rng)
            information = mixture_information(standardised(statistics), labels)
        else:
            information = gaussian_information(score.correlation)
        if score.prior is not None:  # the tree of greatest posterior probability
            strengths = score.prior.probabilities + score.prior.probabilities.T
            information += np.log(strengths / (1 - strengths)) / score.sample_size
        parents = space.required.copy()
        if space.limit > 0:
            weights = information.take(space.columns, 0).take(space.columns, 1).round(12)
            grow_tree(weights, space.allowed, parents)
        return space.restore(parents)


def gaussian_information(correlation: Floats) -> Floats:
    """Return the (d, d) mutual information of each pair, −½ ln(1 − r²)."""
    return -0.5 * np.log(np.maximum(1 - correlation**2, RIDGE))


def mixture_information(rows: Floats, labels: Ints) -> Floats:
    """Return (d, d) means over the rows of ln p(x, y)/(p(x)p(y)), with a Gaussian a cluster."""
    from stochbn.search.tree_kernels import mean_log_densities

    counts, means, covariances = cluster_moments(rows, labels)
    deviations = np.sqrt(np.einsum("cii->ci", covariances) + RIDGE)
    correlations = covariances / (deviations[:, :, None] * deviations[:, None, :])
    chosen = rows[:: -(-len(rows) // _MOST_ROWS)]
    distances = (chosen.T[:, :, None] - means.T[:, None]) / deviations.T[:, None]
    densities = mean_log_densities(
        np.ascontiguousarray(distances),
        np.ascontiguousarray(deviations.T),
        np.ascontiguousarray(correlations.T),
        counts / len(rows),
    )
    marginal = densities.diagonal()
    return densities - marginal - marginal[:, None]
