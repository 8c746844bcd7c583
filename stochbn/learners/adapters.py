"""pgmpy's causal discovery estimators as learners."""

import copy
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from stochbn.errors import InputError
from stochbn.gaussian import Statistics
from stochbn.graphs.constraints import Constraints
from stochbn.graphs.equivalence import extend
from stochbn.learners.base import BaseLearner, with_own_knowledge
from stochbn.scores.gaussian import GaussianScore, standardised
from stochbn.search.space import search_space
from stochbn.support import Bools, Floats, check_choice

# pgmpy's tests and scores fail on exact relations, so each column gets this much noise.
_JITTER = 1e-5
_PROHIBITIVE = 1e15


@dataclass(eq=False)
class PgmpyLearner(BaseLearner):
    """Runs an estimator of `pgmpy.causal_discovery` and orients what it leaves undirected.

    Args:
        estimator: An unfitted estimator, or "pc" or "ges" for those with Gaussian settings. It
            sees standardised columns. If it carries `expert_knowledge`, that holds.

    >>> import numpy as np
    >>> chain = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    >>> found = PgmpyLearner("pc").fit(chain).adjacency_matrix_
    >>> (found + found.T).to_numpy().tolist()
    [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    """

    estimator: Any = "pc"
    _: KW_ONLY
    needs_rows: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not hasattr(self.estimator, "fit"):
            check_choice("estimator", self.estimator, ("pc", "ges"))

    @property
    def _expert_knowledge(self) -> Any:
        return getattr(self.estimator, "expert_knowledge", None)

    def learn_structure(
        self,
        statistics: Statistics,
        rng: np.random.Generator,
        constraints: Constraints | None = None,
    ) -> Bools:
        """Return a (d, d) adjacency in the class that the estimator found, cut to constraints."""
        constraints = with_own_knowledge(self, constraints, statistics.dimension)
        space = search_space(GaussianScore(statistics), rng, constraints)
        used = np.flatnonzero(statistics.scale[space.columns] > 0)
        marks = np.zeros_like(space.allowed)
        if len(used) > 1 and space.limit > 0 and statistics.count > 3:
            rows = standardised(statistics)[:, space.columns[used]]
            rows += _JITTER * rng.standard_normal(rows.shape)
            pairs = np.ix_(used, used)
            marks[pairs] = self._discover(
                rows, space.limit, space.required.T[pairs], space.allowed.T[pairs]
            )
        linked = marks | marks.T
        marks = (marks & space.allowed.T) | (linked & space.allowed.T & ~space.allowed)
        parents = extend(marks).T
        strength = np.abs(statistics.correlation[np.ix_(space.columns, space.columns)]) * parents
        parents &= np.argsort(np.argsort(-strength, axis=1), axis=1) < space.limit
        adjacency = space.restore(parents)
        return adjacency if constraints is None else constraints.enforce(adjacency)

    def _discover(self, rows: Floats, limit: int, required: Bools, allowed: Bools) -> Bools:
        names = [f"x{index}" for index in range(rows.shape[1])]
        frame = pd.DataFrame(rows, columns=names)
        if isinstance(self.estimator, str):
            estimator = _gaussian_estimator(self.estimator, frame, limit)
        else:
            estimator = copy.deepcopy(self.estimator)
        if self._expert_knowledge is not None:  # restated under the names that the estimator sees
            estimator.expert_knowledge = type(self._expert_knowledge)(
                required_edges=[(names[i], names[j]) for i, j in np.argwhere(required)],
                forbidden_edges=[(names[i], names[j]) for i, j in np.argwhere(~allowed) if i != j],
            )
        estimator.fit(frame)
        if not hasattr(estimator, "adjacency_matrix_"):
            raise InputError(
                f"{type(estimator).__name__} is not a learner: it has no learn_structure method, "
                "and its fit sets no adjacency_matrix_"
            )
        found = estimator.adjacency_matrix_
        if isinstance(found, pd.DataFrame):
            found = found.reindex(index=names, columns=names, fill_value=0)
        return np.asarray(found) != 0


def _gaussian_estimator(name: str, frame: pd.DataFrame, limit: int) -> Any:
    """Return PC or GES, kept from regressions on more columns than the rows can support."""
    from pgmpy.causal_discovery import GES, PC
    from pgmpy.structure_score import BICGauss

    class LimitedBIC(BICGauss):
        def local_score(self, variable: str, parents: tuple[str, ...]) -> float:
            if len(parents) > limit:
                return -_PROHIBITIVE * len(parents)
            return super().local_score(variable, parents)

    if name == "ges":
        return GES(scoring_method=LimitedBIC(frame))
    depth = min(5, len(frame) - 4)
    return PC("stable", "pearsonr", max_cond_vars=depth, n_jobs=1, show_progress=False)
