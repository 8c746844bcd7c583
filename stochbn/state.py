"""What a network is made of, and the checks on each way of making one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import repeat, zip_longest
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from stochbn.errors import InputError
from stochbn.graphs.consensus import ROUNDING
from stochbn.graphs.constraints import Constraints
from stochbn.graphs.labels import Labels, is_collection
from stochbn.graphs.structures import EdgeDraws, KeptDags, Structures
from stochbn.nodes.linear import Parameters
from stochbn.support import Bools, check_choice, check_number

if TYPE_CHECKING:
    from stochbn.fitting.parameters import GeneralParameters


@dataclass
class NetworkState:
    """Names, a distribution over DAGs, the parameters once fitted, and free-form notes."""

    labels: Labels
    structures: Structures
    parameters: Parameters | GeneralParameters | None = None
    metadata: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def certain(cls, labels: Labels, dag: Bools, parameters: Parameters | None) -> NetworkState:
        """The state of a network that is sure of one DAG, arrows and all."""
        structures = EdgeDraws(dag.astype(np.float64), "independent", "remove", None)
        return cls(labels, structures, parameters)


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
) -> KeptDags:
    """Checked equivalence classes from graphs, which are read one at a time."""
    if not is_collection(dags) or hasattr(dags, "is_directed"):
        raise InputError("dags must be a list of graphs; put a single graph in a list.")
    graphs = (labels.adjacency(dag, f"dags[{number}]") for number, dag in enumerate(dags))
    if weights is None:
        weighted: Iterable[tuple[Bools, float]] = zip(graphs, repeat(1.0))
    else:
        weighted = _paired(graphs, weights)
    return KeptDags(len(labels), weighted, _matching(labels, constraints))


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
