"""What a network is made of, and the checks on each way of making one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import repeat, zip_longest
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from stochbn.errors import InputError
from stochbn.graphs.cautious import CautiousDags, DagList
from stochbn.graphs.consensus import ROUNDING
from stochbn.graphs.constraints import Constraints
from stochbn.graphs.labels import Labels, is_collection
from stochbn.graphs.structures import EdgeDraws, KeptDags, Structures, check_dag, check_total
from stochbn.nodes.linear import Parameters
from stochbn.support import Bools, check_choice, check_number

if TYPE_CHECKING:
    from stochbn.effects.moments import Moments
    from stochbn.fitting.parameters import GeneralParameters


@dataclass
class NetworkState:
    """Names, a distribution over DAGs, the parameters once fitted, and free-form notes."""

    labels: Labels
    structures: Structures
    parameters: Parameters | GeneralParameters | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    # What a learned network keeps of its table, to estimate effects from.
    moments: Moments | None = None

    @classmethod
    def certain(
        cls,
        labels: Labels,
        dag: Bools,
        parameters: Parameters | GeneralParameters | None,
        doubts: Any = None,
    ) -> NetworkState:
        """The state of a network that is sure of a DAG, but for the edges in ``doubts``."""
        chances = dag.astype(np.float64)
        if doubts is not None:
            if not isinstance(doubts, Mapping):
                raise InputError(
                    "probabilities must map some of the model's edges to their probabilities, as "
                    f"in {{('a', 'b'): 0.7}}; got {type(doubts).__name__}."
                )
            named = labels.edge_matrix(doubts, "probabilities")
            _refuse(labels, named & ~dag, "probabilities must name edges of the model")
            chances[named] = labels.number_matrix(doubts, "probabilities")[named]
        return cls(labels, edge_draws(labels, chances, "independent", "remove", None), parameters)


def edge_draws(
    labels: Labels, prior: Any, coupling: str, back_edges: str, constraints: Constraints | None
) -> EdgeDraws:
    """Checked edge probabilities from a number, a matrix, a mapping of pairs or a graph."""
    check_choice("coupling", coupling, ("independent", "exclusive"))
    check_choice("back_edges", back_edges, ("remove", "reverse"))
    if isinstance(prior, Real):
        matrix = np.full((len(labels), len(labels)), check_number("probabilities", prior, 0, 1))
    elif hasattr(prior, "is_directed"):
        graph = labels.adjacency(prior, "probabilities")
        matrix = graph - 0.5 * (graph & graph.T)
    else:
        matrix = labels.number_matrix(prior, "probabilities")
    np.fill_diagonal(matrix, 0.0)
    _refuse(labels, ~((matrix >= 0) & (matrix <= 1)), "A probability must lie between 0 and 1")
    structures = EdgeDraws(matrix, coupling, back_edges, _matching(labels, constraints))
    if coupling == "exclusive":
        too_sure = matrix + matrix.T > 1 + ROUNDING
        _refuse(labels, too_sure, "With exclusive coupling, both directions must sum to 1 at most")
    return structures


def kept_dags(
    labels: Labels,
    dags: Iterable[Any],
    weights: Iterable[float] | None,
    constraints: Constraints | None,
    equivalence: bool = True,
    oriented: Bools | None = None,
) -> Structures:
    """Checked DAGs, or their equivalence classes, from graphs that are read one at a time."""
    check_choice("equivalence", equivalence, (True, False, np.True_, np.False_))
    if not is_collection(dags) or hasattr(dags, "is_directed"):
        raise InputError("dags must be a list of graphs; put a single graph in a list.")
    graphs = (labels.adjacency(dag, f"dags[{number}]") for number, dag in enumerate(dags))
    if weights is None:
        weighted: Iterable[tuple[Bools, float]] = zip(graphs, repeat(1.0))
    else:
        weighted = _paired(graphs, weights)
    rules = _matching(labels, constraints)
    if not equivalence:
        return _as_given(weighted, rules)
    return KeptDags(len(labels), weighted, rules, oriented)


def _as_given(weighted: Iterable[tuple[Bools, float]], rules: Constraints | None) -> Structures:
    """The DAGs with their own arrows, for causal questions and for others alike."""
    totals: dict[bytes, float] = {}
    for number, (dag, weight) in enumerate(weighted):
        check_dag(dag, number, rules)
        if weight > 0:
            key = np.flatnonzero(dag).astype(np.int64).tobytes()
            totals[key] = totals.get(key, 0.0) + weight
    check_total(totals.values())
    edges = [np.frombuffer(key, np.int64) for key in totals]
    dags = DagList(len(dag), edges, np.array(list(totals.values())))
    if len(edges) == 1:
        return EdgeDraws(dags.frequencies(), "independent", "remove", rules)
    return CautiousDags(dags, dags, rules)


def _paired(graphs: Iterable[Bools], weights: Iterable[float]) -> Iterable[tuple[Bools, float]]:
    mismatch = InputError("weights must hold one number for each DAG.")
    if not is_collection(weights):
        raise mismatch
    for graph, weight in zip_longest(graphs, weights):
        if graph is None or weight is None:
            raise mismatch
        yield graph, check_number("A weight", weight, 0)


def _matching(labels: Labels, constraints: Constraints | None) -> Constraints | None:
    """The constraints, or None if they constrain nothing."""
    if constraints is None:
        return None
    if not (
        isinstance(constraints, Constraints)
        and constraints.nodes in (None, labels.names)
        and len(constraints.required) == len(labels)
    ):
        raise InputError(
            "constraints must come from Constraints.from_labels, for the same nodes in the same "
            "order."
        )
    binding = constraints.required.any() or constraints.forbidden.any()
    return constraints if binding or constraints.max_parents is not None else None


def _refuse(labels: Labels, faulty: Bools, rule: str) -> None:
    if faulty.any():
        parent, child = (labels.names[node] for node in divmod(faulty.argmax(), len(labels)))
        raise InputError(f"{rule}, which fails for {parent!r} -> {child!r}.")
