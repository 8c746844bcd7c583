"""Dividing the variables into blocks that can be searched apart."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from algorithms.methods.sbnes.base import parameters
from stochbn.support import Bools, Floats, Ints


def partition(links: Bools, effects: Floats, cut: bool = True) -> tuple[list[Ints], Ints]:
    """The blocks of symmetric `links` (d, d), and the variables that have no link.

    A block is a connected component, or with `cut` one of the large groups that overlap in it.
    """
    _, labels = csgraph.connected_components(csr_array(links), directed=False)
    order = labels.argsort(kind="stable")
    components = np.split(order, np.bincount(labels).cumsum()[:-1])
    blocks = [members for members in components if len(members) > 1]
    if cut:
        blocks = [
            members[group]
            for members in blocks
            for group in _split(links[np.ix_(members, members)], effects[members])
        ]
    return blocks, np.flatnonzero(~links.any(axis=1))


def _split(links: Bools, effects: Floats) -> list[Ints]:
    """The groups of one component, or the whole if it has none worth a cut.

    A variable in several groups goes to the one with the largest `effects`, whose needs will
    decide its value (Jia, Mei and Zhang 2022).
    """
    size = len(links)
    whole = [np.arange(size)]
    if size < 2 * parameters.SMALL_GROUP:
        return whole
    # A variable with few links lies in one group only, which its neighbours then make up.
    around, degrees = links | np.eye(size, dtype=bool), links.sum(axis=1)
    groups, covered = [], np.zeros(size, dtype=bool)
    for node in degrees.argsort(kind="stable"):
        if not covered[node] and (around[node] & ~covered).sum() >= parameters.SMALL_GROUP:
            groups.append(around[node])
            covered |= around[node]
    if len(groups) < 2:
        return whole
    labels = np.full(size, -1)
    for label, group in enumerate(sorted(groups, key=lambda group: np.median(effects[group]))):
        labels[group] = label
    for node in np.flatnonzero(~covered):  # it joins the group that holds most of its neighbours
        labels[node] = np.bincount(labels[links[node] & covered], minlength=1).argmax()
    if (links & (labels != labels[:, None])).sum() > parameters.MOST_CUT * links.sum():
        return whole
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]
