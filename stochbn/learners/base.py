"""What a learner is, how one is called, and the estimator interface of the built-in ones."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import numpy as np
import pandas as pd

from stochbn.effects.moments import summarise, tier_numbers
from stochbn.errors import InputError
from stochbn.gaussian import Statistics
from stochbn.gaussian.preparation import prepare_linear
from stochbn.graphs import is_acyclic
from stochbn.graphs.constraints import Constraints, Edges, checked_constraints
from stochbn.graphs.labels import Labels
from stochbn.io.pgmpy_bridge import to_dag
from stochbn.network import StochasticBayesianNetwork
from stochbn.scores.gaussian import GaussianScore
from stochbn.scores.protocol import Score
from stochbn.support import Bools, Seed, check_choice, check_count, check_number, make_rng

if TYPE_CHECKING:
    from pgmpy.base import DAG

_LARGEST_PENALTY = 1e12


class Learner(Protocol):
    """Anything with `learn_structure`. It may keep state between calls.

    Two optional attributes ask for more: `needs_rows = True` for `statistics.rows`, and
    `takes_constraints = True` for a third argument, the `Constraints` or None.
    """

    def learn_structure(self, statistics: Statistics, rng: np.random.Generator) -> Bools:
        """Return an acyclic (d, d) adjacency, in which [i, j] means i → j."""


def run_learner(
    learner: Learner,
    statistics: Statistics,
    rng: np.random.Generator,
    constraints: Constraints | None = None,
) -> Bools:
    """Call a learner, check that it gave a DAG, and make that DAG obey the constraints.

    >>> from stochbn.gaussian import Statistics
    >>> from stochbn.learners import GreedyBIC
    >>> import numpy as np
    >>> chain = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    >>> int(run_learner(GreedyBIC(), Statistics.from_rows(chain), np.random.default_rng(0)).sum())
    2
    """
    name = type(learner).__name__
    if not statistics.row_count and getattr(learner, "needs_rows", False):
        raise InputError(f"{name} needs the rows, and these statistics do not hold them")
    extra = (constraints,) if getattr(learner, "takes_constraints", False) else ()
    result = np.asarray(learner.learn_structure(statistics, rng, *extra))
    size = statistics.dimension
    if result.shape != (size, size) or result.dtype.kind not in "biuf" or (result != result).any():
        raise InputError(
            f"{name}.learn_structure must return a ({size}, {size}) array of booleans, "
            f"not one of shape {result.shape} and type {result.dtype}, and no NaN"
        )
    adjacency = np.array(result, bool, order="C")
    if not is_acyclic(adjacency):
        raise InputError(f"{name}.learn_structure returned a graph with a cycle")
    return adjacency if constraints is None else constraints.enforce(adjacency)


def takes_score(learner: Learner) -> bool:
    """Whether a learner can search by any `Score`. The others are given Gaussian statistics."""
    return bool(getattr(learner, "_takes_score", False))


def search(
    learner: Any, score: Score, rng: np.random.Generator, constraints: Constraints | None
) -> Bools:
    """Return the (d, d) DAG that any learner finds for a score, made to obey the constraints."""
    if not takes_score(learner):
        return run_learner(learner, score.statistics, rng, constraints)
    adjacency = learner._search(score, rng, constraints)
    return adjacency if constraints is None else constraints.enforce(adjacency)


@dataclasses.dataclass(eq=False)
class BaseLearner:
    """Gives a dataclass scikit-learn's `fit` and parameter methods.

    A subclass defines `_search`, and then works with every `Score`. Or it defines
    `learn_structure`, as a user's learner does, and is given Gaussian statistics.
    """

    takes_constraints: ClassVar[bool] = True
    _takes_score: ClassVar[bool] = True

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if any(
            "learn_structure" in vars(own) for own in cls.__mro__[: cls.__mro__.index(BaseLearner)]
        ):
            cls._takes_score = False

    def _search(
        self, score: Score, rng: np.random.Generator, constraints: Constraints | None
    ) -> Bools:
        raise NotImplementedError

    def learn_structure(
        self,
        statistics: Statistics,
        rng: np.random.Generator,
        constraints: Constraints | None = None,
    ) -> Bools:
        """Return an acyclic (d, d) adjacency that obeys the constraints."""
        return self._search(GaussianScore(statistics), rng, constraints)

    def fit(
        self,
        data: Any,
        y: None = None,
        *,
        seed: Seed = 0,
        required: Edges = (),
        forbidden: Edges = (),
        tiers: Sequence[Iterable[Hashable]] | None = None,
        expert_knowledge: Any = None,
        missing: str = "drop",
    ) -> Self:
        """Learn one DAG from a table; set `adjacency_matrix_`, `causal_graph_` and `network_`.

        The options are those of `learn`. `y` is ignored, as in other unsupervised estimators.
        """
        table = prepare_linear(data, missing=missing)
        nodes, statistics, notes = table.nodes, table.statistics, table.notes
        constraints = Constraints.from_labels(
            nodes, required, forbidden, tiers, parent_limit(self), expert_knowledge
        )
        adjacency, network = self._learn_network(nodes, statistics, make_rng(seed), constraints)
        network._adopt(statistics, None)
        ranks = tier_numbers(Labels(nodes), tiers)
        network._state.moments = summarise(table.prepared.dataset, ranks, straight=True)
        network.metadata.update(settings=describe(self, seed), warnings=list(notes))
        labels = Labels(nodes).index
        self.adjacency_matrix_ = pd.DataFrame(adjacency.astype(int), labels, labels)
        self.network_ = network
        return self

    def _learn_network(
        self,
        nodes: Sequence[Hashable],
        statistics: Statistics,
        rng: np.random.Generator,
        constraints: Constraints | None,
    ) -> tuple[Bools, StochasticBayesianNetwork]:
        constraints = with_own_knowledge(self, constraints, len(nodes))
        adjacency = run_learner(self, statistics, rng, constraints)
        return adjacency, StochasticBayesianNetwork.from_dags(
            nodes, adjacency[None], constraints=constraints
        )

    @property
    def causal_graph_(self) -> DAG:
        """The DAG that `fit` found, as pgmpy's type."""
        return to_dag(Labels(self.network_.nodes), self.adjacency_matrix_.to_numpy(bool))

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags

        return Tags(estimator_type=None, target_tags=TargetTags(required=False))

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the constructor's arguments; `deep` adds an inner learner's as `name__option`."""
        params = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        for name, value in list(params.items()):
            if deep and hasattr(value, "get_params") and not isinstance(value, type):
                params |= {f"{name}__{key}": item for key, item in value.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Change the constructor's arguments, with its checks."""
        own = {name: value for name, value in params.items() if "__" not in name}
        if unknown := own.keys() - self.get_params(deep=False).keys():
            raise InputError(f"{type(self).__name__} has no option {min(unknown)!r}")
        vars(self).update(vars(dataclasses.replace(self, **own)))
        for path in params.keys() - own.keys():
            if path not in self.get_params():
                raise InputError(f"{type(self).__name__} has no option {path!r}")
            name, _, option = path.partition("__")
            getattr(self, name).set_params(**{option: params[path]})
        return self


def with_own_knowledge(
    learner: Learner, constraints: Constraints | None, size: int
) -> Constraints | None:
    """Add to the constraints on `size` nodes the knowledge that a pgmpy estimator carries."""
    knowledge = getattr(learner, "_expert_knowledge", None)
    if knowledge is None:
        return constraints
    given = constraints or Constraints.from_labels(range(size))
    labels = Labels(given.nodes or range(size))
    own = Constraints.from_labels(labels.names, expert_knowledge=knowledge)
    required, forbidden = given.required | own.required, given.forbidden | own.forbidden
    return checked_constraints(labels, required, forbidden, given.max_parents)


def parent_limit(learner: Learner, given: int | None = None) -> int | None:
    """Return the tighter of a learner's own `max_parents` and a given one."""
    limits = [getattr(learner, "max_parents", None), given]
    checked = [check_count("max_parents", limit, 0) for limit in limits if limit is not None]
    return min(checked, default=None)


def check_scoring(penalty: float, max_parents: int | None, components: int, score: str) -> None:
    """Refuse options that name no score."""
    check_number("penalty", penalty, 0, _LARGEST_PENALTY)
    check_count("components", components)
    check_choice("score", score, ("bic", "bge"))
    if max_parents is not None:
        check_count("max_parents", max_parents, 0)
    if score == "bge" and components > 1:
        raise InputError("BGe has no mixture form: use score='bic' or components=1")


def describe(learner: Learner, seed: Seed) -> dict[str, Any]:
    """Return the settings to record in a model file, free of memory addresses."""
    name = re.sub(r" at 0x\w+", "", repr(learner))
    return {"learner": name, "seed": int(seed) if isinstance(seed, int | np.integer) else None}
