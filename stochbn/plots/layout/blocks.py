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
    step = np.minimum(probabilities + probabilities.T, 1) + np.eye(count)
    reach = step @ step
    reach /= np.linalg.norm(reach, axis=1, keepdims=True)
    distances = np.maximum(1 - reach @ reach.T, 0)[np.triu_indices(count, 1)]
    hierarchy = scipy.cluster.hierarchy
    tree = hierarchy.linkage(distances, "average", optimal_ordering=count <= _MOST_REFINED)
    order = hierarchy.leaves_list(tree)
    flow = np.triu(probabilities[np.ix_(order, order)]).sum()
    return order if 2 * flow >= probabilities.sum() else order[::-1]
