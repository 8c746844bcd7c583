"""LA-rBOA (Moradabadi and Beigy 2014): a team of learning automata builds the network."""

from __future__ import annotations

from functools import partial
from typing import Any

from algorithms.methods.eda import Settings
from algorithms.methods.sparse_eda import SparseEDA
from algorithms.operators.beliefs import completed
from stochbn import InputError
from stochbn.gaussian import kprime_means
from stochbn.learners import AutomataTeam
from stochbn.support import Bools, Floats, Ints, check_count, check_number


class LARBOA(SparseEDA):
    """One automaton an edge draws the DAG; k'-means gives each sub-problem its mixture.

    Algorithm 1 is `SparseEDA._fit` with the team as its learner, which draws a graph and is
    rewarded for it (lines 6 to 9), and k'-means as its clustering (line 11).

    Args:
        components: k, the clusters of the paper's mixture BIC, and those that k'-means starts from.
        information_weight: E of k'-means; a larger one leaves fewer clusters.
        decay: λ of the automata's update (equation 7).
        penalty: Multiplies BIC's penalty; the paper's γ is half of it.

    >>> from algorithms import LARBOA, minimize
    >>> options = dict(decay=0.3, target=1e-4, seed=0)
    >>> minimize(lambda x: x @ x, [(-1, 2)] * 2, LARBOA, **options).success
    True
    """

    name = "la-rboa"
    _paper = Settings(population_size=2000, truncation=0.2, replacement="plus")

    def __init__(
        self,
        bounds: Any,
        *,
        components: int | None = None,
        information_weight: float = 0.5,
        decay: float | None = None,
        penalty: float | None = None,
        **common: Any,
    ) -> None:
        super().__init__(bounds, **common)
        self._components = check_count("components", self._pick(components, default=1, paper=30))
        self._weight = check_number("information_weight", information_weight, 0)
        literal = partial(AutomataTeam, variant="paper", steps=1, components=self._components)
        team = literal if self.preset == "paper" else AutomataTeam
        self._use_learner(team, decay=decay, penalty=penalty)
        self._prepare(self._components)
        if self._stated is not None:
            self._start_team(self._stated)

    def _start_team(self, stated: Floats) -> None:
        """Begin with the prior's probabilities, and the team's own for the other edges."""
        team = self._learner if isinstance(self._learner, AutomataTeam) else None
        if team is None and not self._sparse:
            raise InputError(
                "with this preset or a mixture, la-rboa's prior is the starting network of its "
                "team, so the learner must be an AutomataTeam"
            )
        default = 0.5 if team is not None and team.variant == "paper" else 0.0
        self._edges = completed(stated, default, exclusive=False)
        if team is not None:
            team.start(self._edges)

    def _draw(self, learned: Bools) -> Bools:
        """The team has drawn this DAG from its network already."""
        self._observe_edges(learned)
        return learned[None]

    def _edge_probabilities(self) -> Floats:
        """The paper's automata as they stand; by default, how often each edge was drawn."""
        if self.preset == "paper" and self._generations and isinstance(self._learner, AutomataTeam):
            return self._learner.edge_probabilities()
        return self._edges

    def _cluster(self, solutions: Floats) -> Ints:
        least = self._least_cluster(solutions.shape[1], paper=1)
        return kprime_means(
            solutions, self._components, self._rng, information_weight=self._weight, min_size=least
        )
