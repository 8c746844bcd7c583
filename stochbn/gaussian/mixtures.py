"""A DAG whose connected components each have a Gaussian mixture of their own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stochbn.errors import InputError
from stochbn.gaussian.conditionals import Conditionals
from stochbn.gaussian.statistics import Statistics
from stochbn.graphs import components, topological_order
from stochbn.support import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Mixture:
    """The product of mixtures of Ahn, Ramakrishna and Goldberg (2004), equations 5 to 7.

    The DAG's d nodes and e edges fall into b blocks, its connected components. Each block has up to
    K clusters of its own, and each cluster a linear Gaussian equation for each of its nodes.
    A sample draws the cluster of every block independently, and so recombines the blocks.

    Attributes:
        blocks: (d,) the block of each node.
        weights: (K, b) each cluster's share of its block; zero where a block has fewer than K.
        means, scales: (K, d) each node's mean and standard deviation in each cluster.
        order, starts, parents: the DAG, as in `Conditionals`.
        slopes, noise: (K, e) and (K, d), as in `Conditionals`, in each cluster's standard units.
    """

    blocks: Ints
    order: Ints
    starts: Ints
    weights: Floats
    means: Floats
    scales: Floats
    parents: Ints
    slopes: Floats
    noise: Floats

    @classmethod
    def fit(cls, rows: Floats, adjacency: Bools, cluster: Callable[[Ints], Ints]) -> Mixture:
        """Maximum-likelihood equations for rows (n, d) and a (d, d) DAG.

        `cluster` maps a block's nodes to the rows' labels (n,) in that block. A cluster with too
        few rows for its equations is sampled within the subspace that its rows span.
        """
        from stochbn.gaussian.mixture_kernels import fit_clusters

        rows = np.array(rows, dtype=np.float64, order="C")
        dag = np.array(adjacency, dtype=np.bool_, order="C")
        if rows.ndim != 2 or not rows.size or dag.shape != (rows.shape[1],) * 2:
            raise InputError(f"Rows of shape {rows.shape} do not fit a DAG of shape {dag.shape}.")
        groups = components(dag)
        blocks, labels = np.empty(len(dag), np.int64), np.empty((len(groups), len(rows)), np.int64)
        for block, nodes in enumerate(groups):
            blocks[nodes], labels[block] = block, cluster(nodes)
        if labels.min() < 0 or labels.max() >= len(rows):
            raise InputError("Cluster labels must be whole numbers from 0 to below the row count.")
        order, starts = topological_order(dag), np.append(0, dag.sum(axis=0).cumsum())
        fitted = fit_clusters(rows, labels, blocks, dag, order, starts, int(labels.max()) + 1)
        return cls(blocks, order, starts, *fitted)

    @classmethod
    def single(cls, statistics: Statistics, adjacency: Bools) -> Mixture:
        """One Gaussian network, as a mixture of one block with one cluster."""
        fitted = Conditionals.fit(statistics, adjacency)
        return cls(
            blocks=np.zeros(statistics.dimension, np.int64),
            order=fitted.order,
            starts=fitted.starts,
            weights=np.ones((1, 1)),
            means=fitted.mean[None],
            scales=fitted.scale[None],
            parents=fitted.parents,
            slopes=fitted.slopes[None],
            noise=fitted.noise[None],
        )

    def sample(self, n: int, rng: np.random.Generator, spread: float = 1.0) -> Floats:
        """(n, d) rows. `spread` multiplies every standard deviation within a cluster."""
        from stochbn.gaussian.mixture_kernels import choose_clusters, follow_edges

        chosen = choose_clusters(self.weights, rng.random((n, self.weights.shape[1])))
        clusters = chosen.take(self.blocks, axis=1)
        cells = clusters * len(self.blocks) + np.arange(len(self.blocks))
        values = rng.standard_normal(cells.shape) * (spread * self.noise).take(cells)
        follow_edges(self.order, self.starts, self.parents, self.slopes, clusters, values, values)
        return self.means.take(cells) + self.scales.take(cells) * values

    def whiten(self, rows: Floats) -> Floats:
        """(n, d) residuals in standard deviations, under each block's likeliest cluster."""
        residuals = self._residuals(rows)
        if len(residuals) == 1:
            return residuals[0]
        likeliest = self._log_joint(residuals).argmax(axis=0)
        return np.take_along_axis(residuals, likeliest[None, :, self.blocks], axis=0)[0]

    def _residuals(self, rows: Floats) -> Floats:
        """(K, n, d) residuals under every cluster; 0 where a node has no deviation."""
        from stochbn.gaussian.mixture_kernels import follow_edges

        units = np.where(self.scales > 0, self.scales, np.inf)
        values = (rows - self.means[:, None]) / units[:, None]
        source = np.ascontiguousarray(values.reshape(-1, len(self.blocks)))
        target = source.copy()
        clusters = np.arange(len(values)).repeat(values[0].size).reshape(source.shape)
        follow_edges(self.order, self.starts, self.parents, -self.slopes, clusters, source, target)
        return target.reshape(values.shape) / np.where(self.noise > 0, self.noise, np.inf)[:, None]

    def _log_joint(self, residuals: Floats) -> Floats:
        """(K, n, b) ln(weight × density) but for a constant; a flat cluster gets -inf."""
        deviations = self.scales * self.noise
        membership = self.blocks[:, None] == np.arange(self.weights.shape[1])
        usable = ((deviations == 0) @ membership == 0) & (self.weights > 0)
        heights = np.log(np.where(usable, self.weights, 1.0))
        heights -= np.log(np.where(deviations > 0, deviations, 1.0)) @ membership
        distances = np.minimum(abs(residuals), 1e100) ** 2 @ membership
        return np.where(usable, heights, -np.inf)[:, None] - distances / 2
