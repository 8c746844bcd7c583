"""What figures need to know of a network's nodes and links, whatever its family."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from stochbn.data.dataset import Column
from stochbn.dispatch import answers_for
from stochbn.effects.edges import starts_high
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
    answers = answers_for(state)
    shapes = answers.shapes(state.structures.consensus(None), links)
    # A link rises toward "yes", as an effect does, also where a file lists "yes" before "no".
    ways = [-1 if starts_high(column) else 1 for column in answers.columns]
    return [
        shape._replace(sign=shape.sign * ways[source] * ways[target])
        for shape, (source, target) in zip(shapes, links, strict=True)
    ]
