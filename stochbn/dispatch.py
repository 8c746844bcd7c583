"""The one place that asks which family of node models answers a network's questions."""

from __future__ import annotations

from typing import Any

from stochbn.errors import InputError
from stochbn.nodes.linear import Parameters
from stochbn.queries.answers import Answers
from stochbn.queries.linear.answers import LinearAnswers
from stochbn.state import NetworkState
from stochbn.support import Seed, make_rng


def answers_for(state: NetworkState, seed: Seed = 0) -> Answers[Any]:
    """The queries of a fitted network."""
    labels, structures, parameters = state.labels, state.structures, state.parameters
    if parameters is None:
        raise InputError("The network has no parameters yet: call fit(data) first.")
    if isinstance(parameters, Parameters):
        return LinearAnswers(labels, structures, parameters, make_rng(seed))
    from stochbn.queries.general.answers import GeneralAnswers
    from stochbn.stated.answers import StatedAnswers
    from stochbn.stated.tables import StatedTables

    family = StatedAnswers if isinstance(parameters, StatedTables) else GeneralAnswers
    return family(labels, structures, parameters, make_rng(seed))
