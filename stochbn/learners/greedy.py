"""Hill climbing."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from stochbn.graphs.constraints import Constraints
from stochbn.learners.base import BaseLearner, check_scoring
from stochbn.scores.protocol import Score
from stochbn.search.space import search_space
from stochbn.support import Bools, check_choice, check_count

# Gains within this much a row are ties, so that rounding never picks a direction.
_TIE = 1e-9
_PLATEAU_ROUNDS, _RESTARTS = 12, 3


@dataclass(eq=False)
class GreedyBIC(BaseLearner):
    """Start with no edges and make the best single change until none improves the score.

    Args:
        penalty: Multiplies BIC's cost of ½ ln n a parameter; the papers' λ = 0.5 is 1.
        max_parents: The most parents that a node may have.
        moves: "add" is the search of Ahn, Ramakrishna and Goldberg (2004). "all" also removes
            and reverses edges, and at a local optimum climbs again from equivalent DAGs.
        components: Above 1, mixture BIC over that many k-means clusters of the rows.
        score: "bic" or "bge".
        restarts: Further climbs, in which ties fall differently. None makes 3, or 0 if moves is
            "add".

    >>> import numpy as np
    >>> chain = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    >>> found = GreedyBIC().fit(chain).adjacency_matrix_
    >>> (found + found.T).to_numpy().tolist()
    [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    """

    _: KW_ONLY
    penalty: float = 1.0
    max_parents: int | None = None
    moves: str = "all"
    components: int = 1
    score: str = "bic"
    restarts: int | None = None

    def __post_init__(self) -> None:
        check_scoring(self.penalty, self.max_parents, self.components, self.score)
        check_choice("moves", self.moves, ("all", "add"))
        if self.restarts is not None:
            check_count("restarts", self.restarts, 0)

    @property
    def needs_rows(self) -> bool:
        """Whether the score is a mixture's."""
        return self.components > 1

    def _search(
        self, score: Score, rng: np.random.Generator, constraints: Constraints | None
    ) -> Bools:
        """Return the (d, d) adjacency at which the best climb stops."""
        from stochbn.search.greedy_kernels import Climb, climb

        size, add_only = len(score.correlation), self.moves == "add"
        restarts = (0 if add_only else _RESTARTS) if self.restarts is None else int(self.restarts)
        spaces = [
            search_space(score, rng, constraints, self.max_parents) for _ in range(restarts + 1)
        ]
        terms = score.terms(rng, self.penalty, self.components, self.score)
        margin, best, best_value = _TIE * score.sample_size, np.zeros((size, size), bool), -np.inf
        for space in spaces:
            parents = space.required.copy()
            state = Climb(
                space.allowed,
                space.required,
                space.limit,
                space.log_odds,
                parents,
                parents.copy(),
                parents.sum(axis=1),
                np.empty(size),
                np.empty((size, size)),
            )
            coins = rng.random((0 if add_only else _PLATEAU_ROUNDS, size)) < 0.5
            climb(space.arrange(terms), state, *space.workspaces(), add_only, margin, coins)
            if (value := state.values.sum()) > best_value + size * margin:
                best, best_value = space.restore(parents), value
        return best
