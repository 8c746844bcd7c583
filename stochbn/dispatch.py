"""The one place that asks which family a network's node models belong to."""

from __future__ import annotations

from typing import Any

from stochbn.errors import InputError
from stochbn.findings import recorded
from stochbn.nodes.linear import Parameters
from stochbn.queries.answers import Answers
from stochbn.queries.linear.answers import LinearAnswers, fit_linear
from stochbn.state import NetworkState
from stochbn.support import Seed, make_rng


def answers_for(state: NetworkState, seed: Seed = 0) -> Answers[Any]:
    """The queries of a fitted network."""
    if state.parameters is None:
        raise InputError("The network has no parameters yet: call fit(data) first.")
    if isinstance(state.parameters, Parameters):
        return LinearAnswers(state.labels, state.structures, state.parameters, make_rng(seed))
    from stochbn.queries.general.answers import GeneralAnswers

    return GeneralAnswers(state.labels, state.structures, state.parameters, make_rng(seed))


def refit(state: NetworkState, data: Any, transform: str | None, missing: str | None) -> None:
    """Fit a network to a table. It keeps its family; one that has none yet becomes linear."""
    if state.parameters is None:
        state.parameters, notes = fit_linear(state.labels, data, transform, missing)
    else:
        state.parameters, notes = answers_for(state).refit(data, transform, missing)
    state.metadata["warnings"] = notes
    if "rows" in state.metadata:
        state.metadata["rows"] = state.parameters.count
    if recorded(state.metadata):  # They describe the earlier table.
        del state.metadata["diagnostics"]
