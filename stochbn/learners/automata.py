"""The team of learning automata of Moradabadi and Beigy (2014)."""

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from stochbn.constraints import Constraints
from stochbn.errors import InputError
from stochbn.gaussian import Statistics
from stochbn.graphs import break_cycles
from stochbn.learners.base import BaseLearner, run_learner
from stochbn.learners.scoring import check_scoring, make_score
from stochbn.learners.space import permitted
from stochbn.network import StochasticBayesianNetwork
from stochbn.support import Bools, Floats, check_count, check_number

_FIRST_STEPS, _LATER_STEPS = 200, 5


@dataclass(eq=False)
class AutomataTeam(BaseLearner):
    """One automaton an edge, each rewarded as its choice improves the score."""

    _: KW_ONLY
    decay: float = 0.4
    steps: int | None = None
    exploration: float = 0.01
    penalty: float = 1.0
    max_parents: int | None = None
    components: int = 1
    score: str = "bic"

    def __post_init__(self) -> None:
        check_scoring(self.penalty, self.max_parents, self.components, self.score)
        check_number("decay", self.decay, 0, 1)
        check_number("exploration", self.exploration, 0, 0.5)
        if self.steps is not None:
            check_count("steps", self.steps)
        self._start(0)

    @property
    def needs_rows(self) -> bool:
        """Whether the score is a mixture's."""
        return self.components > 1

    def edge_probabilities(self) -> Floats:
        """Return the (d, d) probabilities with which the automata choose their edges."""
        if not self._probabilities.size:
            raise InputError("the team has seen no data yet: call fit or learn_structure first")
        return self._probabilities.copy()

    def learn_structure(
        self,
        statistics: Statistics,
        rng: np.random.Generator,
        constraints: Constraints | None = None,
    ) -> Bools:
        """Take `steps` steps, and return the best (d, d) adjacency that the team drew in them."""
        fresh = len(self._probabilities) != statistics.dimension
        if fresh:
            self._start(statistics.dimension)
        allowed, required, limit = permitted(statistics, constraints, self.max_parents)
        score = make_score(statistics, rng, self.penalty, self.components, self.score)
        best, best_value = required.copy(), -np.inf
        for _ in range(int(self.steps or (_FIRST_STEPS if fresh else _LATER_STEPS))):
            drawn = (rng.random(allowed.shape) < self._probabilities) & allowed
            drawn = break_cycles(drawn[None], rng)[0]
            if drawn.sum(axis=0).max() > limit:
                ranks = np.argsort(np.argsort(-rng.random(drawn.shape) * drawn, axis=0), axis=0)
                drawn &= ranks < limit
            if constraints is not None:
                drawn = constraints.enforce(drawn)
            values, gains = score.toggles(drawn)
            if values.sum() > best_value:
                best, best_value = drawn, values.sum()
            self._reinforce(drawn, -gains)
            self._probabilities = np.where(required, 1.0, self._probabilities * allowed)
        return best

    def _start(self, size: int) -> None:
        self._probabilities = np.full((size, size), 0.5)
        self._least, self._most = np.full((size, size), np.inf), np.full((size, size), -np.inf)

    def _reinforce(self, actions: Bools, influence: Floats) -> None:
        np.minimum(self._least, influence, out=self._least)
        np.maximum(self._most, influence, out=self._most)
        span = self._most - self._least
        signal = np.divide(influence - self._least, span, out=np.zeros_like(span), where=span > 0)
        step = (1 - self.decay) * signal
        updated = (self._probabilities + step * actions) / (1 + step)
        self._probabilities = updated.clip(self.exploration, 1 - self.exploration)

    def _learn_network(
        self,
        nodes: Sequence[Hashable],
        statistics: Statistics,
        rng: np.random.Generator,
        constraints: Constraints,
    ) -> tuple[Bools, StochasticBayesianNetwork]:
        self._start(0)
        adjacency = run_learner(self, statistics, rng, constraints)
        return adjacency, StochasticBayesianNetwork(nodes, self._probabilities)
