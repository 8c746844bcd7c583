"""Cheap clusterings that split a sample into the components of a Gaussian mixture.

Each takes rows (n, d) and returns labels (n,) numbered from zero without gaps. Columns are
normalised first, so the labels do not depend on units. A cluster of fewer than `min_size` rows is
dissolved into its neighbours. They are compiled because optimizers cluster every sub-problem of
every generation, where the call overhead of a general library would dominate the run.
"""

import numpy as np

from stochbn.errors import InputError
from stochbn.support import Floats, Ints, check_count, check_number


def kmeans(rows: Floats, k: int, rng: np.random.Generator, *, min_size: int = 1) -> Ints:
    """At most `k` clusters by Lloyd's algorithm from k-means++ seeds."""
    return kprime_means(rows, k, rng, information_weight=0.0, min_size=min_size)


def kprime_means(
    rows: Floats,
    k: int,
    rng: np.random.Generator,
    *,
    information_weight: float = 0.5,
    scale: float | None = None,
    min_size: int = 1,
) -> Ints:
    """At most `k` clusters by k'-means (Žalik 2008), which finds how many the rows need.

    After k-means, rows are reassigned by ``|x - c|^2 - E log2(share of rows in c)``, so that large
    clusters starve small ones. `information_weight` is E. Distances are in standard deviations of
    each column, or in units of `scale`; with a fixed scale a tighter sample gives fewer clusters.
    """
    from stochbn.gaussian import clustering_kernels as kernels

    k = check_count("k", k)
    check_number("information_weight", information_weight, 0.0, np.inf)
    rows = _checked(rows, min_size)
    points = kernels.normalize(rows, False) if scale is None else (rows - rows[0]) / scale
    labels = kernels.seed_labels(points, rng.random(k))
    kernels.refine(points, labels, k, 0.0)
    if information_weight:
        kernels.refine(points, labels, k, float(information_weight))
    return kernels.absorb_small(points, labels, int(min_size))


def leader_clusters(
    rows: Floats, threshold: float, rng: np.random.Generator, *, min_size: int = 1
) -> Ints:
    """Clusters by the randomised leader algorithm, in one pass.

    Each row joins the nearest leader closer than `threshold`, or becomes a leader. The sample's
    bounding box is scaled to a cube, and distances are fractions of its diagonal.
    """
    from stochbn.gaussian import clustering_kernels as kernels

    check_number("threshold", threshold, 0.0, np.inf)
    points = kernels.normalize(_checked(rows, min_size), True)
    reach = float(threshold) ** 2 * points.shape[1]
    labels = kernels.follow_leaders(points, rng.permutation(len(points)), reach)
    return kernels.absorb_small(points, labels, int(min_size))


def _checked(rows: Floats, min_size: int) -> Floats:
    check_count("min_size", min_size)
    rows = np.array(rows, dtype=np.float64, order="C")
    if rows.ndim != 2 or not rows.size or not np.isfinite(rows).all():
        raise InputError("Clustering needs a non-empty (rows, columns) array of finite numbers.")
    return rows
