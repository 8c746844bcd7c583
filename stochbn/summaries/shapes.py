"""What figures need to know of a network's nodes and links, whatever its family."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from stochbn.data.dataset import Column
from stochbn.dispatch import answers_for
from stochbn.queries.results import LinkShape
from stochbn.state import NetworkState
from stochbn.support import Ints


def marginal_columns(state: NetworkState) -> tuple[Column, ...]:
    """The kind and the levels of each node. Those of a network that is not fitted are numbers."""
    if state.parameters is None:
        return tuple(map(Column, state.labels.names))
    return answers_for(state).columns


def link_shapes(state: NetworkState, pairs: Iterable[Sequence[int]] | Ints) -> list[LinkShape]:
    """The shape of each link of a fitted network, given as the positions of source and target."""
    links = [(int(source), int(target)) for source, target in pairs]
    return answers_for(state).shapes(state.structures.consensus(None), links)
