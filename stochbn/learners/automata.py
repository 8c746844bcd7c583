"""The team of learning automata of Moradabadi and Beigy (2014)."""

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from stochbn.errors import InputError
from stochbn.gaussian import Statistics
from stochbn.graphs.constraints import Constraints
from stochbn.learners.base import BaseLearner, check_scoring, run_learner
from stochbn.network import StochasticBayesianNetwork
from stochbn.scores.protocol import Score
from stochbn.search.space import permitted
from stochbn.support import Bools, Floats, check_choice, check_count, check_number

_FIRST_STEPS, _LATER_STEPS = 100, 5
_TIE = 1e-4
_SETTLING = 12.0  # the reward for all other choices: an edge that flickers misleads its neighbours


@dataclass(eq=False)
class AutomataTeam(BaseLearner):
    """One automaton an edge, which learns from the score how often to choose that edge.

    At each step the automata draw a graph, its cycles are broken, and each automaton learns what
    the other choice would have scored. The team's state is a `StochasticBayesianNetwork`, which
    it draws from, updates by the rule "automata", and keeps from call to call.

    Args:
        variant: "paper" starts at ½ and rewards the choice made, by Equations 5 to 7. Every
            choice earns some reward, so it settles on dense graphs. "repaired" starts with no
            edges and rewards the better choice, counting an edge that would close a cycle as the
            worse.
        decay: The paper's λ; a reward counts 1 − λ.
        steps: The steps in a call. None takes 100 in the first call and 5 in each later one.
        penalty: As in `GreedyBIC`; the paper's γ = 0.5 is 1.
        max_parents: The most parents that a node may have.
        components: As in `GreedyBIC`.
        score: "bic" or "bge".

    >>> import numpy as np
    >>> chain = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    >>> found = AutomataTeam(steps=20).fit(chain).adjacency_matrix_
    >>> (found + found.T).to_numpy().tolist()
    [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    """

    _: KW_ONLY
    variant: str = "repaired"
    decay: float = 0.4
    steps: int | None = None
    penalty: float = 1.0
    max_parents: int | None = None
    components: int = 1
    score: str = "bic"

    def __post_init__(self) -> None:
        check_scoring(self.penalty, self.max_parents, self.components, self.score)
        check_choice("variant", self.variant, ("repaired", "paper"))
        check_number("decay", self.decay, 0, 1)
        if self.steps is not None:
            check_count("steps", self.steps)
        self._network: StochasticBayesianNetwork | None = None

    def start(self, probabilities: Floats) -> None:
        """Forget what was learned, and go on from (d, d) probabilities of choosing each edge."""
        size = len(probabilities)
        self._network = StochasticBayesianNetwork(range(size), probabilities)
        self._least, self._most = np.full((size, size), np.inf), np.full((size, size), -np.inf)

    @property
    def needs_rows(self) -> bool:
        """Whether the score is a mixture's."""
        return self.components > 1

    @property
    def network(self) -> StochasticBayesianNetwork:
        """The team's state, on the nodes 0 to d − 1. Updating it changes what the team draws."""
        if self._network is None:
            raise InputError("the team has seen no data yet: call fit or learn_structure first")
        return self._network

    def edge_probabilities(self) -> Floats:
        """Return the (d, d) probabilities with which the automata choose their edges."""
        return self.network.edge_probabilities.to_numpy(copy=True)

    def _search(
        self, score: Score, rng: np.random.Generator, constraints: Constraints | None
    ) -> Bools:
        """Take some steps, and return the best (d, d) adjacency that the team drew in them."""
        size = len(score.correlation)
        fresh = self._network is None or len(self._network.nodes) != size
        if fresh:
            self.start(np.full((size, size), 0.5 if self.variant == "paper" else 0.0))
        allowed, required, limit = permitted(score, constraints, self.max_parents)
        self._pin(required, ~allowed)
        toggles = score.toggles(score.terms(rng, self.penalty, self.components, self.score))
        best, best_value = required.copy(), -np.inf
        for _ in range(int(self.steps or (_FIRST_STEPS if fresh else _LATER_STEPS))):
            drawn = _limit_parents(self.network.sample_adjacency(1, rng)[0], limit, rng)
            if constraints is not None:
                drawn = constraints.enforce(drawn)
            values, gains = toggles(drawn)
            if score.prior is not None:
                values = values + (score.prior.log_odds * drawn).sum(axis=0)
                gains = gains + np.where(drawn, -1, 1) * score.prior.log_odds
            if values.sum() > best_value + _TIE:
                best, best_value = drawn, values.sum()
            if self.variant == "paper":
                actions, signal = drawn, self._normalise(-gains)
            else:
                actions, signal = _better_choices(drawn, gains, allowed, limit)
            reward = signal * (allowed & ~required)
            self.network.update(actions, 1 - self.decay, "automata", reward=reward)
        return best

    def _pin(self, always: Bools, never: Bools) -> None:
        """Settle the automata (d, d) that have no choice. They get no reward, and so stay."""
        current = self.edge_probabilities()
        pinned = np.where(always, 1.0, current * ~never)
        if (pinned != current).any():
            self._network = StochasticBayesianNetwork(range(len(pinned)), pinned)

    def _normalise(self, influence: Floats) -> Floats:
        """Equation 6: place each influence between the least and the most seen so far."""
        np.minimum(self._least, influence, out=self._least)
        np.maximum(self._most, influence, out=self._most)
        span = self._most - self._least
        return np.divide(influence - self._least, span, out=np.zeros_like(span), where=span > _TIE)

    def _learn_network(
        self,
        nodes: Sequence[Hashable],
        statistics: Statistics,
        rng: np.random.Generator,
        constraints: Constraints | None,
    ) -> tuple[Bools, StochasticBayesianNetwork]:
        self._network = None
        adjacency = run_learner(self, statistics, rng, constraints)
        chances = self.edge_probabilities()
        return adjacency, StochasticBayesianNetwork(nodes, chances, constraints=constraints)


def _limit_parents(drawn: Bools, limit: int, rng: np.random.Generator) -> Bools:
    """Drop from a (d, d) DAG, at random, each node's parents over the limit."""
    if drawn.sum(axis=0).max() > limit:
        drawn &= (-rng.random(drawn.shape) * drawn).argsort(axis=0).argsort(axis=0) < limit
    return drawn


def _better_choices(
    drawn: Bools, gains: Floats, allowed: Bools, limit: int
) -> tuple[Bools, Floats]:
    """Return each automaton's better action and its reward, both (d, d).

    Were all useful edges rewarded alike they would enter together, with every indirect
    correlation among them. So each counts by its gain against its child's best.
    """
    detours = _paths(drawn).astype(np.float32) @ drawn > 0
    gains = np.where(drawn.T, gains + gains.T, gains)
    entering = allowed & ~drawn & ~detours.T & (gains > _TIE) & (drawn.sum(axis=0) < limit)
    share = gains * entering / (gains * entering).max(axis=0, initial=_TIE)
    staying = drawn & (gains < 0) & ~entering.T
    return entering | staying, np.where(entering, share**2, _SETTLING)


def _paths(adjacency: Bools) -> Bools:
    """Return (d, d) whether a directed path leads from one node to another."""
    while True:
        steps = adjacency.astype(np.float32)
        longer = adjacency | (steps @ steps > 0)
        if (longer == adjacency).all():
            return longer
        adjacency = longer
