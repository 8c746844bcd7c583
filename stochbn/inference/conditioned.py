"""One network after interventions and given evidence of any form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from stochbn.inference.cells import log_complete
from stochbn.inference.elimination import ExactPosterior
from stochbn.inference.exact import exact_shares, pruned_plan
from stochbn.inference.observations import Observation, SoftEvidence, Value
from stochbn.inference.sampling import SampledPosterior
from stochbn.nodes.networks import Network, Node
from stochbn.support import Floats

_LEAST_PARTICLES = 1024
_REDRAWS = 30  # Even if half the rows break a relation, only one in a billion is then left.
_BATCH_CELLS, _LARGEST_BATCH = 1 << 23, 1 << 16


class Conditioned:
    """A network whose ``held`` nodes are cut from their parents, given what is ``seen`` of others.

    A range or likelihoods become an observed child of their node (Pearl, 1988), so that inference
    has only values to deal with.

    Attributes:
        estimated: Whether `log_evidence` had to be sampled.
        doubtful: Whether the evidence proved too rare for sampling to be trusted.
    """

    def __init__(
        self,
        network: Network,
        held: Mapping[int, float],
        seen: Mapping[int, Observation],
        rng: np.random.Generator,
    ) -> None:
        self._size, self._rng = len(network.nodes), rng
        self.estimated = self.doubtful = False
        marginals = list(network.marginals)
        nodes = [n._replace(parents=()) if n.child in held else n for n in network.nodes]
        numbers = dict(held)
        for node, observation in seen.items():
            if isinstance(observation, Value):
                numbers[node] = observation.number
                continue
            model: Any = SoftEvidence(observation, marginals[node].scale)
            numbers[len(nodes)] = 0.0
            nodes.append(Node(len(nodes), (node,), model))
            marginals.append(marginals[node])
        changed = held or len(nodes) > self._size
        self._network = Network(marginals, nodes) if changed else network
        self._row = np.full((len(nodes), 1), np.nan)
        self._row[list(numbers), 0] = list(numbers.values())
        self._held, self._seen = list(held), [node for node in numbers if node not in held]
        self._is_held = np.isin(np.arange(len(nodes)), self._held)[:, None]
        self._log_evidence = None if seen else 0.0

    def log_evidence(self) -> float:
        """The log probability or density of the evidence: exact if it can be, or else estimated."""
        if self._log_evidence is None:
            if exact := exact_shares(self._network, self._row, [], self._held):
                self._log_evidence = float(exact.log_known[0])
            else:
                pilot = self._sampled(_LEAST_PARTICLES, moves=3)
                self.estimated, self.doubtful = True, bool(pilot.doubtful[0])
                possible = self._possible(self._read(pilot)).size > 0
                self._log_evidence = float(pilot.log_known()[0]) if possible else -np.inf
        return self._log_evidence

    def exact_shares(self, targets: Sequence[int]) -> dict[int, Floats]:
        """The (k,) probabilities of those unknown targets that can be had exactly."""
        network, on_levels = self._network, np.isnan(self._row[:, 0])
        known = ~on_levels
        for node in network.order:  # Unmarks the nodes below an unknown measurement.
            child, parents, _ = network.nodes[node]
            if on_levels[child]:
                above = all(on_levels[at] or known[at] for at in parents)
                on_levels[child] = above and network.marginals[child].column.is_discrete
        chosen = [node for node in targets if on_levels[node]]
        exact = exact_shares(network, self._row, chosen, self._held) if chosen else None
        if exact is None:
            return {}
        self._log_evidence = float(exact.log_known[0]) if self._seen else 0.0
        return {node: shares[:, 0] for node, shares in exact.shares.items()}

    def draws(self, count: int, moves: int) -> Iterator[Floats]:
        """(d, m) batches of ``count`` rows in all; an empty one if none meets the evidence.

        The ancestors of the evidence are drawn exactly if their tables fit, and otherwise by
        tempering with so many ``moves`` a step. Rows that break an exact relation are drawn again.
        """
        for _ in range(_REDRAWS):
            batches, count = self._draws(count, moves), 0
            for batch in batches:
                broken = self._network.impossible(batch, self._held)
                count += int(broken.sum())
                if not broken.any():
                    yield batch
                elif not broken.all():
                    yield batch[:, ~broken]
            if not count:
                return
        yield from self._draws(count, moves)

    def _draws(self, count: int, moves: int) -> Iterator[Floats]:
        network, rng, tree = self._network, self._rng, None
        if (plan := pruned_plan(network, self._row, self._seen)) is not None:
            tree = ExactPosterior(network, self._row, plan.cliques, 0, rng, self._is_held)
        step = int(np.clip(_BATCH_CELLS // len(self._row), _LEAST_PARTICLES, _LARGEST_BATCH))
        for start in range(0, count, step):
            size = min(step, count - start)
            if tree is not None:
                yield self._completed(tree, size)[: self._size]
                continue
            values = self._read(self._sampled(max(size, _LEAST_PARTICLES), moves))
            possible = self._possible(values)
            yield values[: self._size, np.resize(possible, size) if possible.size else possible]

    def _completed(self, tree: ExactPosterior, size: int) -> Floats:
        """Exact draws of the ancestors of the evidence, and then of each other node in turn."""
        values = self._row.repeat(size, axis=1)
        for node, levels in (drawn := tree.draw(size)).items():
            values[node] = levels[0]
        for node in self._network.order:
            if np.isnan(self._row[node, 0]) and node not in drawn:
                scores = self._rng.standard_normal(size)
                values[node] = self._network.nodes[node].draw(values, scores)
        return values

    def _sampled(self, size: int, moves: int) -> SampledPosterior:
        network, row = self._network, self._row
        return SampledPosterior(network, row, size, self._rng, self._is_held, False, moves)

    def _read(self, posterior: SampledPosterior) -> Floats:
        first = np.zeros(1, dtype=np.int64)
        rows = (posterior.read(node, first)[0] for node in range(len(self._row)))
        return np.array(np.broadcast_arrays(*rows))

    def _possible(self, values: Floats) -> np.ndarray:
        """The places of the draws under which the evidence has a probability above 0."""
        nodes = [self._network.nodes[node] for node in self._seen]
        return np.flatnonzero(log_complete(nodes, values, self._is_held) > -np.inf)
