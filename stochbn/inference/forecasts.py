"""What several networks, and a column's own predictor, say of the gaps in some rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stochbn.inference.posterior import Posterior, infer, row_chunks
from stochbn.nodes.levels import LevelLaw
from stochbn.nodes.networks import Network, Node
from stochbn.nodes.noise import STRATA, normal_grid
from stochbn.support import Bools, Floats, Ints

# Draws for all gaps and networks together; and the range for one gap, and for one gap and network.
_DRAW_BUDGET, _LEAST_DRAWS, _MOST_DRAWS, _LEAST_OWN_DRAWS = 1 << 19, 128, 1 << 14, 32
_TAIL_DRAWS = 3
_JOINT_COST = 6  # A draw for a gap that has others in its row costs about this many lone ones.
_LEAST_NETWORKS = 4
_PREDICTOR_POINTS = 8 * STRATA


class Predictor(NamedTuple):
    """A model of one column given many others, and its share in that column's predictions."""

    node: Node
    weight: float


class Forecast(NamedTuple):
    """One node in m rows: (m, s) possible values, their (m, s) probabilities and (m,) doubts."""

    node: int
    rows: Ints
    values: Floats
    shares: Floats
    doubtful: Bools

    def mean(self) -> Floats:
        """(m,) the expected values."""
        return (self.values * self.shares).sum(axis=1)


def forecasts(
    networks: Sequence[tuple[Network, float]],
    predictors: Mapping[int, Predictor],
    values: Floats,
    targets: Sequence[int],
    rng: np.random.Generator,
    tail: float = 0.5,
) -> Iterator[Forecast]:
    """The gaps of the target nodes in (d, n) values, a batch of rows and a node at a time.

    There are enough draws to place a quantile that has the share ``tail`` beyond it.

    The networks keep their weights. To reweight them by a row's known cells would, in a wide table,
    hand each row to one or two of them and lose what averaging gains.
    """
    gaps = np.isnan(values)
    least = min(max(_LEAST_OWN_DRAWS, _TAIL_DRAWS / tail), _MOST_DRAWS)
    counts = gaps.sum(axis=0)
    work = max(counts @ np.where(counts > 1, _JOINT_COST, 1), 1)
    total = int(np.clip(_DRAW_BUDGET // work, max(least, _LEAST_DRAWS), _MOST_DRAWS))
    most = min(total // least, max(total // _LEAST_DRAWS, _LEAST_NETWORKS))
    networks = _merged(networks, gaps.sum(axis=1) > 0)[: int(most)]
    weights = np.array([weight for _, weight in networks])
    weights /= weights.sum()
    sizes = np.maximum(total * weights // STRATA * STRATA, least).astype(int)
    for chunk in row_chunks(gaps, int(sizes.sum())):
        posteriors = [
            infer(network, values[:, chunk], size, rng)
            for (network, _), size in zip(networks, sizes.tolist(), strict=True)
        ]
        doubtful = weights @ [posterior.doubtful for posterior in posteriors] > 0.5
        for node in targets:
            if len(rows := np.flatnonzero(gaps[node, chunk])):
                found = _combine(posteriors, weights, predictors.get(node), node, rows)
                yield Forecast(node, chunk[rows], *found, doubtful[rows])


def _merged(networks: Sequence[tuple[Network, float]], open_: Bools) -> list[tuple[Network, float]]:
    """Heaviest first, counting as one those that agree around every node with a gap."""
    merged: dict[bytes, tuple[Network, float]] = {}
    for network, weight in networks:
        key = np.packbits(network.dag & (open_ | network.dag[open_].any(axis=0))).tobytes()
        first, total = merged.get(key, (network, 0.0))
        merged[key] = first, total + weight
    return sorted(merged.values(), key=lambda pair: -pair[1])


def _combine(
    posteriors: list[Posterior], weights: Floats, predictor: Predictor | None, node: int, rows: Ints
) -> tuple[Floats, Floats]:
    first, pairs = posteriors[0], list(zip(posteriors, weights, strict=True))
    marginal, own = first.network.marginals[node], np.zeros((len(rows), 1))
    if marginal.column.is_discrete:
        shares = np.sum([w * posterior.level_shares(node, rows).T for posterior, w in pairs], 0)
        values = np.broadcast_to(marginal.knots, shares.shape)
    else:
        draws = [posterior.read(node, rows) for posterior in posteriors]
        sizes = [part.shape[1] for part in draws]
        values = np.hstack(draws)
        shares = np.broadcast_to((weights / sizes).repeat(sizes), values.shape)
    if predictor is None:
        return values, shares
    # With most of its inputs unknown, a predictor could only repeat what the network says of them.
    _, inputs, model = predictor.node
    used = np.isnan(first.values[list(inputs)][:, rows]).mean(axis=0) < 0.5
    if not used.any():
        return values, shares
    own[used] = predictor.weight
    law = model.law([first.read(at, rows[used])[:, :STRATA, None] for at in inputs])
    if isinstance(law, LevelLaw):
        shares *= 1 - own
        shares[used] += predictor.weight * np.exp(law.log_shares).mean(axis=(2, 3)).T
        return values, shares
    points = values[:, :1].repeat(_PREDICTOR_POINTS, axis=1)
    scores = normal_grid(_PREDICTOR_POINTS).reshape(-1, STRATA).T[None]
    points[used] = law.quantile(scores).reshape(-1, _PREDICTOR_POINTS)
    more = own.repeat(_PREDICTOR_POINTS, axis=1) / _PREDICTOR_POINTS
    return np.hstack([values, points]), np.hstack([shares * (1 - own), more])
