"""An order of the nodes in which groups of linked ones stand together."""

import numpy as np
import scipy

from stochbn.support import Floats, Ints

_MOST_REFINED = 600  # the best order of a tree's leaves costs more than d**3


def block_order(probabilities: Floats) -> Ints:
    """An order (d,) of the nodes that keeps those with the same neighbours together.

    Nodes are compared by where two steps along the links lead, and clustered by average linkage.
    """
    count = len(probabilities)
    if count < 3:
        return np.arange(count)
    step = np.minimum(probabilities + probabilities.T, 1) ** 2 + np.eye(count)
    reach = step @ step
    reach /= np.linalg.norm(reach, axis=1, keepdims=True)
    first, second = np.triu_indices(count, 1)
    tie_break = 1e-6 * (second - first) / count  # nodes that are all alike keep their given order
    distances = np.maximum(1 - reach @ reach.T, 0)[first, second] + tie_break
    hierarchy = scipy.cluster.hierarchy
    tree = hierarchy.linkage(distances, "average", optimal_ordering=count <= _MOST_REFINED)
    order = hierarchy.leaves_list(tree)
    return order if order[0] < order[-1] else order[::-1]
