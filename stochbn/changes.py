"""A network's state after its edges are changed, by `edit` or by `update`."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import Any

from stochbn.dispatch import answers_for
from stochbn.graphs.editing import edited
from stochbn.graphs.structures import Structures
from stochbn.state import NetworkState
from stochbn.support import check_number


def edited_state(state: NetworkState, add: Any, remove: Any, reverse: Any) -> NetworkState:
    """A new state, with the arguments of `edit`."""
    return _with_structures(state, edited(state.labels, state.structures, add, remove, reverse))


def updated_state(
    state: NetworkState, dag: Any, rate: float, rule: str, reward: Any
) -> NetworkState:
    """A new state, with the arguments of `update`."""
    graph, rate = state.labels.adjacency(dag, "dag"), check_number("rate", rate, 0, 1)
    if isinstance(reward, Real):
        reward = check_number("reward", reward, 0)
    else:
        reward = state.labels.number_matrix(reward, "reward")
    moved = _with_structures(state, state.structures.updated(graph, rate, rule, reward))
    return replace(moved, moments=None)  # Its effects are now what its probabilities say.


def _with_structures(state: NetworkState, structures: Structures) -> NetworkState:
    changed = replace(state, structures=structures, metadata=dict(state.metadata))
    if structures is not state.structures:
        changed.metadata.pop("call", None)  # To repeat that call would not give this network.
        if state.parameters is not None:
            changed.parameters = answers_for(changed).for_other_structures()
    return changed
