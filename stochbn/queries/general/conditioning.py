"""A few weighted networks after interventions, with their weights shifted by the evidence."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from stochbn.data.cells import quoted
from stochbn.errors import InputError, warn_about_data
from stochbn.fitting.dags import causal_dags
from stochbn.inference.conditioned import Conditioned
from stochbn.inference.observations import Range, Value
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.networks import Network, Node, families
from stochbn.queries.evidence import impossible, read_settings
from stochbn.queries.general.frames import check_reach
from stochbn.queries.general.prediction import Query, typical_networks
from stochbn.queries.paths import draw_count
from stochbn.support import Bools, Floats

# From the nodes that are set to the weighted networks that answer the question.
Networks = Callable[[Sequence[int]], list[tuple[Network, float]]]

_BEYOND = 0.25  # Evidence is rare from this share of a column's range outside it.
# It is also rare if its parts are seen together this much less often than by chance, and so seldom
# that fewer rows than this would be expected in the data.
_RARE_RATIO, _RARE_ROWS = 0.02, 0.15


def weighted_networks(query: Query, held: Sequence[int]) -> list[tuple[Network, float]]:
    """A few networks that keep the probability of each node's being downstream of the held ones."""
    if not held:
        return typical_networks(query)
    drawn = query.structures.weighted(draw_count(len(query.labels)), query.rng, causal=True)
    return [(_network(query, dag, held), weight) for dag, weight in causal_dags(drawn, held)]


def _network(query: Query, dag: Bools, held: Sequence[int]) -> Network:
    """A DAG's models. A held node's is never used, so none is fitted for it."""
    parameters = query.parameters
    nodes = (
        Node(family.child, (), parameters.fitted[parameters.reference[family.child]].model)
        if family.child in held
        else parameters.node(family)
        for family in families(dag)
    )
    return Network(parameters.marginals, nodes)


class Mixture:
    """The networks of a query, each after ``do`` and given ``evidence``.

    Attributes:
        held, seen: What is set and what is seen, by position.
        known: The number of each node that has one value.
        parts: The conditioned networks.
    """

    def __init__(self, query: Query, networks: Networks, do: Any, evidence: Any) -> None:
        self._query = query
        self.held, self.seen = read_settings(query.labels, query.columns, do, evidence)
        points = {at: seen.number for at, seen in self.seen.items() if isinstance(seen, Value)}
        self.known = self.held | points
        for node, marginal in enumerate(query.parameters.marginals):
            if node in self.known:
                check_reach(marginal, np.array([self.known[node]]))
            elif isinstance(seen := self.seen.get(node), Range) and (
                seen.high < marginal.low or seen.low > marginal.high
            ):
                raise impossible(query.labels, [node])
        weighted = networks(list(self.held))
        self.parts = [Conditioned(net, self.held, self.seen, query.rng) for net, _ in weighted]
        self._prior = np.array([weight for _, weight in weighted])

    def weights(self) -> Floats:
        """The probability of each part given the evidence. Warns if that is very rare."""
        logs = np.log(self._prior) + [part.log_evidence() for part in self.parts]
        if logs.max() == -np.inf:
            estimated = any(part.estimated for part in self.parts)
            raise self._unmet() if estimated else impossible(self._query.labels, self.seen)
        weights = np.exp(logs - (total := np.logaddexp.reduce(logs)))
        if weights @ [part.doubtful for part in self.parts] > 0.5 or self._is_rare(total):
            warn_about_data(
                f"The evidence on {self._names} is too rare under the network: "
                f"{'the data hold' if self._query.parameters.count else 'sampling finds'} nothing "
                "like it, so the result is only a rough guess."
            )
        return weights / weights.sum()

    def draws(self, counts: Sequence[int] | np.ndarray, moves: int) -> Iterator[Floats]:
        """(d, m) batches of rows, so many from each part in turn."""
        for part, count in zip(self.parts, counts, strict=True):
            for batch in part.draws(int(count), moves) if count else ():
                if not batch.size:
                    raise self._unmet()
                yield batch

    @property
    def _names(self) -> str:
        return quoted(self._query.labels.names[node] for node in self.seen)

    def _unmet(self) -> InputError:
        return InputError(
            f"The evidence on {self._names} is impossible, or too rare for sampling to meet it."
        )

    def _is_rare(self, log_joint: float) -> bool:
        """Whether the rows that the network was fitted to say next to nothing of the evidence."""
        parameters, log_ratio, log_rows = self._query.parameters, log_joint, log_joint
        if not parameters.count:
            return False
        for node, seen in self.seen.items():
            marginal = parameters.marginals[node]
            if isinstance(seen, Value):
                nearest = seen.number
                share, width = _neighbourhood(marginal, np.array(nearest))
                log_ratio, log_rows = log_ratio - np.log(share / width), log_rows + np.log(width)
            else:  # A range or likelihoods may be narrow by themselves, so no ratio is judged.
                ends = (seen.low, seen.high) if isinstance(seen, Range) else (0.0, 0.0)
                nearest, log_ratio = float(np.clip(marginal.centre, *ends)), np.inf
            if not self.held and marginal.is_beyond(nearest, _BEYOND):
                return True
        return log_ratio < np.log(_RARE_RATIO) and log_rows < np.log(_RARE_ROWS / parameters.count)


def _neighbourhood(marginal: Marginal, value: Floats) -> tuple[float, float]:
    """The share of the rows that is nearest to the same knot as a value, and their width."""
    at = int(marginal.bins(value))
    is_point = len(marginal.knots) < 2 or not marginal.low < value < marginal.high
    return marginal.shares[at], 1.0 if is_point else np.gradient(marginal.knots)[at]
