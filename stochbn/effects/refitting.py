"""The moments of a learned network that is fitted to another table."""

from __future__ import annotations

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np

from stochbn.dispatch import answers_for
from stochbn.effects.moments import NO_TIER, SERIES, Moments, summarise
from stochbn.effects.rows import read_rows
from stochbn.errors import DataWarning
from stochbn.nodes.linear import Parameters
from stochbn.state import NetworkState


def refitted_moments(
    state: NetworkState,
    data: Any,
    missing: str | None = None,
    counts: Hashable = None,
    weights: Hashable = None,
) -> Moments:
    """Summarise the table to which the state's parameters have just been fitted.

    The tiers carry over, and so do the groups, order and interventions whose columns it has.
    """
    roles = state.metadata.get("roles")
    roles = (roles if isinstance(roles, dict) else {}) | {"counts": counts, "weights": weights}
    metadata = {"roles": {role: name for role, name in roles.items() if name is not None}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # Fitting has just given them.
        dataset = read_rows(data, answers_for(state).columns, (), metadata)
    linear = isinstance(parameters := state.parameters, Parameters)
    if linear or missing == "drop":
        dataset = dataset.take(np.flatnonzero(dataset.observed.all(axis=1)))
    straight = isinstance(parameters, Parameters) and parameters.transform is None
    if (earlier := state.moments) is None:
        return summarise(dataset, np.full(len(state.labels), NO_TIER), (), straight)
    return summarise(dataset, earlier.tiers, [SERIES] * earlier.is_series, straight)
